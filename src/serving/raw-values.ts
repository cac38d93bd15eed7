// One raw value, read with the spellings that a scoring file may use, but settled by the model and not by other rows.
import type { DecimalMark } from '../base/amounts.js';
import { dateTypeFor, formatted, twinOf } from '../connectors/files/date-types.js';
import { dateTypes } from '../connectors/files/guesses.js';
import { numberStyle } from '../connectors/files/number-types.js';
import { TRUE_FALSE, YES_NO, mayBe, trimmed, type TextType } from '../connectors/files/text-types.js';
import { isRespelled, mayBeYearFirst } from '../connectors/files/year-first.js';
import { kindOf, type Field } from '../data/field.js';
import { parseTime } from '../data/parse-time.js';

export type Scalar = string | number | boolean | bigint | Date;

/** Text that DuckDB casts to the value, and a `wider` type where the column's own would lose some of it. */
export type Read = { text: string; wider?: string } | { misfit: string };

export type ValueReader = (value: Scalar) => Read;

const MARKS = ['.', ','] as const;
const NUMBER_TYPES = { '.': numberStyle([], { decimal: '.' }).types, ',': numberStyle([], { decimal: ',' }).types };
const INTEGER_BITS: Record<string, number> = { TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64, HUGEINT: 128 };

function withMark(text: string, mark: DecimalMark): string | undefined {
  if (!NUMBER_TYPES[mark].some((type) => mayBe(type, text))) return undefined;
  const digits = text.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '');
  return digits.replace(',', '.').replace('−', '-').replace(/inf$/i, 'Infinity');
}

/** The number with a decimal point and nothing else. `mark` is the one that training used, if that is known. */
function plainNumber(value: Scalar, mark: DecimalMark | undefined): Read {
  if (typeof value === 'boolean' || value instanceof Date) return { misfit: 'a number' };
  if (typeof value !== 'string') return { text: Object.is(value, -0) ? '-0' : String(value) };
  const text = trimmed(value);
  if (/^-?[1-9]\d*$/.test(text)) return { text };
  const [point, comma] = MARKS.map((each) => withMark(text, each));
  if (!mark && point && comma && text.includes(',')) return { misfit: 'a number whose comma can be read only one way' };
  const plain = mark === ',' ? (comma ?? point) : (point ?? comma);
  return plain === undefined ? { misfit: 'a number' } : { text: plain };
}

function isInRange(digits: string, type: string): boolean {
  const bits = INTEGER_BITS[type.replace(/^U/, '')];
  if (type === 'BIGINT' && digits.length < 19) return true;
  const whole = BigInt(digits);
  return (type.startsWith('U') ? BigInt.asUintN(bits, whole) : BigInt.asIntN(bits, whole)) === whole;
}

function asInteger(text: string, type: string): Read {
  const digits = /^([+-]?\d+)(\.0*)?$/.exec(text)?.[1];
  const wider = digits && [type, 'BIGINT', 'HUGEINT'].find((each) => isInRange(digits, each));
  if (!wider) return { text, wider: 'DOUBLE' };
  return { text: digits, wider: wider === type ? undefined : wider };
}

function holdsFraction(text: string, type: string): boolean {
  if (type === 'DOUBLE') return true;
  if (type === 'FLOAT') return Math.fround(Number(text)) === Number(text);
  const [precision, scale] = Array.from(type.matchAll(/\d+/g), ([digits]) => Number(digits));
  const found = /^[+-]?0*(\d*)(?:\.(\d*))?$/.exec(text);
  return found !== null && found[1].length <= precision - scale && !/[1-9]/.test((found[2] ?? '').slice(scale));
}

function numberReader(field: Field, mark: DecimalMark | undefined): ValueReader {
  const isInteger = kindOf(field) === 'integer';
  return (value) => {
    // The usual cases need no checks: such a number is its column's type already.
    const fits =
      field.type === 'DOUBLE' ? typeof value === 'number' : field.type === 'BIGINT' && Number.isSafeInteger(value);
    if (fits && value !== 0) return { text: String(value) };
    const read = plainNumber(value, mark);
    if ('misfit' in read) return read;
    if (isInteger) return asInteger(read.text, field.type);
    return holdsFraction(read.text, field.type) ? read : { ...read, wider: 'DOUBLE' };
  };
}

const readBoolean: ValueReader = (value) => {
  const text = trimmed(String(value)).toLowerCase();
  const isKnown = text === '0' || text === '1' || [TRUE_FALSE, ...YES_NO].some((type) => mayBe(type, text));
  return isKnown ? { text: String(/^[1tywv]/.test(text)) } : { misfit: 'true or false' };
};

/** Whether `parseTime` reads the format as DuckDB does. */
export function isPlainFormat(format: string): boolean {
  return formatted(format).pattern !== '.*';
}

function timeReader({ type, format }: Field): ValueReader {
  const named = format ? dateTypeFor(format) : undefined;
  const types = [...(named && format && isPlainFormat(format) ? [named] : []), ...dateTypes(named)];
  const expected = `a date such as 2024-12-31${format ? `, or in the format ${format}` : ''}`;
  const timeIn = (text: string, as: TextType): number | undefined =>
    mayBe(as, text) ? parseTime(text.replace(/ UTC$/, 'Z'), as.format) : undefined;
  // JavaScript's times end at milliseconds, so the finer digits are carried as text.
  const spell = (time: number, finer = ''): Read => {
    const text = new Date(time).toISOString().slice(0, -1) + finer;
    if (type !== 'DATE') return { text };
    return /T[0:.]+$/.test(text) ? { text: text.slice(0, 10) } : { text, wider: 'TIMESTAMP' };
  };
  return (value) => {
    if (value instanceof Date && !Number.isNaN(value.getTime())) return spell(value.getTime());
    if (typeof value !== 'string') return { misfit: expected };
    const text = trimmed(value);
    let time: number | undefined;
    const chosen = types.find((each) => (time = timeIn(text, each)) !== undefined);
    if (!chosen || time === undefined) return { misfit: expected };
    const isOrderKnown = chosen === named || (named?.convention && !isRespelled(chosen, named));
    if (!isOrderKnown && mayBeYearFirst(chosen, text))
      return { misfit: 'a date whose year has four digits, such as 2024-12-31' };
    const twin = chosen.convention === named?.convention ? undefined : twinOf(chosen);
    if (twin && named?.convention) return { misfit: `a date with its ${named.convention} (${format})` };
    if (twin && (timeIn(text, twin) ?? time) !== time)
      return { misfit: 'a date whose day and month can be told apart, such as 2024-12-31' };
    return spell(time, /:\d\d\.\d{3}(\d+)/.exec(text)?.[1]);
  };
}

export function textOf(value: Scalar): string {
  if (value instanceof Date) return value.toJSON() ?? '';
  // DuckDB takes only whole characters.
  return String(value).replace(/\p{Surrogate}/gu, '\ufffd');
}

/** For a field of any other kind, the value's text, which DuckDB must then check. */
export function valueReader(field: Field, mark: DecimalMark | undefined): ValueReader {
  const kind = kindOf(field);
  if (kind === 'integer' || kind === 'float') return numberReader(field, mark);
  if (kind === 'boolean') return readBoolean;
  if (kind === 'time') return timeReader(field);
  return (value) => ({ text: textOf(value) });
}
