// Finding and taking rows of tables. Rows are known by a hash of some columns.
import { writeColumns } from './column-writer.js';
import { numbers } from './columns.js';
import { DataFrame } from './dataframe.js';
import { findField, requireFields } from './field.js';
import { numberKeys } from './key-numbers.js';
import { readable } from './plan.js';
import { rowHashes } from './row-keys.js';

/** A column in which fewer values than this are shared has been rewritten by one of the transformers. */
const SHARED = 0.1;

export async function keysOf(data: DataFrame, columns: string[], asDoubles = false): Promise<Int32Array> {
  const relation = await data.relation();
  return rowHashes(data.session.database, relation, requireFields(relation.fields, columns, "A row's key"), asDoubles);
}

/** For each row of `wanted`, the position of an equal row in `among`, or -1. No row is taken twice. */
function pair(wanted: Int32Array, among: Int32Array): Int32Array {
  const { ids, size } = numberKeys(wanted, among);
  const [wantedIds, amongIds] = ids;
  // For each key, a linked list of the rows of `among` that have it.
  const first = new Int32Array(size).fill(-1);
  const next = new Int32Array(amongIds.length);
  for (let row = amongIds.length - 1; row >= 0; row--) {
    next[row] = first[amongIds[row]];
    first[amongIds[row]] = row;
  }
  return wantedIds.map((id) => {
    const position = first[id];
    if (position >= 0) first[id] = next[position];
    return position;
  });
}

/** The positions of the entries that `holds` for. */
export function positionsWhere(length: number, holds: (position: number) => unknown): Int32Array {
  const found = new Int32Array(length);
  let count = 0;
  for (let position = 0; position < length; position++) if (holds(position)) found[count++] = position;
  return found.slice(0, count);
}

/** Finds the rows of `wanted` in `among`, by those of `columns` that mean the same in both. A row not found gets -1. */
export async function findRows(wanted: DataFrame, among: DataFrame, columns: string[]): Promise<Int32Array> {
  const fields = await among.schema();
  const rows = await wanted.count();
  const by = async (names: string[]): Promise<Int32Array> =>
    names.length > 0 ? pair(await keysOf(wanted, names), await keysOf(among, names)) : new Int32Array(rows).fill(-1);
  const fractionMatched = (positions: Int32Array): number =>
    positions.filter((position) => position >= 0).length / rows;
  const common = columns.filter((name) => findField(fields, name));
  const exact = await by(common);
  if (fractionMatched(exact) >= 0.5) return exact;
  const kept: string[] = [];
  for (const name of common) if (fractionMatched(await by([name])) >= SHARED) kept.push(name);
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
