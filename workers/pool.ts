import type { Job, JobObserver, JobOutcome, JobRunner } from '../activities/job.js';
import type { Home } from '../src/base/home.js';
import { processCount } from '../src/base/machine.js';
import { Child } from './child-process.js';

/** A process that has worked is replaced after this long without a job, which gives its memory back. */
const IDLE_MS = 60_000;

/** Child processes for recipe code: at most one for each core, started when first needed, and then reused. */
export class Pool implements JobRunner {
  readonly size = processCount();
  private readonly children = new Set<Child>();
  private readonly waiting = new Set<() => void>();
  private idle: Child[] = [];
  private busy = 0;
  private warm = 0;
  private retirement?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly home: Home,
    private readonly scratch: string,
  ) {}

  /** Starts processes ahead of their first job. */
  warmUp(count: number): void {
    this.warm = Math.min(count, this.size);
    while (this.idle.length + this.busy < this.warm) this.idle.unshift(this.start().warm());
  }

  get hasFreeProcess(): boolean {
    return this.busy < this.size;
  }

  private start(): Child {
    const child = new Child(this.home, this.scratch);
    this.children.add(child);
    void child.exited.then(() => this.children.delete(child));
    return child;
  }

  private async waitForTurn(signal?: AbortSignal): Promise<void> {
    while (this.busy >= this.size && !signal?.aborted) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.waiting.delete(wake);
          signal?.removeEventListener('abort', wake);
          resolve();
        };
        this.waiting.add(wake);
        signal?.addEventListener('abort', wake);
      });
    }
    this.busy++;
  }

  async run(job: Job, observer: JobObserver): Promise<JobOutcome> {
    await this.waitForTurn(observer.signal);
    try {
      if (observer.signal?.aborted || this.closed) return { type: 'aborted' };
      this.idle = this.idle.filter((child) => child.isAlive);
      const child = this.idle.pop() ?? this.start();
      const outcome = await child.run(job, observer);
      if (child.isAlive) this.idle.push(child);
      return outcome;
    } finally {
      this.busy--;
      for (const wake of [...this.waiting]) wake();
      clearTimeout(this.retirement);
      this.retirement = setTimeout(() => this.retireIdle(), IDLE_MS).unref();
    }
  }

  private retireIdle(): void {
    for (const child of this.idle.splice(0)) child.kill();
    if (!this.closed) this.warmUp(this.warm);
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const child of this.children) child.kill();
    await Promise.all([...this.children].map((child) => child.exited));
  }
}
