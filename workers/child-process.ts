import { fork, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { FromChild, Job, JobObserver, JobOutcome, ToChild } from '../activities/job.js';
import { randomToken } from '../src/base/hash.js';
import type { Home } from '../src/base/home.js';
import { builtFile } from '../src/base/installation.js';

/** How long an aborted job has to react to its signal. */
const ABORT_GRACE_MS = 200;
const NODE_CRASH_REPORT = /<--- Last few GCs --->|FATAL ERROR: |----- Native stack trace -----/;

/** How many processes Linux has killed for want of memory. It does so with the same signal as `kill -9`. */
function oomKills(): string | undefined {
  try {
    return /^oom_kill (\d+)/m.exec(readFileSync('/proc/vmstat', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** One process that runs recipe code. */
export class Child {
  readonly exited: Promise<void>;
  private readonly process: ChildProcess;
  private readonly oomKillsBefore = oomKills();
  private observer: JobObserver = {};
  private settle?: (outcome: JobOutcome) => void;
  private crashReport = '';
  private ended = false;

  constructor(home: Home, scratch: string) {
    const folder = join(scratch, randomToken());
    this.process = fork(builtFile('child.js'), [home.root, home.storeLocation, folder, String(process.pid)], {
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      // With V8's small first limit, typed arrays set off a full collection every few dozen megabytes.
      execArgv: ['--initial-old-space-size=128'],
      // In a group of its own, Ctrl-C reaches only the worker, and killing it takes along what it started.
      detached: true,
    });
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => this.onOutput(text));
    }
    this.process.on('message', (message: FromChild) => this.onMessage(message));
    this.exited = new Promise((resolve) => {
      const end = (outcome: () => JobOutcome): void => {
        this.kill();
        // Its last words may still be in the pipes.
        setTimeout(() => this.settle?.(outcome()), this.settle ? 20 : 0);
        resolve(rm(folder, { recursive: true, force: true }).catch(() => undefined));
      };
      this.process.once('exit', (code, signal) => end(() => this.explainExit(code, signal)));
      this.process.on('error', ({ message }) =>
        end(() => ({ type: 'failed', failure: { message, permanent: false } })),
      );
    });
  }

  /** Has it open DuckDB ahead of its first stage. One that only inspects a recipe never needs that. */
  warm(): this {
    this.send({ type: 'warm' });
    return this;
  }

  get isAlive(): boolean {
    return !this.ended;
  }

  private onOutput(text: string): void {
    const start = this.crashReport ? 0 : text.search(NODE_CRASH_REPORT);
    if (start >= 0) this.crashReport = (this.crashReport + text.slice(start)).slice(0, 10_000);
    if (start !== 0) this.observer.onOutput?.(start < 0 ? text : text.slice(0, start));
  }

  private onMessage(message: FromChild): void {
    const { observer } = this;
    if (message.type === 'limits') observer.onLimits?.(message.limits);
    else if (message.type === 'progress') observer.onProgress?.(message.fraction);
    else if (message.type === 'confirm') {
      const answer = observer.signal?.aborted
        ? Promise.resolve(false)
        : (observer.isCurrent?.() ?? Promise.resolve(true));
      void answer.then((current) => this.send({ type: 'confirmed', current }));
    } else {
      if (message.type === 'failed') this.kill();
      this.settle?.(message);
    }
  }

  private explainExit(code: number | null, signal: NodeJS.Signals | null): JobOutcome {
    const failed = (message: string): JobOutcome => ({ type: 'failed', failure: { message, permanent: false } });
    if (/out of memory|allocation failed|invalid (table )?size/i.test(this.crashReport)) {
      return failed(
        'Its process ran out of memory. Hold fewer rows at once, or raise the heap with NODE_OPTIONS=--max-old-space-size=MB.',
      );
    }
    if (signal === 'SIGKILL' && oomKills() !== this.oomKillsBefore) {
      return failed(
        'Its process ran out of memory, and the system killed it. Use less data at once, or a machine with more memory.',
      );
    }
    if (signal && ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP'].includes(signal)) {
      return { type: 'lost', message: `Its process was killed (${signal}).` };
    }
    return failed(
      signal ? `Its process crashed (${signal}).` : `Its process exited with code ${code}, as through process.exit().`,
    );
  }

  private send(message: ToChild): void {
    // A process that cannot be reached is about to report its exit.
    this.process.send(message, () => undefined);
  }

  async run(job: Job, observer: JobObserver): Promise<JobOutcome> {
    const { signal } = observer;
    let grace: NodeJS.Timeout | undefined;
    const abort = (): void => {
      this.send({ type: 'abort' });
      grace = setTimeout(() => this.kill(), ABORT_GRACE_MS);
    };
    this.observer = observer;
    signal?.addEventListener('abort', abort);
    observer.onStart?.();
    this.send({ type: 'job', job });
    const outcome = await new Promise<JobOutcome>((resolve) => (this.settle = resolve));
    this.settle = undefined;
    signal?.removeEventListener('abort', abort);
    clearTimeout(grace);
    if (!signal?.aborted) return outcome;
    this.kill();
    return { type: 'aborted' };
  }

  kill(): void {
    if (this.ended) return;
    this.ended = true;
    try {
      if (this.process.pid !== undefined) process.kill(-this.process.pid, 'SIGKILL');
    } catch {
      // It has gone already, and left nothing behind.
    }
  }
}
