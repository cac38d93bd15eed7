// Whether a row holds the sums of the rows above it by design, or by chance.

export const SAMPLE_ROWS = 50;

/** A column's value in the row, and what is known of its values above. */
export interface Summed {
  value: number;
  sum: number;
  /** How many of them are not zero. */
  addends: number;
  min: number;
  max: number;
  /** Some of them. */
  sample: number[];
}

export type Above = Omit<Summed, 'value'>;

/** Adds a row's value to those above. */
export function include(column: Above, value: number): void {
  if (!value) return;
  if (column.sample.length < SAMPLE_ROWS) column.sample.push(value);
  column.sum += value;
  column.addends++;
  column.min = Math.min(column.min, value);
  column.max = Math.max(column.max, value);
}

/** A row's values beside those above, without its blanks. */
export const beside = (values: number[], above: Above[]): Summed[] =>
  values.flatMap((value, i) => (Number.isFinite(value) ? { ...above[i], value } : []));

/** What else sets the row apart, from the weakest sign to the strongest. */
export type Sign = 'none' | 'new word' | 'blank' | 'heading';

/** The odds of chance below which the row is a total. */
const LIMITS: Record<Sign, number> = { none: 1e-4, 'new word': 1e-3, blank: 1e-2, heading: 0.5 };
const FINEST = 1e-6;

/** The step in which the values go, such as 0.01 for prices or 10 for 10, 20 and 30. */
function stepOf(values: number[]): number {
  const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
  return values.map((value) => Math.round(Math.abs(value) / FINEST)).reduce(gcd, 0) * FINEST;
}

/** The gap within which a value cannot be told from the sum. Undefined if it is not the sum. */
export function windowOf({ value, sum, addends, sample }: Summed): number | undefined {
  const miss = Math.abs(value - sum);
  if (!(miss <= 0.01 * Math.abs(sum)) || !Number.isFinite(sum)) return undefined;
  const step = Math.max(stepOf([value, ...sample]), FINEST);
  const noise = 1e-9 * Math.abs(sum);
  if (miss <= noise) return Math.max(step, 2 * miss);
  // A sheet adds its values before it rounds them for show. The total may be rounded further.
  const rounding = Math.min(1, step) * 0.6 * Math.sqrt(addends) + Math.min(1, stepOf([value])) / 2;
  return miss <= rounding ? Math.max(step, 2 * rounding) : undefined;
}

/** Roughly how likely an ordinary row is to come this close to the sum. 1 if it does not. */
function oddsOf(column: Summed): number {
  const { value, sum, addends, min, max } = column;
  const window = addends < 2 || value === 0 ? undefined : windowOf(column);
  if (window === undefined) return 1;
  // The further a value lies beyond all others, the less ordinary it is.
  const beyond = Math.max(1, Math.abs(sum) / Math.max(-min, max));
  return Math.min(1, window / Math.max(Math.abs(sum), max - min) / beyond ** 3);
}

/** In a series that doubles, each value is the sum of those before it. */
const mayBeDoubling = ({ sum, min, max }: Summed): boolean => Math.abs(Math.abs(sum) / Math.max(-min, max) - 2) < 0.01;

export function isTotal(all: Summed[], sign: Sign): boolean {
  const columns = sign === 'none' ? all.filter((column) => !mayBeDoubling(column)) : all;
  // Columns that are multiples of one another have the same odds, and count once.
  const odds = new Set(columns.map((column) => oddsOf(column).toPrecision(3)));
  const together = [...odds].reduce((product, columnOdds) => product * Number(columnOdds), 1);
  const tries = sign === 'heading' ? 1 : columns.filter((column) => oddsOf(column) === 1).length + 1;
  return together * tries < LIMITS[sign];
}

/** Whether a row has no numbers, or only the means, least or largest values, or count of the `count` rows above it. */
export function isSummary(columns: Summed[], count: number): boolean {
  const measures = [({ sum }: Summed) => sum / count, ({ min }: Summed) => min, ({ max }: Summed) => max, () => count];
  // A mean may be rounded to a whole number.
  const isNear = (value: number, to: number): boolean =>
    Math.abs(value - to) <= Math.min(1, stepOf([value])) / 2 + FINEST;
  return measures.some((measure) => columns.every((column) => isNear(column.value, measure(column))));
}
