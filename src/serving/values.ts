import { inspect } from 'node:util';
import { BraiseError } from '../base/errors.js';
import { shorten } from '../base/text.js';
import { parseBoolean, parseNumber } from '../config/properties.js';
import { isMissingWord } from '../connectors/files/text-types.js';
import { isNumeric, kindOf, type Field } from '../data/field.js';
import { parseTime } from '../data/parse-time.js';

// A caller's values, read as the column's type in training would have them.

export function unfit(field: Field, value: unknown, expected: string): BraiseError {
  const shown = shorten(inspect(value, { breakLength: Infinity }), 80);
  return new BraiseError(
    `The model needs ${expected} in "${field.name}", but got ${shown}. Correct it, or give null for a blank.`,
  );
}

function fromText(text: string, field: Field): number | undefined {
  if (isMissingWord(text)) return NaN;
  if (kindOf(field) === 'time') return parseTime(text, field.format);
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  const flag = kindOf(field) === 'boolean' ? parseBoolean(text) : undefined;
  return flag === undefined ? parseNumber(text) : Number(flag);
}

/** NaN is a blank, and a time is milliseconds since 1970. */
export function asNumber(value: unknown, field: Field): number {
  if (value === null || value === undefined) return NaN;
  const isPlain = typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint';
  const isTime = value instanceof Date && kindOf(field) === 'time';
  let number: number | undefined;
  if (isPlain || isTime) number = Number(value);
  else if (typeof value === 'string') number = fromText(value.trim(), field);
  if (number !== undefined) return field.type === 'FLOAT' ? Math.fround(number) : number;
  throw unfit(
    field,
    value,
    kindOf(field) === 'time'
      ? `a Date, or text such as 2024-12-31${field.format ? ` or ${field.format}` : ''},`
      : 'a number',
  );
}

function spellTime(time: number, { type }: Field): string {
  const text = new Date(time)
    .toISOString()
    .replace('T', ' ')
    .replace(/\.?0*Z$/, '');
  if (type === 'DATE') return text.slice(0, 10);
  return type.includes('ZONE') ? `${text}+00` : text;
}

export function asText(value: unknown, field: Field): string | null {
  if (value === null || value === undefined || Number.isNaN(value)) return null;
  const kind = kindOf(field);
  // A whole number may have more digits than a double holds.
  const keepsDigits =
    kind === 'integer' && (typeof value === 'bigint' || (typeof value === 'string' && /^-?[1-9]\d*$/.test(value)));
  if ((isNumeric(field) || kind === 'time') && !keepsDigits) {
    const number = asNumber(value, field);
    if (Number.isNaN(number)) return null;
    if (kind === 'time') return spellTime(number, field);
    return String(kind === 'boolean' ? number !== 0 : number);
  }
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint')
    return String(value);
  throw unfit(field, value, 'text');
}

export function asList(value: unknown, field: Field, length?: number): unknown[] {
  if (value === null || value === undefined) return new Array<null>(length ?? 0).fill(null);
  const items = Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value as ArrayLike<unknown>) : undefined;
  if (items && items.length === (length ?? items.length)) return items;
  throw unfit(field, value, length === undefined ? 'an array' : `an array of ${length} numbers`);
}
