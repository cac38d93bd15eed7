// Periods as people write them, such as `2024Q1` or `Jul-24`: from a label to its first moment, and back.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../base/durations.js';

const WEEK_MS = 7 * DAY_MS;
/** A year of two digits is in the 1900s from here on. */
const FIRST_OLD_YEAR = 46;

/** `nextYear` is the second half of `2019/20`. A `sundayWeek` begins a day before the ISO week, as in US health statistics. */
export type Part =
  | 'year'
  | 'shortYear'
  | 'nextYear'
  | 'half'
  | 'quarter'
  | 'month'
  | 'week'
  | 'sundayWeek'
  | 'day'
  | 'hour'
  | 'minute'
  | 'second';

/** Fixed text, a number that is padded to `digits`, or the name of a month. That of `Mar` in `Jan-Mar` is two months `later`. */
export type Token = { text: string } | { part: Part; digits: number } | { months: string[]; later?: number };

/** How the periods of a table are written. The values of several time columns make one label, with `COLUMN_BREAK` between. */
export interface LabelForm {
  tokens: Token[];
  /** Midnight is written as hour 24 of the day before. */
  hasHour24?: boolean;
  /** Of a fiscal year, from 1. The months before it in the calendar belong to the year before. */
  firstMonth?: number;
}

export const COLUMN_BREAK = '\n';

type Parts = Partial<Record<Part, number>>;

const MOST_DIGITS: Partial<Record<Part, number>> = { year: 4, half: 1, quarter: 2 };

function patternOf(token: Token): string {
  if ('text' in token) return token.text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  if ('months' in token) return String.raw`(\p{L}{3,})`;
  return token.part === 'year' ? String.raw`(\d{4})` : String.raw`(\d{1,${MOST_DIGITS[token.part] ?? 2}})`;
}

/** From 1, and 0 for a word that is no month. `Sept` and `Sep` are the same. */
export function monthNamed(word: string, months: string[]): number {
  const given = word.toLowerCase();
  const names = months.map((name) => name.toLowerCase());
  return 1 + names.findIndex((name) => name.startsWith(given) || (given.length === 4 && given.startsWith(name)));
}

/** `daysEarly` is 1 for weeks that begin on Sunday. The first week is the one that has 4 January. */
function firstWeekOf(year: number, daysEarly: number): number {
  const fourth = new Date(Date.UTC(year, 0, 4));
  return fourth.getTime() - ((fourth.getUTCDay() + 6 + daysEarly) % 7) * DAY_MS;
}

function startOfWeek(year: number, week: number, daysEarly: number): number {
  const start = firstWeekOf(year, daysEarly) + (week - 1) * WEEK_MS;
  return week >= 1 && start < firstWeekOf(year + 1, daysEarly) ? start : NaN;
}

function timeOf(parts: Parts, firstMonth = 1): number {
  const { shortYear = NaN, nextYear, half = 1, quarter = 2 * half - 1, month = 3 * quarter - 2, day = 1 } = parts;
  const { year = shortYear + (shortYear < FIRST_OLD_YEAR ? 2000 : 1900), hour = 0, minute = 0, second = 0 } = parts;
  if (nextYear !== undefined && nextYear !== (year + 1) % 100) return NaN;
  if (parts.week !== undefined) return startOfWeek(year, parts.week, 0);
  if (parts.sundayWeek !== undefined) return startOfWeek(year, parts.sundayWeek, 1);
  const date = new Date(Date.UTC(year + Number(month < firstMonth), month - 1, day));
  const exists = date.getUTCMonth() === month - 1 && hour <= 24 && minute < 60 && second < 60;
  return exists ? date.getTime() + hour * HOUR_MS + minute * MINUTE_MS + second * 1000 : NaN;
}

/** The reader gives NaN for a label that is not of the form. */
export function labelReader({ tokens, firstMonth }: LabelForm): (label: string) => number {
  const pattern = new RegExp(`^${tokens.map(patternOf).join('')}$`, 'iu');
  const variable = tokens.flatMap((token) => ('text' in token ? [] : token));
  return (label) => {
    const found = pattern.exec(label);
    if (!found) return NaN;
    const parts: Parts = {};
    for (const [i, token] of variable.entries()) {
      if ('months' in token) parts.month ??= monthNamed(found[i + 1], token.months);
      else parts[token.part] = Number(found[i + 1]);
    }
    return timeOf(parts, firstMonth);
  };
}

function partsAt({ tokens, hasHour24, firstMonth = 1 }: LabelForm, time: number): Record<Part, number> {
  const has = (part: Part): boolean => tokens.some((token) => 'part' in token && token.part === part);
  const isHour24 = hasHour24 && time % DAY_MS === 0;
  const date = new Date(isHour24 ? time - DAY_MS : time);
  const isWeekly = has('week') || has('sundayWeek');
  const month = date.getUTCMonth() + 1;
  // A week belongs to the year of its middle day.
  const year = new Date(date.getTime() + (isWeekly ? 3 * DAY_MS : 0)).getUTCFullYear() - Number(month < firstMonth);
  const week = 1 + Math.floor((time - firstWeekOf(year, Number(has('sundayWeek')))) / WEEK_MS);
  return {
    year,
    shortYear: year % 100,
    nextYear: (year + 1) % 100,
    half: Math.ceil(month / 6),
    quarter: Math.ceil(month / 3),
    month,
    week,
    sundayWeek: week,
    day: date.getUTCDate(),
    hour: isHour24 ? 24 : date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
  };
}

export function writeLabel(form: LabelForm, time: number): string {
  const parts = partsAt(form, time);
  const textOf = (token: Token): string => {
    if ('text' in token) return token.text;
    return 'months' in token
      ? token.months[(parts.month - 1 + (token.later ?? 0)) % 12]
      : String(parts[token.part]).padStart(token.digits, '0');
  };
  return form.tokens.map(textOf).join('');
}
