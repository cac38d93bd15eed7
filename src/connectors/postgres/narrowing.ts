// Finds values that Postgres would change without a word, or refuse, in a column of a table that is there already.
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { itemsOf } from '../../data/type-names.js';
import type { Writing } from '../connector.js';

interface Change {
  /** SQL that is true where the text `t` of a value is changed. */
  when: string;
  effect: string;
  isRounding?: boolean;
}

// Postgres is sent text, so the text tells what it does: the same for a number, a time, or text that spells one.
const matches = (pattern: string): string => `regexp_matches(t, '${pattern}')`;
const digitsOf = (text: string): string => `trim(regexp_replace(${text}, '[eE].*|[^0-9]', '', 'g'), '0')`;
const DECIMALS = String.raw`strlen(regexp_extract(t, '\.(\d*)', 1)) - coalesce(try_cast(regexp_extract(t, '[eE](.*)', 1) as INTEGER), 0)`;
const LAST_ZEROS = `strlen(regexp_extract(regexp_replace(t, '[eE].*|[^0-9]', '', 'g'), '0*$'))`;
const HAS_TIME = String.raw`regexp_matches(regexp_extract(t, '\d+:\d\d[:.\d]*'), '[1-9]')`;
/** DuckDB's name for each, and how many digits it is sure to hold. */
const FLOATS: Record<string, { type: string; digits: number } | undefined> = {
  real: { type: 'FLOAT', digits: 6 },
  'double precision': { type: 'DOUBLE', digits: 15 },
};
/** By the last unit that an interval keeps. */
const BEYOND_UNIT: Record<string, string | undefined> = {
  year: `(${matches('mon|day')} or ${HAS_TIME})`,
  month: `(${matches('day')} or ${HAS_TIME})`,
  day: HAS_TIME,
  hour: matches(':.*[1-9]'),
  minute: matches(':.*:.*[1-9]'),
};

/** Taking a number's text apart is slow, so a quick test comes first. */
const onlyIf = (mayBe: string, exact: string): string => `case when ${mayBe} then ${exact} end`;

function losesDigits({ type, digits }: { type: string; digits: number }): string {
  return onlyIf(`strlen(t) > ${digits}`, `${digitsOf('t')} <> ${digitsOf(`try_cast(t as ${type})::VARCHAR`)}`);
}

function exceedsScale(scale: number): string {
  const mayBe = scale < 0 ? 'true' : matches(String.raw`[eE]|\.\d{${scale}}\d*[1-9]`);
  return onlyIf(mayBe, `${digitsOf('t')} <> '' and ${DECIMALS} - ${LAST_ZEROS} > ${scale}`);
}

export function isNumberType(type: string): boolean {
  return /^(smallint|integer|bigint|real|double precision|money|numeric(\(.*)?)$/.test(type);
}

function numberChanges(from: Field, type: string): Change[] {
  if (!isNumberType(type)) return [];
  const kind = kindOf(from);
  const changes: Change[] = [];
  if (kind === 'text') changes.push({ when: matches(String.raw`^[ +-]*0\d`), effect: 'drops the leading zeros of' });
  if (kind === 'text') changes.push({ when: matches(String.raw`^ *\+`), effect: 'drops the plus sign of' });
  if (/^(smallint|integer|bigint)$/.test(type))
    changes.push({ when: `${matches('[.eE]')} or try_cast(t as ${type}) is null`, effect: 'cannot hold' });
  const [, precision, decimals] = /^numeric\((\d+),(-?\d+)\)$/.exec(type) ?? [];
  if (precision)
    changes.push({
      when: `abs(try_cast(t as DOUBLE)) >= 1e${Number(precision) - Number(decimals)}`,
      effect: 'cannot hold',
    });
  const float = FLOATS[type];
  const scale = type === 'money' ? 2 : Number(/,(-?\d+)\)/.exec(type)?.[1]);
  const rounds = { effect: 'rounds', isRounding: kind === 'float' };
  if (float) changes.push({ ...rounds, when: losesDigits(float) });
  if (kind === 'integer' ? scale < 0 : !Number.isNaN(scale)) changes.push({ ...rounds, when: exceedsScale(scale) });
  return changes;
}

function timeChanges(type: string): Change[] {
  const [, base] = /^(date|timestamp|time|interval)(?:$|[ (])/.exec(type) ?? [];
  if (!base) return [];
  const changes: Change[] = [];
  if (base === 'date') changes.push({ when: HAS_TIME, effect: 'drops the time of' });
  if (base === 'time') changes.push({ when: matches(String.raw`\d-\d\d-\d`), effect: 'drops the date of' });
  if (type.endsWith('without time zone'))
    changes.push({ when: matches(String.raw`:\d\d(\.\d+)? ?[+-]\d\d`), effect: 'drops the time zone of' });
  const beyond = BEYOND_UNIT[type.slice(type.lastIndexOf(' ') + 1)];
  if (beyond) changes.push({ when: beyond, effect: 'cuts short' });
  const [, digits] = /\((\d)\)/.exec(type) ?? [];
  if (digits)
    changes.push({ when: matches(String.raw`:\d\d\.\d{${digits}}\d*[1-9]`), effect: 'rounds', isRounding: true });
  return changes;
}

/** Postgres cuts off closing spaces that do not fit, and a `name` or `"char"` wherever it is too long. */
function textChanges(type: string): Change[] {
  const length = { name: 63, '"char"': 1 }[type] ?? /^character(?: varying)?\((\d+)\)$/.exec(type)?.[1];
  return length ? [{ when: `length(t) > ${length}`, effect: 'is too short for' }] : [];
}

/** A query for each value of a column, or each item of its lists, as `v`. */
function valuesOf({ name, type }: Field, query: string): string {
  return `select ${itemsOf(type) ? 'unnest' : ''}(${quoteName(name)}) as v from (${query})`;
}

/**
 * A query for the values of a column that the run was given, or undefined if it was given none. Any other value was
 * worked out, as a prediction is, and whoever chose the column's scale wants that rounded.
 */
async function givenValues(database: Database, field: Field, input: string): Promise<string | undefined> {
  const given = findField(await database.describe(input), field.name);
  const type = itemsOf(field.type)?.type ?? field.type;
  return given && `select try_cast(v as ${type}) from (${valuesOf(given, input)})`;
}

/** What a column of this type does to the field's values, with the first of them. `input` is what they were made from. */
export async function findChange(
  database: Database,
  query: string,
  field: Field,
  type: string,
  input?: Writing['input'],
): Promise<string | undefined> {
  const item = { ...field, type: itemsOf(field.type)?.type ?? field.type };
  const itemType = type.replace(/\[\]$/, '');
  const changes = [...numberChanges(item, itemType), ...timeChanges(itemType), ...textChanges(itemType)];
  for (const { when, effect, isRounding } of changes) {
    let values = `select v::VARCHAR as t from (${valuesOf(field, query)}) where v is not null`;
    if (isRounding && input) {
      const given = await givenValues(database, field, await input());
      if (!given) continue;
      values += ` and v in (${given})`;
    }
    const found = await database.textRows(`select t from (${values}) where ${when} limit 1`);
    if (found.length > 0) return `${effect} values such as ${shorten(found[0][0] ?? '', 60)}`;
  }
  return undefined;
}
