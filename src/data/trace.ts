// What a function does to a table, as SQL that can be applied to each piece of that table.
import type { DataFrame, Session } from './dataframe.js';
import type { Field } from './field.js';
import type { Layout } from './layout.js';
import { relationOf, type Relation } from './relation.js';
import { quoteName } from './sql.js';
import { worksRowByRow } from './sql-tree.js';

export interface Trace {
  /** The stand-in's query, for which the others get a piece's. */
  source: string;
  query: string;
  fields: Field[];
  /** For each column that is passed on as it is, its position among the table's. */
  unchanged: [name: string, position: number][];
}

/** It has the columns, but fails if its rows are read. */
export function standIn(fields: Field[]): Relation {
  const selection = fields.map(({ name, type }) => `null::${type} as ${quoteName(name)}`);
  const query = `select ${selection.join(', ')} from range(1) t(__braise_row) where error('The rows were read ' || __braise_row)`;
  const columns = fields.map((field, position) => ({ ...field, group: 0, position }));
  const { lineage } = relationOf({ rows: 1, columns, groups: [[{ file: '', fileRows: 1, offset: 0, rows: 1 }]] });
  return { query, fields, lineage };
}

/** Undefined if the function reads rows itself, fails, or gives a table in which a row may depend on another. */
export async function traceRowByRow(
  session: Session,
  fields: Field[],
  apply: (data: DataFrame) => Promise<DataFrame>,
): Promise<Trace | undefined> {
  const given = standIn(fields);
  try {
    const { query, fields: made, lineage } = await (await apply(session.fromRelation(given))).relation();
    if (!query.includes(given.query) || !(await worksRowByRow(session.database, query))) return undefined;
    const unchanged = lineage && !lineage.pick ? [...lineage.unchanged] : [];
    return {
      source: given.query,
      query,
      fields: made,
      unchanged: unchanged.map(([name, { position }]) => [name, position]),
    };
  } catch {
    // The function will meet a fault of its own again, on the whole table.
    return undefined;
  }
}

/** `piece` has the columns that the trace was made for, in their order. */
export function applyTrace({ source, query, fields, unchanged }: Trace, piece: Layout): Relation {
  const lineage = {
    source: piece,
    unchanged: new Map(unchanged.map(([name, position]) => [name, piece.columns[position]])),
  };
  return { query: query.replaceAll(source, () => relationOf(piece).query), fields, lineage };
}
