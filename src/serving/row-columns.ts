import type { Column } from '../data/columns.js';
import type { Row } from '../data/dataframe.js';
import { foldName, type Field } from '../data/field.js';

/** Undefined where the row lacks the column. As in SQL, the case of a name does not matter. */
export function valueIn(row: Row, name: string): unknown {
  if (Object.hasOwn(row, name)) return row[name] ?? null;
  const key = Object.keys(row).find((given) => foldName(given) === foldName(name));
  return key === undefined ? undefined : (row[key] ?? null);
}

/** One row's value of a column that is not a vector, as `collect` gives it. */
export function valueAt(column: Column, field: Field, row: number): unknown {
  if (column.kind === 'text') return column.labels[column.codes[row]] ?? null;
  if (column.kind === 'tokens')
    return Array.from(
      column.codes.subarray(column.offsets[row], column.offsets[row + 1]),
      (code) => column.labels[code],
    );
  const value = column.kind === 'number' ? column.values[row] : NaN;
  if (Number.isNaN(value)) return null;
  return field.type === 'BOOLEAN' ? value !== 0 : value;
}
