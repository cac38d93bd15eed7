// Whether a transformer looks across rows, so that its answer for a request would not be its answer for the whole table.
import { DAY_MS } from '../base/durations.js';
import { BraiseError } from '../base/errors.js';
import { lookAcrossRows } from '../data/across-rows.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf, type Field } from '../data/field.js';
import { dryRun } from '../data/trace.js';
import type { Cell } from './raw-columns.js';
import type { RawTable } from './raw-table.js';
import { frameOf, jsonRows, type Scoring } from './scoring.js';

const MAX_VARIED_COLUMNS = 200;

export function needsHistory(who: string, reason: string): BraiseError {
  return new BraiseError(
    `${who} looks across rows (${reason}), so a row's prediction depends on others. ` +
      'Give those as "history", as in { rows, history }, or an empty history if these rows are all that it should see.',
  );
}

/** Whether the transformer reads rows itself, as `count`, `collect` and `mapBatches` do, and so has more to it than its SQL. */
export async function readsRows({ session, shaping }: Scoring, fields: Field[]): Promise<boolean> {
  return (await dryRun(session, fields, shaping.apply)) === undefined;
}

/** A value next to this one, where the type has such a thing. */
function neighbourOf(cell: Cell, field: Field): Cell | undefined {
  if (typeof cell !== 'string') return undefined;
  const kind = kindOf(field);
  if (kind === 'integer') return String(BigInt(cell) + 1n);
  if (kind === 'float') return String(Number(cell) + 1);
  if (kind === 'boolean') return String(cell === 'false');
  if (kind !== 'time') return field.type === 'VARCHAR' ? `${cell}_` : undefined;
  return new Date(Date.parse(cell.slice(0, 10)) + DAY_MS).toISOString().slice(0, 10) + cell.slice(10);
}

/** Copies of the first row that differ from it in one column each, so that they share its group whichever that is. */
function neighbours({ fields, cells: [first] }: RawTable, varies: (field: Field) => boolean): Cell[][] {
  const varied = fields.slice(0, MAX_VARIED_COLUMNS).flatMap((field, i) => {
    const cell = varies(field) ? neighbourOf(first[i], field) : undefined;
    return cell === undefined ? [] : [first.with(i, cell)];
  });
  return [...varied, first];
}

/** Code that works row by row gives for two tables together what it gives for each. */
async function changesInCompany(scoring: Scoring, table: RawTable, alone: DataFrame): Promise<boolean> {
  const shape = async (cells: Cell[][]): Promise<string[]> =>
    jsonRows(await scoring.shaping.apply((await frameOf(scoring, table.fields, cells)).data));
  // A type may follow from the values, as it does in mapBatches, and 2.0 is 2.
  const sorted = (rows: string[]): string =>
    rows
      .map((row) => row.replace(/\.0(?=[,\]}])/g, ''))
      .sort()
      .join();
  // The code may refuse a made-up value.
  for (const varies of [() => true, (field: Field) => kindOf(field) === 'float', () => false]) {
    const others = neighbours(table, varies);
    const apart = await shape(others).catch(() => undefined);
    if (!apart) continue;
    const together = await shape([...others, ...table.cells]).catch(() => []);
    return sorted(together) !== sorted([...apart, ...(await jsonRows(alone))]);
  }
  return true;
}

/** One run of the transformer on a request's rows. */
export interface Transformed {
  data: DataFrame;
  /** The file of the rows that it was given, and all the queries that it ran. */
  file: string;
  queries: Set<string>;
}

/** @throws BraiseError unless the transformer treats each row apart from the others. */
export async function requireRowByRow(
  scoring: Scoring,
  table: RawTable,
  transformed: Transformed,
  hasDerived: boolean,
): Promise<void> {
  const { data, file, queries } = transformed;
  for (const query of queries) {
    const reason = await lookAcrossRows(scoring.session.database, query, { file, hasDerived });
    if (reason) throw needsHistory('The transformer', `it uses ${reason}`);
  }
  if (hasDerived && (await changesInCompany(scoring, table, data)))
    throw needsHistory('The transformer', 'it reads them itself, and gives another result among other rows');
}
