// Keeps open whichever version is live, or has an alias.
import { EventLog } from '../alerts/event-log.js';
import { messageOf } from '../base/errors.js';
import { redact } from '../base/secrets.js';
import type { ModelVersion } from '../registry/model-version.js';
import { Registry } from '../registry/registry.js';
import type { Store } from '../store/store.js';
import { RegistryChanges } from './registry-changes.js';

/** On S3 each look is billed. */
const LOOK_EVERY_MS = { disk: 250, shared: 2000 };
const RETRY_MS = 5000;

export interface Opened {
  version: ModelVersion;
  /** Lets open work finish first. */
  close(): Promise<void>;
}

export interface Following<T> {
  name: string;
  /** A version's number or an alias. The default is the live version. */
  wanted?: string | number;
  open(version: ModelVersion): Promise<T>;
  /** Hears of each change of version, and once of each failure. */
  tell(message: string, isFailure: boolean): void;
}

export class Follower<T extends Opened> {
  current?: T;
  /** Why the wanted version is not the current one. */
  failure?: Error;
  private readonly changes: RegistryChanges;
  private retryAt = Infinity;
  private timer?: NodeJS.Timeout;
  private looking = Promise.resolve();
  private isClosed = false;
  private readonly closing = new Set<Promise<void>>();

  constructor(
    private readonly store: Store,
    private readonly following: Following<T>,
  ) {
    this.changes = new RegistryChanges(store, following.name);
  }

  /** Settles after the first try, whatever came of it. */
  start(): Promise<void> {
    this.looking = this.look().then(() => {
      const pause = LOOK_EVERY_MS[this.store.backend.isShared ? 'shared' : 'disk'];
      if (!this.isClosed) this.timer = setTimeout(() => void this.start(), pause).unref();
    });
    return this.looking;
  }

  private async look(): Promise<void> {
    const { name, wanted } = this.following;
    let version: ModelVersion | undefined;
    try {
      if (!(await this.changes.look()) && Date.now() < this.retryAt) return;
      version = await new Registry(this.store).resolve(name, wanted);
      if (version.version !== this.current?.version.version) this.replace(await this.following.open(version));
      this.retryAt = Infinity;
      if (this.failure) await this.record('completed', `Version ${version.version} is served.`);
      this.failure = undefined;
    } catch (error) {
      this.retryAt = Date.now() + RETRY_MS;
      await this.fail(error, version);
    }
  }

  private replace(next: T): void {
    const old = this.current;
    this.current = next;
    this.following.tell(`Serving version ${next.version.version} of ${next.version.name}.`, false);
    if (!old) return;
    const closed = old.close().finally(() => this.closing.delete(closed));
    this.closing.add(closed);
  }

  private async fail(error: unknown, version: ModelVersion | undefined): Promise<void> {
    const { name } = this.following;
    const what = version
      ? `Version ${version.version} of "${name}" cannot be opened`
      : `The registry of "${name}" cannot be read`;
    const serving = this.current ? `, so version ${this.current.version.version} is still served` : '';
    const text = redact(`${what}${serving}. ${messageOf(error)}`);
    // Before any version was found, it is the caller who asked for one that is not there.
    const isAbsent = !version && !this.current;
    const isNews = text !== this.failure?.message && !isAbsent;
    this.failure = isAbsent ? (error as Error) : new Error(text, { cause: error });
    if (!isNews) return;
    this.following.tell(text, true);
    await this.record('failed', text, `Mend the cause, or go back with "braise models rollback ${name}".`);
  }

  private async record(event: 'failed' | 'completed', text: string, remedy?: string): Promise<void> {
    const now = new Date().toISOString();
    const logged = { event, text, remedy, name: this.following.name, task: 'serve' };
    // The store may be the fault, or be read-only here. `tell` has heard of it.
    await new EventLog(this.store).add(logged, now, now).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.looking;
    await Promise.all([this.current?.close(), ...this.closing]);
  }
}
