// Which rows a model has seen, and which rows of two tables are the same. Rows are known by a hash of some columns.
import type { Ref } from '../contracts/values.js';
import { writeColumns } from '../data/column-writer.js';
import { numbers } from '../data/columns.js';
import { DataFrame } from '../data/dataframe.js';
import { findField, requireFields } from '../data/field.js';
import { readable } from '../data/plan.js';
import { rowHashes } from '../data/row-keys.js';
import type { Store } from '../store/store.js';

/** A column in which fewer values than this are shared has been rewritten by one of the transformers. */
const SHARED = 0.1;

/** The rows that a model trained on. Identical rows have the same key, once for each. */
export interface TrainingKeys {
  columns: string[];
  keys: Int32Array;
}

export async function keysOf(data: DataFrame, columns: string[]): Promise<Int32Array> {
  const relation = await data.relation();
  return rowHashes(data.session.database, relation, requireFields(relation.fields, columns, "A row's key"));
}

/** 53 of a key's 64 bits, which is what a Map can hold without boxing. */
function keyAt(keys: Int32Array, row: number): number {
  return (keys[row * 2] >>> 11) * 2 ** 32 + (keys[row * 2 + 1] >>> 0);
}

/** Adds `step` to the count of each of these keys that `counts` has. */
function tally(counts: Map<number, number>, keys: Int32Array, step: number): void {
  for (let row = 0; row < keys.length / 2; row++) {
    const count = counts.get(keyAt(keys, row));
    if (count !== undefined) counts.set(keyAt(keys, row), count + step);
  }
}

/**
 * Whether the model trained on each of `rows`, which are positions in `all`. Of identical rows, the copies that it saw
 * are taken to be those outside `rows` first, or a table with few distinct rows would leave nothing to test on.
 */
export function seenInTraining(trained: Int32Array, all: Int32Array, rows: number[]): boolean[] {
  const seen = new Map<number, number>();
  for (const row of rows) seen.set(keyAt(all, row), (seen.get(keyAt(all, row)) ?? 0) + 1);
  tally(seen, trained, 1);
  tally(seen, all, -1);
  return rows.map((row) => {
    const left = seen.get(keyAt(all, row))!;
    seen.set(keyAt(all, row), left - 1);
    return left > 0;
  });
}

/** For each row of `wanted`, the position of an equal row in `among`, or -1. No row is taken twice. */
function pair(wanted: Int32Array, among: Int32Array): number[] {
  const waiting = new Map<number, number[]>();
  for (let row = wanted.length / 2 - 1; row >= 0; row--) {
    const key = keyAt(wanted, row);
    if (!waiting.get(key)?.push(row)) waiting.set(key, [row]);
  }
  const positions = new Array<number>(wanted.length / 2).fill(-1);
  for (let position = 0; position < among.length / 2; position++) {
    const row = waiting.get(keyAt(among, position))?.pop();
    if (row !== undefined) positions[row] = position;
  }
  return positions;
}

/** Finds the rows of `wanted` in `among`, by those of `columns` that mean the same in both. A row not found gets -1. */
export async function findRows(wanted: DataFrame, among: DataFrame, columns: string[]): Promise<number[]> {
  const fields = await among.schema();
  const rows = await wanted.count();
  const by = async (names: string[]): Promise<number[]> =>
    names.length > 0 ? pair(await keysOf(wanted, names), await keysOf(among, names)) : new Array<number>(rows).fill(-1);
  const share = (positions: number[]): number => positions.filter((position) => position >= 0).length / rows;
  const common = columns.filter((name) => findField(fields, name));
  const exact = await by(common);
  if (share(exact) >= 0.5) return exact;
  const kept: string[] = [];
  for (const name of common) if (share(await by([name])) >= SHARED) kept.push(name);
  return kept.length === common.length ? exact : by(kept);
}

/** The rows at these positions, in this order. A position may repeat. */
export function takeRows(data: DataFrame, positions: ArrayLike<number>): DataFrame {
  return new DataFrame(data.session, async () => {
    const { database } = data.session;
    const relation = await data.relation();
    const rows = positions.length;
    const columns = [numbers(Float64Array.from(positions)), numbers(Float64Array.from({ length: rows }, (_, i) => i))];
    const fields = ['__braise_at', '__braise_order'].map((name) => ({ name, type: 'BIGINT' }));
    const wanted = await writeColumns(database, fields, [{ rows, columns }]);
    const numbered = `select *, row_number() over () - 1 as __braise_at from (${await readable(database, relation)})`;
    const joined = `select * exclude (__braise_at, __braise_order) from (${numbered}) join (${wanted}) using (__braise_at)`;
    return { query: await database.repeatable(`${joined} order by __braise_order`), fields: relation.fields, rows };
  });
}

export async function storeKeys(store: Store, data: DataFrame, columns: string[]): Promise<Ref> {
  return store.putValue({ columns, keys: await keysOf(data, columns) } satisfies TrainingKeys, 'the training keys');
}
