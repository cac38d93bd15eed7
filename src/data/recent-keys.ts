// The check, the split and the evaluation all know a row by the same columns, and mostly run in one process.
import { memoryBytes } from '../base/machine.js';
import type { Database } from './database.js';
import type { Field } from './field.js';
import type { Relation } from './relation.js';

const MAX_ENTRIES = 4;
const SHARE_OF_MEMORY = 1 / 16;
/** Long enough to outlast most training, which stands between the split and the evaluation. */
const KEEP_MS = 120_000;

interface Entry {
  keys: Int32Array;
  expiry: NodeJS.Timeout;
}

/** Each database's, from the least lately used on. */
const recent = new WeakMap<Database, Map<string, Entry>>();

/** Names the values of columns that lie in a checkpoint's files, which never change. Undefined for any others. */
function storageOf({ lineage }: Relation, fields: Field[]): unknown[] | undefined {
  if (!lineage || lineage.pick || fields.length === 0) return undefined;
  const columns = fields.flatMap(({ name }) => lineage.unchanged.get(name) ?? []);
  if (columns.length < fields.length) return undefined;
  const groups = [...new Set(columns.map(({ group }) => group))];
  return [
    columns.map(({ group, position, type }) => [groups.indexOf(group), position, type]),
    groups.map((group) => lineage.source.groups[group]),
    lineage.source.pick,
  ];
}

/** The keys that `hash` lately gave for the same stored columns, in this order, or else new ones. */
export async function recentKeys(
  database: Database,
  relation: Relation,
  fields: Field[],
  asDoubles: boolean,
  hash: () => Promise<Int32Array>,
): Promise<Int32Array> {
  const storage = storageOf(relation, fields);
  if (!storage) return hash();
  const entries = recent.get(database) ?? new Map<string, Entry>();
  recent.set(database, entries);
  const forget = (name: string): void => {
    clearTimeout(entries.get(name)?.expiry);
    entries.delete(name);
  };
  const name = JSON.stringify([storage, asDoubles]);
  const keys = entries.get(name)?.keys ?? (await hash());
  forget(name);
  entries.set(name, { keys, expiry: setTimeout(forget, KEEP_MS, name).unref() });
  const bytes = (): number => [...entries.values()].reduce((sum, entry) => sum + entry.keys.byteLength, 0);
  for (const oldest of entries.keys())
    if (entries.size > MAX_ENTRIES || bytes() > SHARE_OF_MEMORY * memoryBytes()) forget(oldest);
  return keys;
}
