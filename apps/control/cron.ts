import { UsageError } from '../../src/base/errors.js';

/** The values of each field at which a cron line fires. Months count from 1, and weekdays from Sunday as 0. */
export type Cron = Record<'minute' | 'hour' | 'day' | 'month' | 'weekday', number[]>;

export const MONTH_NAMES = [
  'JANUARY',
  'FEBRUARY',
  'MARCH',
  'APRIL',
  'MAY',
  'JUNE',
  'JULY',
  'AUGUST',
  'SEPTEMBER',
  'OCTOBER',
  'NOVEMBER',
  'DECEMBER',
] as const;
export const WEEKDAY_NAMES = ['SUNDAY', 'MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY'] as const;

const SHORTHANDS = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
]);

export function badCron(line: string | undefined, cause: string): UsageError {
  return new UsageError(
    `The cron line "${line}" ${cause}. Give minute, hour, day, month and weekday, as in "0 4 * * *".`,
  );
}

export function numbersFrom(first: number, last: number, step = 1): number[] {
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, at) => first + at * step);
}

/** Undefined where the text is not valid. `names` stand for the numbers from `least` on. */
function valuesOf(text: string, least: number, most: number, names: readonly string[] = []): number[] | undefined {
  const numberOf = (word: string): number => {
    const named = word.length >= 2 ? names.findIndex((name) => name.startsWith(word.toUpperCase())) : -1;
    return named >= 0 ? least + named : Number(/^\d+$/.exec(word)?.[0]);
  };
  const values: number[] = [];
  for (const part of text.split(',')) {
    const [, from, to, step] = /^(\*|\w+)(?:-(\w+))?(?:\/(\d+))?$/.exec(part) ?? [];
    if (!from) return undefined;
    const first = from === '*' ? least : numberOf(from);
    const openEnd = from === '*' || step ? most : first;
    const last = to ? numberOf(to) : openEnd;
    if (!(least <= first && first <= last && last <= most && Number(step ?? 1) > 0)) return undefined;
    values.push(...numbersFrom(first, last, Number(step ?? 1)));
  }
  return [...new Set(values)];
}

/** Takes only a line that means the same to every cron. */
export function parseCron(line: string): Cron {
  const fields = (SHORTHANDS.get(line.trim()) ?? line).trim().split(/\s+/);
  if (fields.length !== 5) throw badCron(line, 'is not valid (it does not have five fields)');
  const read = (at: number, name: string, least: number, most: number, names?: readonly string[]): number[] => {
    const values = valuesOf(fields[at], least, most, names);
    if (!values) throw badCron(line, `is not valid ("${fields[at]}" is no ${name} from ${least} to ${most})`);
    return values;
  };
  const cron = {
    minute: read(0, 'minute', 0, 59),
    hour: read(1, 'hour', 0, 23),
    day: read(2, 'day', 1, 31),
    month: read(3, 'month', 1, 12, MONTH_NAMES),
    // Sunday is both 0 and 7.
    weekday: [...new Set(read(4, 'weekday', 0, 7, WEEKDAY_NAMES).map((weekday) => weekday % 7))],
  };
  if (fields[2] !== '*' && fields[4] !== '*')
    throw new UsageError(
      `The cron line "${line}" gives both a day of the month and a weekday. Cron would fire on either, and Temporal only on both. Make one of them *, and use two schedules if you need either.`,
    );
  return cron;
}
