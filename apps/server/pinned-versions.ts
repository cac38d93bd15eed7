// The versions and aliases that requests have named. Each takes a process, so only so many are open at once.
import { formatDuration } from '../../src/base/text.js';
import { HttpError } from './http-error.js';
import { MAX_PINNED, MAX_WAIT_MS } from './limits.js';

interface Closable {
  close(): Promise<void>;
}

interface Pinned<T> {
  opened: T;
  /** The requests that are using it. */
  uses: Set<Promise<unknown>>;
}

export class PinnedVersions<T extends Closable> {
  /** The first is the one that was asked for longest ago. */
  private readonly pinned = new Map<string, Pinned<T>>();
  /** Requests for a version that is not open take turns. */
  private turn: Promise<unknown> = Promise.resolve();

  has(key: string): boolean {
    return this.pinned.has(key);
  }

  /** It stays open until `work` has settled. @throws HttpError */
  async use<R>(key: string, open: () => T, work: (opened: T) => Promise<R>): Promise<R> {
    const begin = (): { result: Promise<R> } => {
      const entry = this.pinned.get(key) ?? { opened: open(), uses: new Set() };
      this.pinned.delete(key);
      this.pinned.set(key, entry);
      const result: Promise<R> = work(entry.opened).finally(() => entry.uses.delete(result));
      entry.uses.add(result);
      return { result };
    };
    if (this.has(key)) return begin().result;
    const since = Date.now();
    const begun = this.turn.then(() => (this.has(key) ? undefined : this.makeRoom(since))).then(begin);
    this.turn = begun.catch(() => undefined);
    return (await begun).result;
  }

  private async makeRoom(waitingSince: number): Promise<void> {
    if (this.pinned.size < MAX_PINNED) return;
    if (Date.now() - waitingSince > MAX_WAIT_MS) {
      throw new HttpError(
        503,
        `The request waited for ${formatDuration(MAX_WAIT_MS)} behind those for other versions. Name at most ${MAX_PINNED} at a time.`,
      );
    }
    const [[key, { opened, uses }]] = this.pinned;
    this.pinned.delete(key);
    await Promise.allSettled(uses);
    await opened.close();
  }

  async close(): Promise<void> {
    await this.turn;
    await Promise.all([...this.pinned.values()].map(({ opened }) => opened.close()));
  }
}
