import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import { nestingOf } from '../../data/type-names.js';

export const MAX_COLUMNS = 10_000;
export const MAX_LINE_BYTES = 16_000_000;
/** A `.json` file that is one object, with the rows in a list, is read whole. */
export const MAX_WRAPPER_BYTES = 100_000_000;
export const MAX_NESTING = 32;
/** The time that DuckDB takes to read Parquet doubles with each level of lists. */
export const MAX_PARQUET_LIST_LEVELS = 20;

export function checkColumnCount(count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new BraiseError(
    `It has ${formatCount(count)} columns, and the limit is ${formatCount(MAX_COLUMNS)}. Save only those that you need.`,
  );
}

export function checkNesting(name: string, type: string): void {
  const { levels, members } = nestingOf(type);
  if (levels > MAX_NESTING)
    throw new BraiseError(`The column "${name}" is nested deeper than the limit of ${MAX_NESTING} levels. Flatten it.`);
  checkColumnCount(members);
}

const MAX_SHEET_ROWS = 1_048_575;

export function checkSheetRows(rows: number): void {
  if (rows <= MAX_SHEET_ROWS) return;
  throw new BraiseError(
    `A sheet holds ${formatCount(MAX_SHEET_ROWS)} rows, and there are ${formatCount(rows)}. Save as CSV or Parquet.`,
  );
}
