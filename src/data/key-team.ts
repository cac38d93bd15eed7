// The threads that work on row keys, and the arrays that they share.
import { ThreadPool } from './thread-pool.js';

/** For fewer words, a thread would start only when the work is done. */
const WORTHWHILE_WORDS = 400_000;

export interface SharedJob {
  /** Tells a helper which function does the pieces. */
  kind: string;
  pieces: number;
  /** Helpers take part only if this is shared, as all the job's arrays must then be. */
  keys: Int32Array;
}

export function isShared({ buffer }: Int32Array): boolean {
  return buffer instanceof SharedArrayBuffer;
}

export function wordsFor(inSharedMemory: boolean, length: number): Int32Array {
  return inSharedMemory ? new Int32Array(new SharedArrayBuffer(length * 4)) : new Int32Array(length);
}

export function sharedIfLarge(length: number): Int32Array {
  return wordsFor(length >= WORTHWHILE_WORDS, length);
}

const pool = new ThreadPool('key-thread.js');

/** Does all pieces of a job, and yields after each that this thread did. */
export function shareWork<Job extends SharedJob>(job: Job, work: (job: Job, piece: number) => void): Generator<void> {
  return pool.run(job, work, isShared(job.keys));
}
