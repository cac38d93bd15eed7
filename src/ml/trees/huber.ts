import { quantile } from './leaf-quantiles.js';
import type { RowArrays } from './objectives.js';
import { eachSampledRow } from './row-sample.js';
import type { Shard } from './shard.js';

/** Huber's usual 1.345 standard deviations, as a multiple of the median size of normal errors. */
const MEDIANS = 2;
/** Where most rows are predicted exactly, the threshold would shrink until the others could not be learned. */
const LEAST_SHARE = 0.01;

/** The median size of the sampled values that are not 0. */
function typicalSize(shards: Shard[], heldOut: number, valueOf: (arrays: RowArrays, row: number) => number): number {
  const sizes: number[] = [];
  const weights: number[] = [];
  eachSampledRow(shards, heldOut, (arrays, row, weight) => {
    const size = Math.abs(valueOf(arrays, row));
    if (size === 0) return;
    sizes.push(size);
    weights.push(weight);
  });
  return quantile(sizes, weights, 0.5);
}

/** The size from which an error counts as an outlier. It follows the errors as they are now, whatever the label's scale. */
export function huberThreshold(shards: Shard[], heldOut: number): number {
  const error = typicalSize(shards, heldOut, ({ labels, predictions }, row) => labels[row] - predictions[row]);
  // The shards' labels are centred on their median.
  const spread = typicalSize(shards, heldOut, ({ labels }, row) => labels[row]);
  // A sample of equal labels says nothing of the other rows' errors.
  if (spread === 0) return Infinity;
  return MEDIANS * Math.max(error, LEAST_SHARE * spread);
}
