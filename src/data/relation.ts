import type { Field } from './field.js';
import { fieldsOf, scanLayout, type Layout, type StoredField } from './layout.js';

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
  /** Where the query is one SELECT: what it selects from, the SQL of each column that it computes, and their window. */
  projection?: { source: string; computed: Map<string, string>; window?: string };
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

/** Where a relation's rows lie, if all its columns are stored. */
export function storedLayout({ fields, lineage }: Relation): Layout | undefined {
  if (!lineage || lineage.pick || lineage.source.pick) return undefined;
  const { source, unchanged } = lineage;
  const columns = fields.flatMap(({ name }) => {
    const stored = unchanged.get(name);
    return stored ? [{ ...stored, name }] : [];
  });
  return columns.length === fields.length ? { ...source, columns } : undefined;
}

export function sameNames(fields: readonly Field[]): Map<string, string> {
  return new Map(fields.map(({ name }) => [name, name]));
}
