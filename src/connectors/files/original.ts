// A file's values as they were typed: `1.10`, `yes`, `31-Jan-24`. They lie in the typed table's own Parquet file, as
// further columns that are blank wherever the value's type spells it the same way.
import type { Database } from '../../data/database.js';
import { findField, type Field } from '../../data/field.js';
import { scanLayout, type Layout, type StoredField } from '../../data/layout.js';
import type { Relation } from '../../data/relation.js';
import { quoteName } from '../../data/sql.js';

const PREFIX = '__braise_typed ';

export const spellingName = (column: string): string => PREFIX + column;
export const isSpelling = ({ name }: Field): boolean => name.startsWith(PREFIX);

/** The column of a column's spellings. Its `format` is the family of files in which they were text. */
export function spellingOf({ columns }: Layout, column: string): StoredField | undefined {
  return findField(columns, spellingName(column));
}

/** SQL for a column's text as typed, in a scan of the original. */
export function typedText(column: string): string {
  return `coalesce(${quoteName(spellingName(column))}, ${quoteName(column)}::VARCHAR)`;
}

/** The table without spellings that are all blank, or undefined if that leaves none. */
export async function withoutBlankSpellings(database: Database, layout: Layout): Promise<Layout | undefined> {
  const spellings = layout.columns.filter(isSpelling);
  if (spellings.length === 0) return undefined;
  const [counts] = await database.textRows(
    `select count(columns(*))::VARCHAR from (${scanLayout({ ...layout, columns: spellings })})`,
  );
  // Digits that were text stay text in their own family of files, however they are spelled.
  const kept = spellings.filter(({ format }, i) => counts[i] !== '0' || format !== 'csv');
  return kept.length > 0
    ? { ...layout, columns: [...layout.columns.filter((column) => !isSpelling(column)), ...kept] }
    : undefined;
}

/** The relation's columns that are the original's very values, as their place in its file shows. */
export function alignedColumns({ lineage }: Relation, original: Layout): string[] {
  if (!lineage || lineage.pick || lineage.source.pick) return [];
  const rowsOf = (layout: Layout, group: number): string =>
    layout.groups[group].flatMap(({ file, offset, rows }) => (rows > 0 ? [file, offset, rows] : [])).join();
  return [...lineage.unchanged]
    .filter(([name, { group, position }]) => {
      const originalField = findField(original.columns, name);
      return (
        originalField?.position === position && rowsOf(original, originalField.group) === rowsOf(lineage.source, group)
      );
    })
    .map(([name]) => name);
}
