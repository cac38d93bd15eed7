import type { Field } from './field.js';
import { fieldsOf, scanLayout, sliceLayout, type Layout, type StoredField } from './layout.js';

/** Says that a relation's rows are those of a stored table, so that storing it need not write them again. */
export interface StoredSource {
  source: Layout;
  /** The relation's columns that are the source's, unchanged, by their name in the relation. */
  unchanged: Map<string, StoredField>;
  /** A query with one boolean for each row of the source: whether the relation has it. */
  pick?: string;
}

/** A query whose rows have a defined order, and what is known about it without running it. */
export interface Relation {
  query: string;
  fields: Field[];
  rows?: number;
  lineage?: StoredSource;
  /** Where the query is one row-by-row SELECT: what it selects from, and the SQL of each column that it computes. */
  projection?: { source: string; computed: Map<string, string> };
}

export function relationOf(layout: Layout): Relation {
  const unchanged = new Map(layout.columns.map((column) => [column.name, column]));
  return {
    query: scanLayout(layout),
    fields: fieldsOf(layout),
    rows: layout.rows,
    lineage: { source: layout, unchanged },
  };
}

/** A relation with the same rows as `parent`. `copies` gives, for each column copied from it, the name that it had. */
export function withSameRows(parent: Relation, query: string, fields: Field[], copies: Map<string, string>): Relation {
  const { lineage } = parent;
  if (!lineage) return { query, fields, rows: parent.rows };
  const unchanged = new Map<string, StoredField>();
  for (const [name, oldName] of copies) {
    const stored = lineage.unchanged.get(oldName);
    if (stored) unchanged.set(name, stored);
  }
  return { query, fields, rows: parent.rows, lineage: { ...lineage, unchanged } };
}

/** Four of DuckDB's row groups. */
const PIECE_ROWS = 4 * 122_880;
/** Each piece in work has its own rows in memory, so a wide table has none. */
const MAX_PIECE_COLUMNS = 64;

/** DuckDB reads groups that stand side by side on one thread. These ranges of rows can be read on several. */
export function piecesOf({ fields, lineage }: Relation): string[] | undefined {
  if (!lineage || lineage.pick || fields.length > MAX_PIECE_COLUMNS) return undefined;
  const { source, unchanged } = lineage;
  if (source.pick || source.groups.length === 1 || source.rows <= PIECE_ROWS) return undefined;
  if (!fields.every(({ name }) => unchanged.has(name))) return undefined;
  const layout = { ...source, columns: fields.map(({ name }) => ({ ...unchanged.get(name)!, name })) };
  return Array.from({ length: Math.ceil(source.rows / PIECE_ROWS) }, (_, i) =>
    scanLayout(sliceLayout(layout, i * PIECE_ROWS, Math.min(PIECE_ROWS, source.rows - i * PIECE_ROWS))),
  );
}

export function sameNames(fields: readonly Field[]): Map<string, string> {
  return new Map(fields.map(({ name }) => [name, name]));
}
