import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { foldName, type Field } from '../../data/field.js';
import type { Reading } from '../connector.js';
import { checkColumnCount } from './limits.js';

export const SAMPLE_ROWS = 500;

export interface SourceColumn extends Field {
  /** What its text may stand for. Without this, the column has the type that its file gave it. */
  mayHold?: 'anything' | 'dates';
  /** Its first values, where the reader had them at hand. */
  sample?: string[];
  /** It has no name in the file, so it is left out if it has no values either. */
  unnamed?: boolean;
}

/** A file's rows as a query, before its text is given types. */
export interface Source {
  query: string;
  columns: SourceColumn[];
  /** That of a text file, which hints at its decimal mark. */
  delimiter?: string;
  /** A row leaves out the columns that it has no value for, so a whole file may. */
  sparse?: boolean;
  /** After the query has failed: a slower source that copes, or an error that names the line. */
  recover?: () => Promise<Source>;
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
