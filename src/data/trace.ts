// What a function does to a table, as SQL that can be applied to each piece of that table.
import { BraiseError } from '../base/errors.js';
import { worksOnPieces } from './across-rows.js';
import type { DataFrame, Session } from './dataframe.js';
import type { Field } from './field.js';
import type { Layout } from './layout.js';
import { relationOf, type Relation } from './relation.js';
import { quoteName } from './sql.js';

export interface Trace {
  /** The stand-in's query, for which the others get a piece's. */
  source: string;
  query: string;
  fields: Field[];
  /** For each column that is passed on as it is, its position among the table's. */
  unchanged: [name: string, position: number][];
}

/** It has the columns, and no rows to read. */
function standIn(fields: Field[]): Relation {
  const selection = fields.map(({ name, type }) => `null::${type} as ${quoteName(name)}`);
  const query = `select ${selection.join(', ')} from range(0) t(__braise_stand_in)`;
  const columns = fields.map((field, position) => ({ ...field, group: 0, position }));
  const { lineage } = relationOf({ rows: 1, columns, groups: [[{ file: '', fileRows: 1, offset: 0, rows: 1 }]] });
  return { query, fields, lineage };
}

export type TableFunction = (data: DataFrame) => Promise<DataFrame>;

export interface DryRun {
  given: Relation;
  made: Relation;
  /** It ran no query and read no file, so `made` is all that it does. */
  isOnlySql: boolean;
}

/** Calls the function on a stand-in. Undefined if it fails, or asks for the rows, even if it catches that error. */
export async function dryRun(session: Session, fields: Field[], apply: TableFunction): Promise<DryRun | undefined> {
  const { database } = session;
  const { unseenReads } = database;
  const given = standIn(fields);
  const queries: string[] = [];
  const readsRows = (query: string): boolean => query.includes(given.query);
  const read = (query: string): void => {
    queries.push(query);
    if (readsRows(query)) throw new BraiseError('This table only stands in for the rows, and has none to read.');
  };
  const made = await database
    .watching({ read }, async () => (await apply(session.fromRelation(given))).relation())
    // The function will meet a fault of its own again, on real rows.
    .catch(() => undefined);
  if (!made || queries.some(readsRows)) return undefined;
  return { given, made, isOnlySql: queries.length === 0 && database.unseenReads === unseenReads };
}

/** Undefined unless all that the function does is SQL in which no row depends on another. */
export async function traceRowByRow(
  session: Session,
  fields: Field[],
  apply: TableFunction,
): Promise<Trace | undefined> {
  const run = await dryRun(session, fields, apply);
  if (!run?.isOnlySql) return undefined;
  const source = run.given.query;
  const { query, fields: made, lineage } = run.made;
  if (!query.includes(source) || !(await worksOnPieces(session.database, query))) return undefined;
  const unchanged = lineage && !lineage.pick ? [...lineage.unchanged] : [];
  return { source, query, fields: made, unchanged: unchanged.map(([name, { position }]) => [name, position]) };
}

/** `piece` has the columns that the trace was made for, in their order. */
export function applyTrace({ source, query, fields, unchanged }: Trace, piece: Layout): Relation {
  const lineage = {
    source: piece,
    unchanged: new Map(unchanged.map(([name, position]) => [name, piece.columns[position]])),
  };
  return { query: query.replaceAll(source, () => relationOf(piece).query), fields, lineage };
}
