// Pieces of SQL that the verbs are built from.
import type { Field } from './field.js';
import { quoteName } from './sql.js';

export const ROW = '__braise_row';
/** Windows and subqueries give rows back in an order of their own. A false match costs only time. */
export const MAY_REORDER = /\b(over|select|from|join)\b/i;

export function numbered(query: string, column = ROW): string {
  return `select *, row_number() over () as ${column} from (${query})`;
}

export function columnList(fields: readonly Field[]): string {
  return fields.map((field) => quoteName(field.name)).join(', ');
}

/** A query with these columns and no rows. Binding against it costs the same however long a chain of verbs has grown. */
export function noRows(fields: readonly Field[]): string {
  return `select ${fields.map(({ name, type }) => `null::${type} as ${quoteName(name)}`).join(', ')} limit 0`;
}

/** Hides the columns that `numbered` added, and sorts by them. */
export function inOrder(query: string, fields: readonly Field[], order = ROW): string {
  return `select ${columnList(fields)} from (${query}\n) order by ${order}`;
}

/** The query's rows, or so many blank ones if it has none. */
export function orBlanks({ query, fields }: { query: string; fields: readonly Field[] }, rows: number): string {
  const blanks = `select ${fields.map(() => 'null').join(', ')} from range(${rows}) where not exists (${query})`;
  return `select * from (${query}) union all ${blanks}`;
}
