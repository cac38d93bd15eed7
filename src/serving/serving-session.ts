// The session that a recipe's code gets outside a run, for as long as its model is served.
import { existsSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { BraiseError, messageOf, unlessMissing } from '../base/errors.js';
import { randomToken } from '../base/hash.js';
import type { ReadOptions } from '../config/read-options.js';
import { Database } from '../data/database.js';
import { NO_STATE, Session, type SessionHost, type StateSlot } from '../data/dataframe.js';
import { filesOf, type Layout } from '../data/layout.js';
import { relationOf } from '../data/relation.js';
import { Catalog } from '../registry/catalog.js';
import type { Store } from '../store/store.js';

/** How long a lookup table counts as unchanged without asking. */
const FRESH_MS = 1000;
const MAX_LOOKUPS = 32;

interface Lookup {
  layout: Layout;
  folder: string;
  fingerprint?: string;
  checkedAt: number;
}

export class ServingSession extends Session {
  constructor(private readonly surroundings: Surroundings) {
    super(new Database(surroundings.requestFolder), surroundings);
  }

  /** How often code has asked for another dataset or for the time. What it makes of those cannot be kept. */
  get outsideReads(): number {
    return this.surroundings.reads;
  }

  /** Frees the tables and files of the last request. */
  async clear(): Promise<void> {
    await this.database.dropTables();
    const { folder } = this.database;
    const files = ((await unlessMissing(readdir(folder))) ?? [])
      .filter((name) => name !== 'spill')
      .map((name) => join(folder, name));
    await Promise.all(
      [...files, ...this.surroundings.next()].map((path) => rm(path, { recursive: true, force: true })),
    );
  }
}

export class Surroundings implements SessionHost {
  readonly signal = new AbortController().signal;
  readonly requestFolder: string;
  readonly state = NO_STATE;
  idempotencyKey = randomToken(16);
  reads = 0;
  private time?: number;
  private readonly lookups = new Map<string, Lookup>();
  private outdated: string[] = [];

  constructor(
    private readonly store: Store,
    private readonly scratch: string,
  ) {
    this.requestFolder = join(scratch, 'request');
  }

  // These are properties, so that a copy of the host still has them.
  progress = (): void => undefined;
  stateOfNextFit = (): StateSlot => NO_STATE;

  now = (): Date => {
    this.reads++;
    return new Date((this.time ??= Date.now()));
  };

  write = (): Promise<never> =>
    Promise.reject(new Error('A model that is served writes no datasets. Move that write into the saver.'));

  read: SessionHost['read'] = async (datasetId, options) => {
    this.reads++;
    try {
      return relationOf((await this.lookUp(datasetId, options)).layout);
    } catch (error) {
      // The caller's rows are not at fault.
      throw error instanceof BraiseError ? new Error(messageOf(error), { cause: error }) : error;
    }
  };

  private async lookUp(datasetId: string, options: ReadOptions): Promise<Lookup> {
    const key = JSON.stringify([datasetId, options]);
    // A cleaner of old temp files may have taken the copy.
    const copy = this.lookups.get(key)?.layout;
    if (copy && !filesOf(copy).every((file) => existsSync(file))) this.forget(key);
    const known = this.lookups.get(key);
    if (known && Date.now() - known.checkedAt < FRESH_MS) return known;
    const connector = new Catalog(this.store).connect(datasetId);
    if (known?.fingerprint && !options.timeframe && known.fingerprint === (await connector.fingerprint()))
      return Object.assign(known, { checkedAt: Date.now() });

    // A database of its own, since the files that it writes must outlast this request.
    const database = new Database(join(this.scratch, `lookup-${randomToken()}`));
    try {
      const read = await connector.read(database, { ...options, now: this.now });
      const lookup = { ...read, folder: database.folder, checkedAt: Date.now() };
      this.forget(this.lookups.size < MAX_LOOKUPS || known ? key : [...this.lookups.keys()][0]);
      this.lookups.set(key, lookup);
      return lookup;
    } catch (error) {
      this.outdated.push(database.folder);
      throw error;
    } finally {
      await database.close();
    }
  }

  private forget(key: string): void {
    const lookup = this.lookups.get(key);
    if (lookup) this.outdated.push(lookup.folder);
    this.lookups.delete(key);
  }

  /** Begins another request, and gives the folders that none needs any more. */
  next(): string[] {
    this.time = undefined;
    this.idempotencyKey = randomToken(16);
    return this.outdated.splice(0);
  }
}
