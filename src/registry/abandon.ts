import { SCHEMES } from '../connectors/schemes.js';
import { journalIn } from '../store/journal.js';
import type { Store } from '../store/store.js';

/**
 * Stops the metered queries that a run's reads left running, given the keys of its saved state. Gives warnings.
 * A stage cannot do it: it is killed soon after a cancellation, and its next attempt needs the query if it failed.
 */
export async function abandonReads(store: Store, keys: string[]): Promise<string[]> {
  const folders = new Set(keys.flatMap((key) => /^(.*)\/state\/\d+$/.exec(key)?.[1] ?? []));
  const abandon = async (folder: string): Promise<string[]> => {
    const journal = await journalIn(store, folder, 0).restore();
    const warnings = await Promise.all(SCHEMES.map(async (scheme) => scheme.abandonRead?.(journal)));
    return warnings.flatMap((warning) => warning ?? []);
  };
  return (await Promise.all([...folders].map(abandon))).flat();
}
