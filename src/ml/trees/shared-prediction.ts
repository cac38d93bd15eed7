import { Worker } from 'node:worker_threads';
import { builtFile } from '../../base/installation.js';
import { computeThreads } from '../../base/machine.js';
import type { Forest } from './forest.js';

export type ForestPredictor = (features: Float64Array[], rows: number) => Float64Array;

const PIECE_ROWS = 2048;
/** Starting a thread takes as long as predicting about this many rows. */
const WORTHWHILE_ROWS = 200_000;
const MAX_HELPERS = 7;
const IDLE_MS = 1000;

// Positions in a batch's counters: the first row that no thread has taken, and how many rows are predicted.
const NEXT = 0;
const DONE = 1;

/** A batch that any thread may take pieces of. `values` has each feature's column in turn, and then the predictions. */
export interface SharedBatch {
  counters: Int32Array;
  values: Float64Array;
  features: number;
  rows: number;
}

export function takePieces({ counters, values, features, rows }: SharedBatch, predict: ForestPredictor): void {
  for (let from: number; (from = Atomics.add(counters, NEXT, PIECE_ROWS)) < rows;) {
    const count = Math.min(PIECE_ROWS, rows - from);
    const columns = Array.from({ length: features }, (_, f) =>
      values.subarray(f * rows + from, f * rows + from + count),
    );
    values.set(predict(columns, count), features * rows + from);
    Atomics.add(counters, DONE, count);
    Atomics.notify(counters, DONE);
  }
}

/** Lets other threads help once a forest has had many rows. Nothing waits for a helper that has not taken a piece. */
export function withHelpers(forest: Forest, predict: ForestPredictor): ForestPredictor {
  let helpers: Worker[] = [];
  let values = new Float64Array(new SharedArrayBuffer(0));
  let recentRows = 0;
  let idle: NodeJS.Timeout | undefined;
  const dismiss = (): void => {
    for (const helper of helpers) void helper.terminate();
    helpers = [];
    recentRows = 0;
    idle = undefined;
  };
  return (columns, rows) => {
    if (computeThreads() === 1 || rows < 4 * PIECE_ROWS) return predict(columns, rows);
    idle = idle?.refresh() ?? setTimeout(dismiss, IDLE_MS).unref();
    if ((recentRows += rows) < WORTHWHILE_ROWS) return predict(columns, rows);
    while (helpers.length < Math.min(MAX_HELPERS, computeThreads() - 1)) {
      helpers.push(new Worker(builtFile('predict-thread.js'), { workerData: forest, execArgv: [] }));
      helpers.at(-1)!.unref();
    }
    const features = columns.length;
    if (values.length < (features + 1) * rows)
      values = new Float64Array(new SharedArrayBuffer((features + 1) * rows * 8));
    columns.forEach((column, f) => values.set(column.subarray(0, rows), f * rows));
    // Counters of its own, so that a helper which comes late to a batch finds nothing to take.
    const batch = { counters: new Int32Array(new SharedArrayBuffer(8)), values, features, rows };
    for (const helper of helpers) helper.postMessage(batch);
    takePieces(batch, predict);
    for (let done: number; (done = Atomics.load(batch.counters, DONE)) < rows;)
      Atomics.wait(batch.counters, DONE, done);
    return new Float64Array(values.subarray(features * rows, (features + 1) * rows));
  };
}
