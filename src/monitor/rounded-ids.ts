// A long ID loses its last digits in a double or a spreadsheet, and then matches another row's.
import type { Database } from '../data/database.js';
import type { Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { plainText } from './keys.js';

/** From these sizes on, the type cannot tell neighbouring whole numbers apart. */
const LIMITS: Record<string, number | undefined> = { FLOAT: 2 ** 24, DOUBLE: 2 ** 53 };
/** So many IDs are hardly all round by chance. */
const FEWEST_ROUND = 10;

export interface Digits {
  /** The column's type or spelling cannot hold all the digits of its IDs. */
  isLossy: boolean;
  /** All its long IDs are what rounding would leave. */
  areRound: boolean;
  /** Some long ID is not. */
  areExact: boolean;
}

/** SQL for whether a value lacks digits, by its type or as in `1.23457E+16`. */
function isLossy({ name, type }: Field): string {
  const column = quoteName(name);
  const limit = LIMITS[type];
  if (limit) return `isfinite(${column}) and abs(${column}) >= ${limit}`;
  return type === 'VARCHAR' ? String.raw`regexp_full_match(${column}, '\d([.,]\d+)?[eE]\+\d\d')` : 'false';
}

export async function digitsOf(database: Database, query: string, field: Field): Promise<Digits> {
  const double = 'try_cast(id as DOUBLE)';
  const isDouble = `${double} >= ${2 ** 53} and try_cast(id as HUGEINT) in (try_cast(${double} as HUGEINT), try_cast(${double}::VARCHAR as HUGEINT))`;
  // A spreadsheet keeps 15 digits, and shows 6.
  const isRound = String.raw`coalesce(${isDouble}, false) or regexp_full_match(id, '\d{15}0+|\d{6}0{6,}')`;
  const isLong = String.raw`strlen(id) >= 12 and regexp_full_match(id, '\d+')`;
  const [[lossy, long, exact]] = await database.textRows(
    `select bool_or(lossy)::VARCHAR, approx_count_distinct(long)::VARCHAR, bool_or(case when long is not null then not (${isRound}) end)::VARCHAR
     from (select *, case when ${isLong} then id end as long from (select ${plainText(field)} as id, ${isLossy(field)} as lossy from (${query})))`,
  );
  return {
    isLossy: lossy === 'true',
    areRound: exact === 'false' && Number(long) >= FEWEST_ROUND,
    areExact: exact === 'true',
  };
}

/** Whether one table's IDs have been rounded. IDs that are round in both tables, such as times, may be meant so. */
export const areRounded = (digits: Digits, other?: Digits): boolean =>
  digits.isLossy || (digits.areRound && other?.areExact === true);
