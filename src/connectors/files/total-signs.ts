// What a report's rows are judged by: their amounts, and what else sets one apart.
import { amountIn } from '../../base/amounts.js';
import { kindOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Sign } from './total-odds.js';

/** Sums tell a total in any language. These words only help where there are too few rows for that. */
const WORD = String.raw`(grand |gran |sub-? ?|zwischen|sous-)?(total[aet]*l?t?|sum|summ[ea]|soma?|suma|gesamt\p{L}*|insgesamt|razem|celkem|toplam|итого|всего|[合小总總][計计]|[합소]계)`;
const TOTAL = new RegExp(String.raw`^\W*${WORD}(?!\p{L})|\s${WORD}\W*$`, 'iu');
const ID_OR_DATE =
  /^id\b|\b(id|key|code|zip|postcode|phone|sku|ean|ref|year|date|timestamp|ts|epoch|\w+ (no|nr|num|number|at))$/;
const LEAST_UNIX_TIME = 1e9;

export type TextRow = (string | null)[];

/** SQL and JavaScript that give a column's value as a number. */
export interface Measure {
  position: number;
  sql: string;
  of(text: string | null): number;
}

/** Nobody adds those up, so that one of them is the sum of others says nothing. */
function isIdOrTime({ name }: Field, texts: (string | null)[]): boolean {
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z]+/g, ' ')
    .trim();
  return ID_OR_DATE.test(words) || (/\btime\b/.test(words) && texts.every((text) => Number(text) >= LEAST_UNIX_TIME));
}

/** For a column of numbers, or of text that spells amounts, such as `$1,200`. */
export function measureOf(field: Field, position: number, sample: TextRow[]): Measure | undefined {
  if (
    isIdOrTime(
      field,
      sample.map((row) => row[position]),
    )
  )
    return undefined;
  const column = quoteName(field.name);
  if (['integer', 'float'].includes(kindOf(field)))
    return { position, sql: `${column}::DOUBLE`, of: (text) => Number(text ?? NaN) };
  const texts = field.type === 'VARCHAR' ? sample.flatMap((row) => row[position] ?? []) : [];
  const [point, comma] = (['.', ','] as const).map((mark) => texts.filter((text) => amountIn(text, mark)).length);
  if (Math.max(point, comma) <= 0.7 * texts.length) return undefined;
  // Where both marks fit, the only separators are those of thousands.
  const isComma = point === comma ? texts.some((text) => text.includes('.')) : comma > point;
  const mark = isComma ? ',' : '.';
  const digits = String.raw`replace(regexp_replace(regexp_extract(${column}, '\d([\d.,''’\pZ]*\d)?'), '[^\d${mark}]', '', 'g'), ',', '.')`;
  const sql = String.raw`try_cast(${digits} as DOUBLE) * if(regexp_matches(${column}, '^\D*[-−(]|[^/.,]-$'), -1, 1)`;
  return { position, sql, of: (text) => amountIn(text ?? '', mark)?.value ?? NaN };
}

/** What sets a row apart from the first rows, besides its numbers. */
export function signOf(row: TextRow, above: TextRow[]): Sign {
  const columns = row.map((text, i) => ({ text, others: above.map((other) => other[i]) }));
  const isAmongNumbers = ({ text, others }: (typeof columns)[number]): boolean =>
    text !== null && !/\d/.test(text) && others.every((other) => /^\W*\d[^a-z]*$/i.test(other ?? ''));
  const isHeading = ({ text, others }: (typeof columns)[number]): boolean =>
    TOTAL.test(text ?? '') && !others.some((other) => TOTAL.test(other ?? ''));
  if (columns.some((column) => isHeading(column) || isAmongNumbers(column))) return 'heading';
  if (columns.some(({ text, others }) => text === null && !others.includes(null))) return 'blank';
  const isNew = ({ text, others }: (typeof columns)[number]): boolean =>
    /\p{L}/u.test(text ?? '') && !others.includes(text) && new Set(others).size < others.length;
  return columns.some(isNew) ? 'new word' : 'none';
}
