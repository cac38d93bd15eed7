// Spreads a job's pieces over threads. Pieces write to places of their own, so no result depends on who takes them.
import { Worker, parentPort } from 'node:worker_threads';
import { builtFile } from '../base/installation.js';
import { computeThreads } from '../base/machine.js';

const MAX_HELPERS = 7;
/** Helpers that have had no job for this long are dismissed. */
export const IDLE_MS = 1000;

// The states of a piece.
const OPEN = 0;
const TAKEN = 1;
const DONE = 2;

/** Each order has states of its own, so a helper that comes late to one finds nothing to take. */
interface Order<Job> {
  job: Job;
  states: Int32Array;
}

type Work<Job> = (job: Job, piece: number) => void;

const take = (states: Int32Array, piece: number): boolean =>
  Atomics.compareExchange(states, piece, OPEN, TAKEN) === OPEN;

function takeUnlessDone(states: Int32Array, piece: number): boolean {
  while (!take(states, piece)) {
    if (Atomics.load(states, piece) === DONE) return false;
    Atomics.wait(states, piece, TAKEN);
  }
  return true;
}

/** A helper hands back a piece that fails, so that the thread which shared the work meets the error itself. */
function help<Job>({ job, states }: Order<Job>, work: Work<Job>): void {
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

/** What a helper's script calls, to do pieces of each job that it is sent. */
export function helpWith<Job>(work: Work<Job>): void {
  parentPort?.on('message', (order: Order<Job>) => help(order, work));
}

/** Threads that start when a job needs them. Each runs the built file `script`, which gets `workerData`. */
export class ThreadPool {
  private helpers: Worker[] = [];
  /** How many jobs are under way. No helper is dismissed while it may hold a piece. */
  private jobs = 0;
  private idle?: NodeJS.Timeout;

  constructor(
    private readonly script: string,
    private readonly workerData?: unknown,
  ) {}

  /** A thread keeps the arrays that it has seen from being freed. */
  private dismiss(): void {
    for (const helper of this.helpers) void helper.terminate();
    this.helpers = [];
  }

  private summon(count: number): Worker[] {
    while (this.helpers.length < count) {
      const helper = new Worker(builtFile(this.script), { workerData: this.workerData, execArgv: [] });
      // A helper that fails to start takes no piece, and is not missed.
      helper.on('error', () => undefined).unref();
      this.helpers.push(helper);
    }
    return this.helpers.slice(0, count);
  }

  /**
   * Does all pieces of a job, and yields after each that this thread did. Helpers take part only if the job's arrays are
   * in shared memory, as `isShared` says. Nothing waits for a helper that has not taken a piece.
   */
  *run<Job extends { pieces: number }>(job: Job, work: Work<Job>, isShared: boolean): Generator<void> {
    const count = isShared ? Math.min(MAX_HELPERS, computeThreads() - 1, Math.max(0, job.pieces - 1)) : 0;
    const states = count > 0 ? new Int32Array(new SharedArrayBuffer(4 * job.pieces)) : new Int32Array(job.pieces);
    clearTimeout(this.idle);
    this.jobs++;
    try {
      for (const helper of this.summon(count)) helper.postMessage({ job, states } satisfies Order<Job>);
      for (const claim of [take, takeUnlessDone]) {
        for (let piece = 0; piece < job.pieces; piece++) {
          if (!claim(states, piece)) continue;
          work(job, piece);
          Atomics.store(states, piece, DONE);
          yield;
        }
      }
    } finally {
      if (--this.jobs === 0 && this.helpers.length > 0) this.idle = setTimeout(() => this.dismiss(), IDLE_MS).unref();
    }
  }
}
