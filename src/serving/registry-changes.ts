// A model's versions and alias events are numbered documents that are created once, so the same numbers mean no change.
import { numbersIn } from '../registry/numbered-logs.js';
import type { Store } from '../store/store.js';

/** For what the next number does not show, such as a restored store. */
const LIST_EVERY_MS = 300_000;

export class RegistryChanges {
  private readonly logs: string[];
  private seen?: number[][];
  private listedAt = 0;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.logs = [`models/${name}`, `aliases/${name}`];
  }

  /** S3 bills a listing like a write, and a read at less than a tenth of that. */
  private async mayHaveChanged(): Promise<boolean> {
    const { seen, store } = this;
    if (!seen || !store.backend.isShared || Date.now() - this.listedAt >= LIST_EVERY_MS) return true;
    const next = this.logs.map((log, i) => store.backend.read(`${log}/${(seen[i].at(-1) ?? 0) + 1}.json`));
    return (await Promise.all(next)).some((document) => document !== undefined);
  }

  /** Whether there has been a change since the last look. */
  async look(): Promise<boolean> {
    if (!(await this.mayHaveChanged())) return false;
    const before = JSON.stringify(this.seen);
    this.seen = await Promise.all(this.logs.map((log) => numbersIn(this.store, log)));
    this.listedAt = Date.now();
    return JSON.stringify(this.seen) !== before;
  }
}
