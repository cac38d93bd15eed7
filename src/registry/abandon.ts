import { journalIn } from '../store/journal.js';
import type { Store } from '../store/store.js';

/**
 * Stops the metered queries that a run's reads left running, given the keys of its saved state. Gives warnings.
 * A stage cannot do it: it is killed soon after a cancellation, and its next attempt needs the query if it failed.
 */
export async function abandonReads(store: Store, keys: string[]): Promise<string[]> {
  const folders = new Set(keys.flatMap((key) => /^(.*)\/state\/\d+$/.exec(key)?.[1] ?? []));
  if (folders.size === 0) return [];
  const { abandonQuery } = await import('../connectors/aep/batch-query.js');
  const abandon = async (folder: string) => abandonQuery(await journalIn(store, folder, 0).restore());
  return (await Promise.all([...folders].map(abandon))).flatMap((warning) => warning ?? []);
}
