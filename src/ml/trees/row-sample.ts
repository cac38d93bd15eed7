import type { RowArrays } from './objectives.js';
import { arraysOf, type Shard } from './shard.js';

/** Measuring every row of a large table each round would slow training. */
const SAMPLE_ROWS = 10_000;

/** Visits evenly spaced rows, bar the held-out ones. They do not depend on how the table is sharded. */
export function eachSampledRow(
  shards: Shard[],
  heldOut: number,
  visit: (arrays: RowArrays, row: number, weight: number) => void,
): void {
  const stride = Math.ceil(shards.reduce((sum, { rows }) => sum + rows, 0) / SAMPLE_ROWS);
  for (const shard of shards) {
    const arrays = arraysOf(shard);
    const { objective, firstRow, rows } = shard;
    for (let row = Math.ceil(firstRow / stride) * stride - firstRow; row < rows; row += stride) {
      if (!objective) visit(arrays, row, 1);
      else if (arrays.folds[row] !== heldOut) visit(arrays, row, arrays.weights[row]);
    }
  }
}
