import pMap from 'p-map';
import * as z from 'zod';
import { hashJson } from '../base/hash.js';
import { DamagedError } from './documents.js';
import { READS_AT_ONCE, objectKey, type Store } from './store.js';

/** What a stage read through Braise while it ran. Which keys and datasets those are is known only afterwards. */
const readsSchema = z.object({
  config: z.array(z.tuple([z.string(), z.unknown()])),
  datasets: z.array(z.tuple([z.string(), z.string()])),
  now: z.string().optional(),
});

export const cacheEntry = z.object({ reads: readsSchema, result: z.unknown(), objects: z.array(z.string()) });

export type Reads = z.infer<typeof readsSchema>;

/** What a model's training read besides its table. A dataset without a fingerprint, or the clock, makes that unknown. */
export type OutsideReads = Reads | 'unknown';

/**
 * The result of an earlier stage with this key whose reads still hold and whose objects are whole. Those objects are
 * touched first, so that a collection which is under way leaves them alone.
 */
export async function findCached(
  store: Store,
  key: string,
  stillHolds: (reads: Reads) => Promise<boolean>,
  touchBefore: number,
): Promise<{ result: unknown; reads: Reads } | undefined> {
  const keepAndCheck = async (ref: string): Promise<void> => {
    await store.backend.touch(objectKey(ref), touchBefore);
    await store.file(ref);
  };
  const newestFirst = (await store.backend.list(`cache/${key}`)).sort((a, b) => b.modified - a.modified);
  for (const { key: document } of newestFirst.filter((entry) => entry.key.endsWith('.json'))) {
    const entry = await store.readHint(document, cacheEntry);
    if (!entry || !(await stillHolds(entry.reads))) continue;
    try {
      await pMap(entry.objects, keepAndCheck, READS_AT_ONCE);
      return entry;
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
    }
  }
  return undefined;
}

export function addToCache(store: Store, key: string, reads: Reads, result: unknown): Promise<void> {
  return store.writeDocument(
    `cache/${key}/${hashJson(reads)}.json`,
    { reads, result, objects: [...store.used] },
    'hint',
  );
}
