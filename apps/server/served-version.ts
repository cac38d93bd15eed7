// One version of a model, with its queue of requests and the processes that score them.
import { messageOf } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { formatDuration } from '../../src/base/text.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import type { ModelInterface } from '../../src/serving/interface.js';
import type { ScoreRequest } from '../../src/serving/requests.js';
import type { Answer } from '../../src/serving/scoring.js';
import { HttpError } from './http-error.js';
import { MAX_WAIT_MS } from './limits.js';
import { ScoringProcess } from './scoring-process.js';

const MAX_PROCESSES = 4;
/** A request that has waited this long gets another process, since the others may hang. */
const PATIENCE_MS = 200;
const SPARE_IDLE_MS = 30_000;
const BATCH_ROWS = 2048;
/** A batch has a cost of its own. Once batches have this many requests, more are coming, so the next may wait for them. */
const BUSY_BATCH = 4;
const FULL_BATCH = 16;
const LINGER_MS = 2;

interface Waiting {
  since: number;
  /** Set while it may share a batch with others. */
  shared?: { request: ScoreRequest; resolve(answer: Answer): void };
  runAlone(process: ScoringProcess): Promise<void>;
  reject(error: unknown): void;
}

const sizeOf = ({ rows, history }: ScoreRequest): number => rows.length + (history?.length ?? 0);

export class ServedVersion {
  private queue: Waiting[] = [];
  /** Each process, and since when it has been idle if it is. */
  private readonly processes = new Map<ScoringProcess, number | undefined>();
  private isStarting = false;
  private isDue = false;
  private isBusy = false;
  private linger?: NodeJS.Timeout;
  private watch?: NodeJS.Timeout;
  private described?: Promise<ModelInterface>;
  private onClosed?: () => void;

  private constructor(
    private readonly home: Home,
    readonly version: ModelVersion,
    private readonly limitMs: number,
  ) {}

  static async open(home: Home, version: ModelVersion, limitMs: number): Promise<ServedVersion> {
    const served = new ServedVersion(home, version, limitMs);
    served.adopt(await ScoringProcess.open(home, version));
    return served;
  }

  /** @throws HttpError */
  score(request: ScoreRequest): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const runAlone = (process: ScoringProcess) => process.run('score', request, this.limitMs).then(resolve, reject);
      this.enqueue({ since: Date.now(), shared: { request, resolve }, runAlone, reject });
    });
  }

  describe(): Promise<ModelInterface> {
    this.described ??= new Promise<ModelInterface>((resolve, reject) => {
      const runAlone = (process: ScoringProcess) => process.run('describe', null, this.limitMs).then(resolve, reject);
      this.enqueue({ since: Date.now(), runAlone, reject });
    }).catch((error: unknown) => {
      this.described = undefined;
      throw error;
    });
    return this.described;
  }

  private enqueue(waiting: Waiting): void {
    this.queue.push(waiting);
    if (this.isDue) return;
    this.isDue = true;
    // Requests that arrived together are all read by then.
    setImmediate(() => {
      this.isDue = false;
      this.dispatch();
    });
  }

  private adopt(process: ScoringProcess): void {
    this.processes.set(process, Date.now());
    void process.ended.then(() => {
      this.processes.delete(process);
      this.dispatch();
    });
  }

  private dispatch(): void {
    for (const [process, idleSince] of this.processes) {
      if (idleSince === undefined || !process.isAlive) continue;
      if (this.queue.length === 0) {
        if (this.onClosed) process.kill();
      } else if (this.isBusy && this.queue.length < FULL_BATCH) this.waitForMore();
      else void this.work(process, this.takeBatch());
    }
    if (this.queue.length > 0 || this.processes.size > 1)
      this.watch ??= setTimeout(() => this.review(), PATIENCE_MS / 2);
    else if (this.processes.size === 0 && !this.isStarting) this.onClosed?.();
  }

  private waitForMore(): void {
    this.linger ??= setTimeout(() => {
      this.linger = undefined;
      this.isBusy = false;
      this.dispatch();
    }, LINGER_MS);
  }

  private takeBatch(): Waiting[] {
    let rows = 0;
    const end = this.queue.findIndex(({ shared }) => !shared || (rows += sizeOf(shared.request)) > BATCH_ROWS);
    return this.queue.splice(0, end < 0 ? this.queue.length : Math.max(1, end));
  }

  private async work(process: ScoringProcess, batch: Waiting[]): Promise<void> {
    this.processes.set(process, undefined);
    clearTimeout(this.linger);
    this.linger = undefined;
    this.isBusy = batch.length >= BUSY_BATCH;
    if (batch.length === 1) await batch[0].runAlone(process);
    else {
      const sharers = batch.flatMap(({ shared }) => shared ?? []);
      const requests = sharers.map(({ request }) => request);
      const answers = await process.run('scoreTogether', requests, this.limitMs).catch(() => []);
      sharers.forEach((shared, i) => answers[i] && shared.resolve(answers[i]));
      // Alone, a request that fails takes no other with it.
      const left = batch.filter((_, i) => !answers[i]);
      this.queue.unshift(...left.map((waiting) => ({ ...waiting, shared: undefined })));
    }
    if (this.processes.has(process)) this.processes.set(process, Date.now());
    this.dispatch();
  }

  /** Turns away what has waited too long, and fits the number of processes to the work. */
  private review(): void {
    this.watch = undefined;
    const now = Date.now();
    const error = `The request waited for ${formatDuration(MAX_WAIT_MS)} behind others. Try again later.`;
    this.turnAway(({ since }) => now - since > MAX_WAIT_MS, error);
    const alive = [...this.processes].filter(([process]) => process.isAlive);
    const isStuck = this.queue.some(({ since }) => alive.length === 0 || now - since >= PATIENCE_MS);
    if (isStuck && !this.isStarting && alive.length < MAX_PROCESSES) void this.startProcess();
    for (const [process, idleSince = now] of alive.slice(1)) if (now - idleSince > SPARE_IDLE_MS) process.kill();
    this.dispatch();
  }

  private turnAway(picks: (waiting: Waiting) => boolean, message: string): void {
    for (const waiting of this.queue.filter(picks)) waiting.reject(new HttpError(503, message));
    this.queue = this.queue.filter((waiting) => !picks(waiting));
  }

  private async startProcess(): Promise<void> {
    this.isStarting = true;
    try {
      this.adopt(await ScoringProcess.open(this.home, this.version));
    } catch (error) {
      if (this.processes.size === 0) this.turnAway(() => true, `The model cannot be opened again. ${messageOf(error)}`);
    }
    this.isStarting = false;
    this.dispatch();
  }

  /** Answers all that waits, and then ends its processes. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.onClosed = resolve;
      this.dispatch();
    });
  }
}
