import { allocate } from '../../base/wasm.js';
import { kernelsOn, type Kernels } from './kernels.js';
import { histogramBytes, type Shape, type Shard } from './shard.js';

/** Sums over some rows, in quantised units. */
export interface Totals {
  gradient: number;
  hessian: number;
  /** Of the rows. Short sums have no room for it, and repeat the hessian. */
  count: number;
}

export interface SplitChoice {
  /** 0 where the leaf has no split worth making. */
  gain: number;
  feature: number;
  bin: number;
  missingLeft: boolean;
  /** For a split by category, a bit for each bin that goes left. */
  categories?: Uint8Array;
  total: Totals;
  left: Totals;
}

export interface SplitRules {
  countBits: number;
  lambda: number;
  minCount: number;
  categorySmoothing: number;
}

/** Holds the histograms of whole leaves, summed over all shards, and searches them. A histogram is its address. */
export class HistogramPool {
  readonly histogramBytes: number;
  private readonly memory: WebAssembly.Memory;
  private readonly at: Record<'binCounts' | 'kinds' | 'result' | 'incoming' | 'pool', number>;
  private readonly kernels: Kernels;
  private readonly free: number[];

  constructor(
    private readonly shape: Shape,
    private readonly cuts: number[][],
    kinds: number[],
  ) {
    const bytes = (this.histogramBytes = histogramBytes(shape));
    const capacity = 2 * shape.histograms;
    const sizes = {
      binCounts: shape.features,
      kinds: shape.features,
      result: 2416,
      incoming: bytes,
      pool: capacity * bytes,
    };
    ({ memory: this.memory, at: this.at } = allocate(sizes));
    this.kernels = kernelsOn(this.memory);
    this.free = Array.from({ length: capacity }, (_, i) => this.at.pool + (capacity - 1 - i) * bytes);
    new Uint8Array(this.memory.buffer, this.at.kinds).set(kinds);
    this.consider([...cuts.keys()]);
  }

  /** Limits the searches from now on to these features. */
  consider(features: number[]): void {
    const binCounts = new Uint8Array(this.memory.buffer, this.at.binCounts, this.shape.features).fill(0);
    for (const f of features) binCounts[f] = this.cuts[f].length + 1;
  }

  /** The sum over all shards of the histogram that the last pass filled at `position`. */
  gather(shards: Shard[], position: number): number {
    const histogram = this.free.pop();
    if (histogram === undefined) throw new Error('The pool has no free histogram.');
    const bytes = this.histogramBytes;
    const poolBytes = new Uint8Array(this.memory.buffer);
    shards.forEach(({ memory, at }, i) => {
      poolBytes.set(
        new Uint8Array(memory.buffer, at.histograms + position * bytes, bytes),
        i ? this.at.incoming : histogram,
      );
      if (i) this.kernels.addHistograms(histogram, this.at.incoming, bytes);
    });
    return histogram;
  }

  subtract(from: number, other: number): void {
    this.kernels.subtractHistograms(from, other, this.histogramBytes);
  }

  release(histogram: number): void {
    this.free.push(histogram);
  }

  search(histogram: number, { countBits, lambda, minCount, categorySmoothing }: SplitRules): SplitChoice {
    const { at } = this;
    this.kernels.findSplit(
      histogram,
      at.binCounts,
      at.kinds,
      this.shape.features,
      this.shape.sumBytes,
      countBits,
      lambda,
      minCount,
      categorySmoothing,
      at.result,
    );
    const found = new Float64Array(this.memory.buffer, at.result, 10);
    return {
      gain: found[0],
      feature: found[1],
      bin: found[2],
      missingLeft: found[3] === 1,
      categories: found[2] < 0 ? new Uint8Array(this.memory.buffer, at.result + 80, 32).slice() : undefined,
      total: { gradient: found[4], hessian: found[5], count: found[6] },
      left: { gradient: found[7], hessian: found[8], count: found[9] },
    };
  }
}
