// Versions, alias events and catalog entries all lie at FOLDER/NAME/NUMBER.json.
import { compareText } from '../base/text.js';
import type { Store } from '../store/store.js';

/** The numbers of one log's entries, the lowest first. */
export async function numbersIn(store: Store, log: string): Promise<number[]> {
  const keys = await store.listDocuments(log);
  return keys
    .flatMap((key) => /\/(\d+)\.json$/.exec(key)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => a - b);
}

/** 0 for a log without entries. */
export async function lastNumberIn(store: Store, log: string): Promise<number> {
  return (await numbersIn(store, log)).at(-1) ?? 0;
}

/** The names that have a log in this folder, sorted. */
export async function namesIn(store: Store, folder: string): Promise<string[]> {
  const names = (await store.listDocuments(folder)).map((key) => key.split('/')[1]);
  return [...new Set(names)].sort(compareText);
}
