// How a column of text spells amounts or times, if it does.
import { amountIn, hoursIn, isCurrency, type DecimalMark } from '../../base/amounts.js';
import { remembered } from '../../base/maps.js';
import { DECIMAL_COMMA } from '../../connectors/files/number-types.js';
import type { Field } from '../../data/field.js';
import { numberReader, type Spelling } from './number-parser.js';

/** Each text of a sample, with the number of its rows. */
export type Counts = [text: string, rows: number][];

/** What the user, and the table's other columns, say of the decimal mark. */
export interface MarkHints {
  given?: DecimalMark;
  others?: DecimalMark;
}

export interface Spelled {
  spelling: Spelling;
  /** Of the values that are so spelled. */
  share: number;
  /** A value that the other decimal mark would read otherwise, where the column does not settle the mark. */
  doubtful?: string;
  /** Where most values are amounts but their units differ: two of them. */
  mixed?: string[];
}

/** A column counts as spelled in one way from this share of its values. */
export const MIN_SHARE = 0.9;

export const spellsAmounts = ({ spelling, share }: Spelled): boolean => Boolean(spelling.unit) && share >= MIN_SHARE;

const rowsOf = (counts: Counts): number => counts.reduce((sum, [, rows]) => sum + rows, 0);

/** For values that all read both ways, such as `2.720 €`. */
function likelyMark(texts: string[], doubtful: string, unit: string, { others }: MarkHints): DecimalMark {
  const ifThousands = doubtful.includes('.') ? ',' : '.';
  // A column of three decimals has them in every value.
  if (texts.some((text) => /^\D*\d{2,3}\D*$/.test(text))) return ifThousands;
  return others ?? (isCurrency(unit) ? ifThousands : '.');
}

function amountsWith(counts: Counts, decimal: DecimalMark) {
  const byUnit = new Map<string, Counts>();
  for (const entry of counts) {
    // A leading zero, or many digits, marks a code.
    const amount = /^\s*(0\d|\d{16})/.test(entry[0]) ? undefined : amountIn(entry[0], decimal);
    if (!amount) continue;
    remembered(byUnit, amount.unit, (): Counts => []).push(entry);
  }
  const bare = byUnit.get('') ?? [];
  const units = [...byUnit].filter(([unit]) => unit !== '').sort((a, b) => rowsOf(b[1]) - rowsOf(a[1]));
  // Among bare numbers, a rare unit is a slip, or makes the number another.
  const [unit, fitting] = units.length > 0 && rowsOf(units[0][1]) >= rowsOf(bare) / 10 ? units[0] : ['', []];
  return { decimal, unit, rows: rowsOf(bare) + rowsOf(fitting), units, anyUnit: rowsOf([...byUnit.values()].flat()) };
}

function rangeOf(texts: string[], decimal: DecimalMark): [number, number] {
  const sizes = texts
    .map((text) => Math.abs(amountIn(text, decimal)?.value ?? 0))
    .filter((size) => size > 0 && size < Infinity);
  return [sizes.reduce((a, b) => Math.min(a, b), sizes.at(0) ?? 0), sizes.reduce((a, b) => Math.max(a, b), 0)];
}

export function spellingOfText(counts: Counts, hints: MarkHints): Spelled {
  const all = rowsOf(counts) || 1;
  const times = rowsOf(counts.filter(([text]) => !Number.isNaN(hoursIn(text))));
  const [point, comma] = (['.', ','] as const).map((mark) => amountsWith(counts, hints.given ?? mark));
  if (times > Math.max(point.rows, comma.rows)) return { spelling: { hours: true }, share: times / all };

  const texts = counts.map(([text]) => text);
  const differs = (text: string): boolean => {
    const withPoint = amountIn(text, '.');
    const withComma = amountIn(text, ',');
    return withPoint !== undefined && withComma !== undefined && Math.abs(withPoint.value - withComma.value) > 0;
  };
  const doubtful = point.anyUnit === comma.anyUnit && !hints.given ? texts.find(differs) : undefined;
  const mark = doubtful ? likelyMark(texts, doubtful, point.unit, hints) : hints.others;
  const { decimal, unit, rows, units, anyUnit } =
    comma.anyUnit > point.anyUnit || (comma.anyUnit === point.anyUnit && mark === ',') ? comma : point;
  const isMixed = anyUnit >= MIN_SHARE * all && rows < MIN_SHARE * all && units.length > 1 && units.length <= 6;
  return {
    spelling: { decimal, ...(unit && { unit }), range: rangeOf(texts, decimal) },
    share: rows / all,
    doubtful,
    mixed: isMixed ? units.slice(0, 2).map(([, [[text]]]) => text) : undefined,
  };
}

export function markHints(fields: Field[], given: DecimalMark | undefined): MarkHints {
  const doubles = fields.filter(({ type }) => type === 'DOUBLE');
  if (fields.some(({ format }) => format === DECIMAL_COMMA)) return { given, others: ',' };
  return { given, others: doubles.length > 0 ? '.' : undefined };
}

export function markNote(column: string, doubtful: string, spelling: Spelling): string {
  const other = spelling.decimal === '.' ? ',' : '.';
  return `In "${column}", ${doubtful} is read as ${numberReader(spelling)(doubtful)} (--set read.decimal=${other} overrides).`;
}

/** The parameters of the NumberParser for a label. */
export type LabelParser = { inputCol: string; outputCol: string } & Spelling;
