import { BraiseError } from '../../base/errors.js';
import { memoryBytes } from '../../base/machine.js';
import { formatBytes, formatCount } from '../../base/text.js';
import type { Examples } from '../examples.js';
import { CUT_BYTES, writeCuts } from './cuts.js';
import { BLOCK_ROWS, FEATURE_STRIDE, kernelsOn } from './kernels.js';
import type { LabelScale } from './objectives.js';
import { weightStep } from './quantisation.js';
import { arraysOf, createShard, shardBytes, type Shape, type Shard } from './shard.js';
import type { Survey } from './survey.js';

/** Addresses stay below 2^31, so that they cross into the kernels and back as positive 32-bit integers. */
const MAX_SHARD_BYTES = 2 ** 31 - 2 ** 20;

/** Shares whole blocks of rows out between shards: one for each thread, or more where memory demands. */
export function planShards(shape: Shape, rows: number, threads: number): Shard[] {
  const blocks = Math.ceil(rows / BLOCK_ROWS);
  const needed = (rows * (shardBytes(shape, 1) - shardBytes(shape, 0))) / BLOCK_ROWS;
  if (needed > memoryBytes() || shardBytes(shape, 1) > MAX_SHARD_BYTES) {
    throw new BraiseError(
      `Training on ${formatCount(rows)} rows of ${formatCount(shape.features)} features needs ${formatBytes(needed)}, ` +
        `which does not fit in this machine's ${formatBytes(memoryBytes())}. Use fewer rows or features.`,
    );
  }
  let count = threads;
  while (shardBytes(shape, Math.ceil(blocks / count)) > MAX_SHARD_BYTES) count += threads;
  count = Math.min(count, blocks);
  const rowAt = (shard: number): number => Math.min(rows, Math.round((shard * blocks) / count) * BLOCK_ROWS);
  return Array.from({ length: count }, (_, i) => createShard(shape, rowAt(i), rowAt(i + 1) - rowAt(i)));
}

/** Makes the function that copies rows `from` to `to` of a batch to `row` of a shard, within one block. */
function writerFor(shard: Shard, { rows, cuts, meanWeight }: Survey, { centre, unit }: LabelScale) {
  const { at, memory } = shard;
  const kernels = kernelsOn(memory);
  const capacities = cuts.map((featureCuts, f) => writeCuts(memory, at.cuts + f * CUT_BYTES, featureCuts));
  const staging = new Float64Array(memory.buffer, at.values, BLOCK_ROWS);
  const arrays = arraysOf(shard);
  // A forest's leaf is a true mean only if its rows' gradients have the same rounded weights as their hessians.
  const step = shard.objective?.independent ? weightStep(rows) : 0;
  const rounded = (weight: number): number => (step ? Math.max(1, Math.round(weight / step)) * step : weight);
  return ({ features, labels, weights, validation }: Examples, from: number, to: number, row: number): void => {
    const bins = at.bins + Math.floor(row / BLOCK_ROWS) * features.length * FEATURE_STRIDE + (row % BLOCK_ROWS);
    features.forEach((values, f) => {
      staging.set(values.subarray(from, to));
      kernels.binValues(at.values, to - from, at.cuts + f * CUT_BYTES, capacities[f], bins + f * FEATURE_STRIDE);
    });
    for (let i = from; i < to; i++) arrays.labels[row + i - from] = (labels[i] - centre) / unit;
    if (!shard.objective) return;
    for (let i = from; i < to; i++) {
      arrays.weights[row + i - from] = weights ? rounded(weights[i] / meanWeight) : 1;
      arrays.folds[row + i - from] = validation?.[i] ? 0 : 1;
    }
  };
}

const rowsChanged = (): BraiseError =>
  new BraiseError('The training rows changed between two readings. Take random() out of the pipeline.');

/** Bins the surveyed rows into the shards. */
export async function fillShards(shards: Shard[], surveyed: Survey, scale: LabelScale): Promise<void> {
  const writers = shards.map((shard) => writerFor(shard, surveyed, scale));
  let row = 0;
  let current = 0;
  for await (const batch of surveyed.read()) {
    const { labels } = batch;
    if (row + labels.length > surveyed.rows) throw rowsChanged();
    for (let from = 0; from < labels.length;) {
      if (row === shards[current].firstRow + shards[current].rows) current++;
      const count = Math.min(labels.length - from, BLOCK_ROWS - (row % BLOCK_ROWS));
      writers[current](batch, from, from + count, row - shards[current].firstRow);
      from += count;
      row += count;
    }
  }
  if (row !== surveyed.rows) throw rowsChanged();
}
