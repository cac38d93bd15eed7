import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { findField, foldName, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { ByteRange } from '../pieces.js';
import { checkColumnCount } from './limits.js';

export const SAMPLE_ROWS = 500;
/** In a table of several files, the number of each row's file. */
export const FILE_COLUMN = '__braise_file';

/** The formats whose text Braise gives types. */
export type Family = 'csv' | 'json' | 'xlsx';

export interface SourceColumn extends Field {
  /** What its text may stand for. Without this, the column has the type that its file gave it. */
  mayHold?: 'anything' | 'dates';
  /** Its first values, where the reader had them at hand. */
  sample?: string[];
  /** It has no name in the file, so it is left out if it has no values either. */
  unnamed?: boolean;
  /** The family in whose files its values are text. With `cells`, a workbook gave each value a type of its own. */
  textIn?: Family | 'cells';
}

/** Part of a file. Without a `hash`, that of the whole file counts. */
export interface Cut {
  /** Takes the place of the scan's. */
  query: string;
  range?: ByteRange;
  hash?: string;
}

export interface Scan {
  path: string;
  /** The part of a source's query that names the file. */
  query: string;
  /** Parts of about so many bytes. */
  cut(bytes: number): Promise<Cut[]>;
}

/** A file's rows as a query, before its text is given types. */
export interface Source {
  query: string;
  columns: SourceColumn[];
  /** That of a text file, which hints at its decimal mark. */
  delimiter?: string;
  /** A row leaves out the columns that it has no value for, so a whole file may. */
  sparse?: boolean;
  /** For a table of several files, their names by the number in `FILE_COLUMN`. */
  files?: string[];
  /** Where the query reads one file, in a format that can be cut. */
  scan?: Scan;
  /** After the query has failed: a slower source that copes, or an error that names the line. */
  recover?: () => Promise<Source>;
  /** Where a column first holds this text, as in "on line 7". */
  placeOf?: (column: string, text: string) => Promise<string | undefined>;
}

export type OpenFile = (database: Database, path: string, options: Reading) => Promise<Source>;

/** The names in a header, without the spaces around them. */
export function columnNames(header: string[]): string[] {
  checkColumnCount(header.length);
  const names = header.map((name, i) => name.replaceAll('\0', '').trim().normalize() || `column${i + 1}`);
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(foldName(name))) throw new BraiseError(`Its header has "${name}" twice. Rename one of the two.`);
    seen.add(foldName(name));
  }
  return names;
}

/** The number of the first row in which a column holds this text, from 1. */
export async function rowWith(
  database: Database,
  source: Source,
  column: string,
  text: string,
): Promise<number | undefined> {
  if (!findField(source.columns, column)) return undefined;
  const numbered = `select row_number() over () as number, ${quoteName(column)}::VARCHAR as text from (${source.query})`;
  const found = await database.textRows(
    `select number::VARCHAR from (${numbered}) where text = ${quoteText(text)} limit 1`,
  );
  return found.length > 0 ? Number(found[0][0]) : undefined;
}

export function inRow(row: number | undefined): string | undefined {
  return row === undefined ? undefined : `in row ${row}`;
}
