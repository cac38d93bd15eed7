// Histograms add up integers, so that their sums are the same in any order. This chooses the integers' units.
// kernels/sums.ts has the layout of short and long sums.
import { BLOCK_ROWS } from './kernels.js';
import { MAX_COPIES } from './objectives.js';
import { BLOCK_SUMS, LONG_SUM, type Shard } from './shard.js';

export interface Quantisation {
  /** The units in a gradient of 1. */
  scale: number;
  /** The units in a hessian of 1. */
  hessianScale: number;
  countBits: number;
  /** The mean row's hessian, in its units. */
  meanHessian: number;
}

const bitsFor = (count: number): number => 32 - Math.clz32(count);

/** The most units for each 1 of `sum` that fit into `room`. A power of two keeps whole weights exact. */
const scaleFor = (room: number, sum: number): number => (sum > 0 ? 2 ** Math.floor(Math.log2(room / sum)) : 1);

/** A bootstrap sample can count a heavy row several times, but all rows together come nowhere near twice. */
function longLayout(rows: number): { countBits: number; gradientRoom: number; hessianRoom: number } {
  const countBits = bitsFor(2 * rows + 1024);
  return { countBits, gradientRoom: 2 ** 62 / MAX_COPIES, hessianRoom: 2 ** (63 - countBits) / MAX_COPIES };
}

/** Long sums hold exactly any weights that have a mean of about 1 and are multiples of this. */
export function weightStep(rows: number): number {
  return 2 / scaleFor(longLayout(rows).hessianRoom, rows);
}

/**
 * Scaling by the sum of the gradients' sizes, not by the largest, means that no sum can overflow and that one outlier
 * does not round all others to nothing. Blocks are added in order, so the sum is the same for any number of shards.
 */
export function chooseQuantisation(shards: Shard[]): Quantisation {
  const sums = [0, 0];
  let rows = 0;
  for (const shard of shards) {
    const blocks = Math.ceil(shard.rows / BLOCK_ROWS);
    const parts = new Float64Array(shard.memory.buffer, shard.at.magnitudes, blocks * BLOCK_SUMS);
    parts.forEach((part, i) => (sums[i % BLOCK_SUMS] += part));
    rows += shard.rows;
  }
  const [gradients, hessians] = sums;
  const { objective, sumBytes } = shards[0];
  if (!objective) {
    const countBits = bitsFor(rows);
    const scale = gradients > 0 ? 2 ** Math.min(50, 62 - countBits) / gradients : 1;
    return { scale, hessianScale: 1, countBits, meanHessian: 1 };
  }
  const { countBits, gradientRoom, hessianRoom } =
    sumBytes === LONG_SUM ? longLayout(rows) : { countBits: 32, gradientRoom: 2 ** 30, hessianRoom: 2 ** 30 };
  const hessianScale = scaleFor(hessianRoom, hessians);
  return {
    scale: scaleFor(gradientRoom, gradients),
    hessianScale,
    countBits,
    meanHessian: (hessians * hessianScale) / rows,
  };
}
