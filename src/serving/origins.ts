// Which row of a request each of the transformer's rows came from, so that history is not scored and the order is kept.
import { BraiseError } from '../base/errors.js';
import { valueFor } from '../base/maps.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, type Field } from '../data/field.js';
import type { RawTable } from './raw-table.js';
import { frameOf, jsonRows, type LoadedScorer } from './scoring.js';

export const ORIGIN: Field = { name: '__braise_origin', type: 'BIGINT' };

/** For each row, its position among the history and the rows. -1 is for one that came from neither. */
export type Origins = number[];

export async function readOrigins(data: DataFrame): Promise<Origins | undefined> {
  if (!findField(await data.schema(), ORIGIN.name)) return undefined;
  return (await jsonRows(data, [ORIGIN])).map((json) => (JSON.parse(json) as [number | null])[0] ?? -1);
}

/** Runs the transformer again on numbered rows. The number could change its values, so only the first run's count. */
async function byNumber(scoring: LoadedScorer, table: RawTable, rows: number): Promise<Origins | undefined> {
  const numbered = table.cells.map((cells, at) => [...cells, String(at)]);
  const { data } = await frameOf(scoring, [...table.fields, ORIGIN], numbered);
  const origins = await scoring.shaping
    .apply(data)
    .then(readOrigins)
    .catch(() => undefined);
  return origins?.length === rows ? origins : undefined;
}

/** Goes by the columns that the transformer passes on, which after a GROUP BY are its keys. */
async function byValue(
  given: DataFrame,
  shaped: DataFrame,
  history: number,
  mayGroup: boolean,
): Promise<Origins | undefined> {
  const after = await shaped.schema();
  const keys: Field[] = [];
  for (const field of (await given.schema()).filter(({ name, type }) => findField(after, name)?.type === type)) {
    const known = new Set(await jsonRows(given, [field]));
    if ((await jsonRows(shaped, [field])).every((value) => known.has(value))) keys.push(field);
  }
  if (keys.length === 0) return undefined;
  const before = await jsonRows(given, keys);
  const made = await jsonRows(shaped, keys);
  const lastWith = new Map(before.map((key, at) => [key, at]));
  const wanted = made.filter((key) => (lastWith.get(key) ?? -1) >= history);
  const isInHistory = new Set(before.slice(0, history));
  const isDoubtful = new Set(wanted).size < wanted.length || (!mayGroup && wanted.some((key) => isInHistory.has(key)));
  return isDoubtful || made.some((key) => !lastWith.has(key)) ? undefined : made.map((key) => valueFor(lastWith, key));
}

export function cannotTellApart(who: string): BraiseError {
  return new BraiseError(
    `${who} keeps no column by which to tell the rows from their history. Let it keep an ID, and train again; or send all as "rows", with an empty history.`,
  );
}

/** Undefined where there is no telling. `shaped` is what the transformer made of `given`, and `stored` the same as a checkpoint. */
export async function originsOf(
  scoring: LoadedScorer,
  table: RawTable,
  { given, shaped, stored }: Record<'given' | 'shaped' | 'stored', DataFrame>,
): Promise<Origins | undefined> {
  const source = await given.relation();
  const { lineage, query } = await shaped.relation();
  const rows = await stored.count();
  const isAligned = lineage?.source === source.lineage?.source && !lineage?.pick;
  if (isAligned || (table.cells.length === 1 && rows === 1)) return table.cells.map((_, at) => at);
  return (await byNumber(scoring, table, rows)) ?? byValue(given, stored, table.history, /\bgroup\s+by\b/i.test(query));
}
