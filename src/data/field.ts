import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';

/** A column's name and its DuckDB type, with what is known about it beyond the type. */
export interface Field {
  /** SQL and stages find a column by it without regard to case. */
  name: string;
  /** As DuckDB spells it, such as `DOUBLE`, `VARCHAR` or `FLOAT[3]`. */
  type: string;
  /** How the source file spelled this date or time, as a `strptime` pattern; or this boolean, as in `Yes/No`. */
  format?: string;
  /** For a column of category indices, the categories in order. */
  labels?: string[];
  /** For a vector, the column that each position came from. */
  slots?: { name: string; categories?: number }[];
  /** For a sparse vector, how many positions it has; 0 until the stage that makes it is fitted. */
  size?: number;
  /** @internal The error for a stage that needs the type that the column had in training: which value made it text. */
  stray?: string;
  /** @internal For timestamps that a file gave with offsets: a zone that has those. */
  zone?: string;
  /** @internal For a time that a transformer made of finer ones: their first, and by when a next was to be expected. */
  loadedSpan?: { from: number; until: number };
  /** @internal Its values were JavaScript numbers, which do not say whether they are meant as integers. */
  isUntyped?: true;
}

/** A sparse vector lists its positions that are not zero, in order, and their values. */
export const SPARSE_TYPE = 'STRUCT(indices INTEGER[], entries DOUBLE[])';
export const TOKENS_TYPE = 'VARCHAR[]';

export function isSparse({ type, size }: Field): boolean {
  return type === SPARSE_TYPE && size !== undefined;
}

export type FieldKind = 'integer' | 'float' | 'boolean' | 'time' | 'text' | 'vector' | 'other';

export function kindOf(field: Field): FieldKind {
  const { type } = field;
  if (/^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type)) return 'integer';
  if (/^(FLOAT|DOUBLE|DECIMAL\(\d+,\d+\))$/.test(type)) return 'float';
  if (type === 'BOOLEAN') return 'boolean';
  if (/^(DATE|TIMESTAMP[A-Z_ ]*)$/.test(type)) return 'time';
  if (/^(VARCHAR|UUID|ENUM\(.*\))$/s.test(type)) return 'text';
  return /^(DOUBLE|FLOAT)\[\d+\]$/.test(type) || isSparse(field) ? 'vector' : 'other';
}

/** A time of day, or a length of time. */
export function isClock({ type }: Field): boolean {
  return /^(TIME|TIME_NS|TIME WITH TIME ZONE|INTERVAL)$/.test(type);
}

export function isNumeric(field: Field): boolean {
  return ['integer', 'float', 'boolean'].includes(kindOf(field));
}

export function vectorSize(field: Field): number {
  return field.size ?? Number(/\[(\d+)\]$/.exec(field.type)?.[1]);
}

/** SQL ignores the case of ASCII letters in names, so binding by name does too. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Whether two names stand for one column. */
export function isSameName(name: string, other: string | undefined): boolean {
  return other !== undefined && foldName(name) === foldName(other);
}

const indexes = new WeakMap<readonly Field[], Map<string, Field>>();

export function findField<F extends Field>(fields: readonly F[], name: string): F | undefined {
  let index = indexes.get(fields);
  if (!index) indexes.set(fields, (index = new Map(fields.map((field) => [foldName(field.name), field]))));
  return index.get(foldName(name)) as F | undefined;
}

export function namesOf(fields: readonly { name: string }[]): string[] {
  return fields.map((field) => field.name);
}

/** The named fields, or an error that names every missing one and `who` needs them. */
export function requireFields(fields: readonly Field[], names: readonly string[], who: string): Field[] {
  const missing = names.filter((name) => !findField(fields, name));
  if (missing.length === 0) return names.flatMap((name) => findField(fields, name) ?? []);
  const known = namesOf(fields);
  const what = missing.length === 1 ? 'column' : 'columns';
  const them = missing.length === 1 ? 'it' : 'them';
  throw new BraiseError(
    `${who} needs the ${what} ${listNames(missing)}, which the data lacks.${didYouMean(missing[0], known)} ` +
      `Add ${them} or correct the name. The columns are ${listNames(known)}.`,
  );
}

export function appendFields(fields: readonly Field[], added: readonly Field[], who: string): Field[] {
  const taken = added.find((field) => findField(fields, field.name) || findField(added, field.name) !== field);
  if (taken) {
    throw new BraiseError(
      `${who} would add the column "${taken.name}", which the data has already. ` +
        'Give the new column another name, or drop the old one first.',
    );
  }
  return [...fields, ...added];
}
