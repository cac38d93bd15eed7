// Spreads the work on row keys over threads. Pieces write to places of their own, so no result depends on who takes them.
import { Worker } from 'node:worker_threads';
import { builtFile } from '../base/installation.js';
import { computeThreads } from '../base/machine.js';

/** For fewer words, a thread would start only when the work is done. */
const WORTHWHILE_WORDS = 400_000;
const MAX_HELPERS = 7;
const IDLE_MS = 1000;

// The states of a piece.
const OPEN = 0;
const TAKEN = 1;
const DONE = 2;

export interface SharedJob {
  /** Tells a helper which function does the pieces. */
  kind: string;
  pieces: number;
  /** Helpers take part only if this is shared, as all the job's arrays must then be. */
  keys: Int32Array;
}

export interface Order<Job> {
  job: Job;
  states: Int32Array;
}

export function isShared({ buffer }: Int32Array): boolean {
  return buffer instanceof SharedArrayBuffer;
}

export function wordsFor(isToShare: boolean, length: number): Int32Array {
  return isToShare ? new Int32Array(new SharedArrayBuffer(length * 4)) : new Int32Array(length);
}

export function sharedIfLarge(length: number): Int32Array {
  return wordsFor(length >= WORTHWHILE_WORDS, length);
}

let helpers: Worker[] = [];
/** How many jobs are under way. No helper is dismissed while it may hold a piece. */
let sharing = 0;
let idle: NodeJS.Timeout | undefined;

/** A thread keeps the arrays that it has seen from being freed. */
function dismiss(): void {
  for (const helper of helpers) void helper.terminate();
  helpers = [];
}

function summon(count: number): Worker[] {
  while (helpers.length < count) {
    // One that fails to start takes no piece, and is not missed.
    helpers.push(new Worker(builtFile('key-thread.js'), { execArgv: [] }).on('error', () => undefined));
    helpers.at(-1)!.unref();
  }
  return helpers.slice(0, count);
}

const take = (states: Int32Array, piece: number): boolean =>
  Atomics.compareExchange(states, piece, OPEN, TAKEN) === OPEN;

function takeUnlessDone(states: Int32Array, piece: number): boolean {
  while (!take(states, piece)) {
    if (Atomics.load(states, piece) === DONE) return false;
    Atomics.wait(states, piece, TAKEN);
  }
  return true;
}

/** For a helper. It hands back a piece that fails, so that the thread which shared the work meets the error itself. */
export function help<Job>({ job, states }: Order<Job>, work: (job: Job, piece: number) => void): void {
  for (let piece = 0; piece < states.length; piece++) {
    if (!take(states, piece)) continue;
    try {
      work(job, piece);
      Atomics.store(states, piece, DONE);
    } catch {
      Atomics.store(states, piece, OPEN);
      return;
    } finally {
      Atomics.notify(states, piece);
    }
  }
}

/** Does all pieces of a job, and yields after each of its own. Nothing waits for a helper that has not taken a piece. */
export function* shareWork<Job extends SharedJob>(job: Job, work: (job: Job, piece: number) => void): Generator<void> {
  const count = isShared(job.keys) ? Math.min(MAX_HELPERS, computeThreads() - 1, Math.max(0, job.pieces - 1)) : 0;
  const states = wordsFor(count > 0, job.pieces);
  clearTimeout(idle);
  sharing++;
  try {
    for (const helper of summon(count)) helper.postMessage({ job, states } satisfies Order<Job>);
    for (const isLastCall of [false, true]) {
      for (let piece = 0; piece < job.pieces; piece++) {
        if (!(isLastCall ? takeUnlessDone : take)(states, piece)) continue;
        work(job, piece);
        Atomics.store(states, piece, DONE);
        yield;
      }
    }
  } finally {
    if (--sharing === 0 && helpers.length > 0) idle = setTimeout(dismiss, IDLE_MS).unref();
  }
}
