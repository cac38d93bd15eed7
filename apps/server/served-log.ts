// Hands answered requests to the process that logs them. Whatever befalls that, requests go on.
import { fork, type ChildProcess } from 'node:child_process';
import { messageOf } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { builtFile } from '../../src/base/installation.js';
import type { Row } from '../../src/data/dataframe.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import type { Served } from '../../src/serving/version-log.js';
import type { Answered } from './predict.js';

const SEND_EVERY_MS = 50;
/** Copying more at once would hold up a request. */
const PARCEL_ROWS = 500;
const MAX_WAITING_BYTES = 128_000_000;
const REPEAT_MS = 600_000;
const RESTART_MS = 5000;
const CLOSE_MS = 25_000;

export type Parcel = Served & { version: ModelVersion; bytes: number };
export type LogReply = { message: string } | { tookBytes: number };

/** A guess from the first row. */
function bytesOf(rows: readonly Row[]): number {
  const sizes = Object.values(rows.at(0) ?? {}).map((value) => (value as { length?: unknown } | null)?.length);
  return rows.length * sizes.reduce<number>((sum, size) => sum + 16 + (typeof size === 'number' ? size : 0), 16);
}

export class ServedLog {
  private readonly queue: Parcel[] = [];
  private readonly toldAt = new Map<string, number>();
  private child?: { process: ChildProcess; ended: Promise<void> };
  private timer?: NodeJS.Timeout;
  private queuedBytes = 0;
  private sentBytes = 0;
  private endedAt = 0;

  constructor(
    private readonly home: Home,
    private readonly log: (message: string) => void,
    private readonly maxBytes = MAX_WAITING_BYTES,
  ) {}

  add({ version, isShadow, rows, scored }: Answered): void {
    if (this.queuedBytes + this.sentBytes > this.maxBytes)
      return this.tell('The prediction log cannot keep up, so it leaves out requests. Add a server, or use --no-log.');
    const at = Date.now();
    for (let from = 0; from < Math.max(rows.length, scored.length); from += PARCEL_ROWS) {
      const [asked, answer] = [rows, scored].map((all) => all.slice(from, from + PARCEL_ROWS));
      const bytes = bytesOf(asked) + bytesOf(answer);
      this.queue.push({ version, isShadow, at, rows: asked, scored: answer, bytes });
      this.queuedBytes += bytes;
    }
    this.sendIn(Math.max(SEND_EVERY_MS, this.endedAt + RESTART_MS - at));
  }

  private sendIn(ms: number): void {
    if (this.queue.length === 0) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.sendSome();
      this.sendIn(0);
    }, ms);
  }

  private sendSome(): void {
    let rows = 0;
    const last = this.queue.findIndex((parcel) => (rows += parcel.rows.length) >= PARCEL_ROWS);
    const parcels = this.queue.splice(0, last < 0 ? this.queue.length : last + 1);
    const bytes = parcels.reduce((sum, parcel) => sum + parcel.bytes, 0);
    this.queuedBytes -= bytes;
    try {
      (this.child ??= this.start()).process.send(parcels, () => undefined);
      this.sentBytes += bytes;
    } catch (error) {
      this.tell(`Predictions are not being logged. ${messageOf(error)}`);
    }
  }

  private start(): NonNullable<ServedLog['child']> {
    const { BRAISE_TOKEN: _token, ...env } = process.env;
    // In a group of its own, Ctrl-C does not reach it before it has written.
    const child = fork(builtFile('log-child.js'), [this.home.root], {
      detached: true,
      execArgv: [],
      env: { ...env, BRAISE_LOG_STORE: this.home.storeLocation },
      stdio: ['ignore', 2, 2, 'ipc'],
      serialization: 'advanced',
    });
    child.on('message', (reply: LogReply) => {
      if ('message' in reply) this.tell(reply.message);
      else if (this.child?.process === child) this.sentBytes -= reply.tookBytes;
    });
    const ended = new Promise((resolve) => child.once('exit', resolve).on('error', resolve)).then((code) => {
      if (code !== 0) this.tell('The process that logs predictions has ended, so the last minute of them may be lost.');
      this.child = undefined;
      this.sentBytes = 0;
      this.endedAt = Date.now();
    });
    return { process: child, ended };
  }

  private tell(message: string): void {
    const now = Date.now();
    for (const [told, at] of this.toldAt) if (now - at > REPEAT_MS) this.toldAt.delete(told);
    if (this.toldAt.has(message)) return;
    this.toldAt.set(message, now);
    this.log(message);
  }

  /** Waits until all is written. */
  async close(): Promise<void> {
    clearTimeout(this.timer);
    while (this.queue.length > 0) this.sendSome();
    const { child } = this;
    if (!child) return;
    const deadline = setTimeout(() => child.process.kill('SIGKILL'), CLOSE_MS);
    child.process.send('end', () => undefined);
    await child.ended;
    clearTimeout(deadline);
  }
}
