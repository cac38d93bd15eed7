import type * as z from 'zod';
import type { RunRecord } from '../../../src/registry/runs.js';
import { Store } from '../../../src/store/store.js';

const CREATED_ONCE = /^(models|aliases|events)\//;
/** A run's record may still get a warning just after its end. */
const SETTLED_MS = 60_000;

function isFinal(key: string, document: unknown): boolean {
  if (!key.startsWith('runs/')) return CREATED_ONCE.test(key);
  return Date.now() - Date.parse((document as RunRecord).finishedAt ?? '') > SETTLED_MS;
}

/** Lists are read through `readOrSkip`. This reads each document of theirs that can no longer change only once. */
export class RememberingStore extends Store {
  constructor(
    store: Store,
    private readonly memory: Map<string, unknown>,
  ) {
    super(store.backend);
  }

  override async readOrSkip<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> {
    if (this.memory.has(key)) return this.memory.get(key) as T;
    const document = await super.readOrSkip(key, schema);
    if (document !== undefined && isFinal(key, document)) this.memory.set(key, document);
    return document;
  }
}
