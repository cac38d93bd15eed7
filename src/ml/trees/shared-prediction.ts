import { computeThreads } from '../../base/machine.js';
import { IDLE_MS, ThreadPool } from '../../data/thread-pool.js';
import type { Forest } from './forest.js';

export type ForestPredictor = (features: Float64Array[], rows: number) => Float64Array;

const PIECE_ROWS = 2048;
/** Starting a thread takes as long as predicting about this many rows. */
const WORTHWHILE_ROWS = 200_000;

/** A batch that any thread may take pieces of. `values` has each feature's column in turn, and then the predictions. */
export interface SharedBatch {
  pieces: number;
  values: Float64Array;
  features: number;
  rows: number;
}

export function predictPiece({ values, features, rows }: SharedBatch, piece: number, predict: ForestPredictor): void {
  const from = piece * PIECE_ROWS;
  const count = Math.min(PIECE_ROWS, rows - from);
  const columns = Array.from({ length: features }, (_, f) => values.subarray(f * rows + from, f * rows + from + count));
  values.set(predict(columns, count), features * rows + from);
}

/** Lets other threads help once a forest has had many rows without a pause. */
export function withHelpers(forest: Forest, predict: ForestPredictor): ForestPredictor {
  const pool = new ThreadPool('predict-thread.js', forest);
  let values = new Float64Array(new SharedArrayBuffer(0));
  let recentRows = 0;
  let pause: NodeJS.Timeout | undefined;
  return (columns, rows) => {
    if (computeThreads() === 1 || rows < 4 * PIECE_ROWS) return predict(columns, rows);
    clearTimeout(pause);
    pause = setTimeout(() => (recentRows = 0), IDLE_MS).unref();
    recentRows += rows;
    if (recentRows < WORTHWHILE_ROWS) return predict(columns, rows);
    const features = columns.length;
    if (values.length < (features + 1) * rows)
      values = new Float64Array(new SharedArrayBuffer((features + 1) * rows * 8));
    columns.forEach((column, f) => values.set(column.subarray(0, rows), f * rows));
    const batch = { pieces: Math.ceil(rows / PIECE_ROWS), values, features, rows };
    Array.from(pool.run(batch, (job, piece) => predictPiece(job, piece, predict), true));
    return new Float64Array(values.subarray(features * rows, (features + 1) * rows));
  };
}
