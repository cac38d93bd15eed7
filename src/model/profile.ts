import { spellingOfText, spellsAmounts } from '../ml/features/spellings.js';
import { compareText } from '../base/text.js';
import type { NumberColumn, TextColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { isClock, isSameName, kindOf, namesOf, type Field } from '../data/field.js';
import { numberReader, type Spelling } from '../ml/features/number-parser.js';
import { sampleValues } from './samples.js';

/** Later columns are checked for presence and type alone. */
const MAX_COLUMNS = 250;
const SPELLED_DATE = /^(19|20)\d\d[-/ ]?[QW]?\d|^\d\d?[-/. ]\w{1,9}[-/. ]\d{2,4}|^\w{2,9}[-/ ](19|20)\d\d$/;
export const CUTS = 100;
const MAX_CATEGORIES = 2000;
/** Enough values to tell how a column spells amounts. */
const SPELLING_SAMPLE = 500;
/** A list of up to this many prices is compared as categories. */
const FEW_AMOUNTS = 20;

/** How a column's values are spread, in a sample of `sampled` rows. */
export interface Distribution {
  sampled: number;
  blanks: number;
  /** For numbers: some values in rising order, and the share of the filled rows at or below each. */
  cuts?: { values: number[]; shares: number[] };
  /** For text and booleans: each value with its count, the commonest first. */
  categories?: [string, number][];
}

export interface ColumnProfile {
  name: string;
  kind: 'number' | 'boolean' | 'time' | 'text' | 'other';
  distribution?: Distribution;
  /** For text such as `$1,200`: the numbers that it spells. An old version lacks them. */
  amounts?: { spelling: Spelling; distribution: Distribution };
  isClock?: true;
}

/** The fraction of rows that repeat another row, and the fraction that repeat another row's declared ID. */
export interface Duplicates {
  rows: number;
  ids: number;
}

/** What a model remembers of the data that it was made from. An old version has only `rows` and `columns`. */
export interface Profile {
  rows: number;
  columns: ColumnProfile[];
  /** How many rows the transformer made of the loaded ones. */
  transformedRows?: number;
  duplicates?: Duplicates;
  /** Tells which rows of a later table are new. */
  seen?: RowHashes;
  /** A sample of all rows. It tells whether a later export has changed them. */
  witnesses?: SampledRows;
  /** A sample of the rows that came with this table. */
  newest?: SampledRows;
  /** The table had all rows of the table before, and more. */
  hasGrown?: boolean;
  /** Rows of the table before had other labels or units here. */
  isRewritten?: boolean;
  /** The columns that the live model's table lacked. */
  added?: string[];
  /** The columns in which old rows had changed, as they may in every export. */
  revised?: string[];
}

/** For each row, a hash of the stable columns. */
export interface RowHashes {
  columns: string[];
  hashes: Int32Array;
  /** Where the label is one of the columns: its part in each hash, which is 0 for a blank. */
  label?: { name: string; hashes: Int32Array };
}

/** A few rows, column by column. Text is kept as a hash, and a blank as NaN. */
export type SampledRows = { name: string; values: Float64Array }[];

export function columnOf({ columns }: Pick<Profile, 'columns'>, name: string | undefined): ColumnProfile | undefined {
  return columns.find((column) => isSameName(column.name, name));
}

export function profileKind(field: Field): ColumnProfile['kind'] {
  const kind = kindOf(field);
  if (kind === 'integer' || kind === 'float') return 'number';
  return kind === 'vector' ? 'other' : kind;
}

/** One column of a sample. Blanks are left out of `values`. */
export interface Sample {
  sampled: number;
  values: number[] | string[];
}

function sampleOf(column: NumberColumn | TextColumn): Sample {
  if (column.kind === 'number')
    return { sampled: column.values.length, values: Array.from(column.values).filter((value) => !Number.isNaN(value)) };
  return {
    sampled: column.codes.length,
    values: Array.from(column.codes, (code) => (code < 0 ? '' : column.labels[code])).filter(Boolean),
  };
}

/** Samples the columns that hold single values, by name. */
export async function sampleColumns(data: DataFrame, fields: Field[]): Promise<Map<string, Sample>> {
  const wanted = fields.filter((field) => profileKind(field) !== 'other').slice(0, MAX_COLUMNS);
  if (wanted.length === 0) return new Map();
  const requests = wanted.map(
    (field) =>
      ({ name: field.name, as: ['text', 'boolean'].includes(profileKind(field)) ? 'text' : 'number' }) as const,
  );
  const columns = await sampleValues(data, requests);
  return new Map(wanted.map(({ name }, i) => [name, sampleOf(columns[i])]));
}

export function countValues(values: string[]): [string, number][] {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || compareText(a[0], b[0]));
}

/** The share of `sorted` at or below each of the rising `cuts`. */
export function sharesUpTo(sorted: Float64Array, cuts: number[]): number[] {
  let at = 0;
  return cuts.map((cut) => {
    while (at < sorted.length && sorted[at] <= cut) at++;
    return at / sorted.length;
  });
}

/** A value for each percentile. */
export function percentilesOf({ values, shares }: NonNullable<Distribution['cuts']>): number[] {
  return Array.from({ length: CUTS + 1 }, (_, i) => values[shares.findIndex((share) => share >= i / CUTS)]);
}

/** The values that a part of the calendar can take. A `wait_time` of 13, or a `tenure_month` of 40, is a duration. */
const CALENDAR: Record<string, (value: number) => boolean> = {
  year: (value) => value >= 1900 && value <= 2200,
  quarter: (value) => value >= 0 && value <= 4,
  month: (value) => value >= 0 && value <= 12,
  week: (value) => value >= 0 && value <= 53,
  day: (value) => value >= 0 && value <= 366,
};
/** From here on a number is a date written as digits, or a Unix time. */
const LEAST_STAMP = 19_000;

/** Row numbers, IDs, parts of the calendar and Unix times: whole numbers that are expected to move on. */
function isCounter(name: string, values: number[]): boolean {
  if (!values.every(Number.isInteger)) return false;
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean);
  const last = words.at(-1) ?? '';
  const namesTime = /^(year|quarter|month|week|day|date|time|timestamp|ts|epoch)$/.test(last);
  if (/^ids?$/.test(last) || ((namesTime || last === 'index') && words.length === 1)) return true;
  if (namesTime && values.every((value) => value >= LEAST_STAMP || CALENDAR[last]?.(value))) return true;
  const distinct = new Set(values).size;
  const rises = values.every((value, i) => i === 0 || value >= values[i - 1]);
  const falls = values.every((value, i) => i === 0 || value <= values[i - 1]);
  // A counter that was shuffled along with its rows still has each number once.
  const isSerial = last === 'index' || last === 'unnamed' || last === 'row';
  return ((rises || falls) && distinct > Math.min(50, values.length / 2)) || (isSerial && distinct === values.length);
}

/** Whether a column says something about a row, unlike its number, its date or that of the export. */
export function isStable({ distribution }: ColumnProfile): boolean {
  return (distribution?.cuts?.values ?? distribution?.categories ?? []).length > 1;
}

export function distributionOf({ sampled, values }: Sample, compared: boolean): Distribution {
  const counts = { sampled, blanks: sampled - values.length };
  if (!compared || values.length === 0) return counts;
  if (typeof values[0] === 'number') {
    const sorted = Float64Array.from(values as number[]).sort();
    const at = (i: number): number => sorted[Math.round((i * (sorted.length - 1)) / CUTS)];
    const cuts = [...new Set(Array.from({ length: CUTS + 1 }, (_, i) => at(i)))];
    return { ...counts, cuts: { values: cuts, shares: sharesUpTo(sorted, cuts) } };
  }
  const categories = countValues(values as string[]);
  // Free text, names and IDs have no categories to speak of, and dates that were kept as text move on.
  const isOpen =
    categories.length > Math.min(MAX_CATEGORIES, Math.max(2, values.length / 2)) ||
    categories.every(([value]) => value.length > 200 || SPELLED_DATE.test(value));
  return isOpen ? counts : { ...counts, categories };
}

function amountsIn({ sampled, values }: Sample, spelling: Spelling): Sample {
  const read = numberReader(spelling);
  return { sampled, values: (values as string[]).map((text) => read(text)).filter((value) => !Number.isNaN(value)) };
}

function profileAmounts(sample: Sample): ColumnProfile['amounts'] {
  const step = Math.ceil(sample.values.length / SPELLING_SAMPLE);
  const counts = countValues((sample.values as string[]).filter((_, at) => at % step === 0));
  if (counts.length <= FEW_AMOUNTS) return undefined;
  const spelled = spellingOfText(counts, {});
  if (!spellsAmounts(spelled)) return undefined;
  const { spelling } = spelled;
  return { spelling, distribution: distributionOf(amountsIn(sample, spelling), true) };
}

/** What a column's values are compared with, and how to read a sample for that. Amounts are compared as numbers. */
export function yardstickOf({ distribution, amounts }: ColumnProfile): {
  distribution?: Distribution;
  read: (sample: Sample) => Sample;
} {
  if (!distribution || !amounts) return { distribution, read: (sample) => sample };
  return { distribution: amounts.distribution, read: (sample) => amountsIn(sample, amounts.spelling) };
}

/** `outcome` marks a label or a prediction, which is compared whatever its name and order. */
export function profileColumn(field: Field, sample: Sample | undefined, outcome = false): ColumnProfile {
  const { name } = field;
  const kind = profileKind(field);
  const movesOn =
    kind === 'time' || (kind === 'number' && !outcome && isCounter(name, (sample?.values ?? []) as number[]));
  const amounts = kind === 'text' && sample && profileAmounts(sample);
  return {
    name,
    kind,
    distribution: sample && distributionOf(sample, !movesOn),
    ...(amounts && { amounts }),
    ...(isClock(field) && { isClock: true }),
  };
}

export async function stableColumns(table: DataFrame): Promise<string[]> {
  const fields = await table.schema();
  const samples = await sampleColumns(table, fields);
  return namesOf(fields.filter((field) => isStable(profileColumn(field, samples.get(field.name)))));
}

/** The columns' names and categories. */
export function textOf({ columns }: Profile): Set<string> {
  const categories = columns.flatMap(({ distribution }) => distribution?.categories ?? []);
  return new Set([...columns.map(({ name }) => name), ...categories.map(([value]) => value)]);
}
