// DateParts, from the text of a date: ISO 8601, or the format of the training file.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../base/durations.js';
import { formatted } from '../../connectors/files/date-types.js';
import type { Field } from '../../data/field.js';
import type { DatePart } from '../features/date-parts.js';
import type { Graph } from './graph.js';
import { fieldsIn, matches, onlyMatching, requireRead } from './text.js';

type Value = string | number;

/** Days are counted from 1 March of the year 0, so that none is negative and a leap day ends its year. */
const DAYS_TO_1970 = 719_468;
const ISO = String.raw`\d{4}-\d\d?-\d\d?([ T]\d\d?:\d\d(Z|:\d\d(\.\d+)?(Z|[+-]\d\d(:\d\d)?)?)?)?`;
const MONTHS = 'January February March April May June July August September October November December'.split(' ');

/** The proleptic Gregorian calendar, by Howard Hinnant's formulas. */
class Calendar {
  constructor(private readonly graph: Graph) {}

  /** The sum of each value times its factor. */
  sum(...terms: [factor: number, value: Value][]): string {
    const products = terms.map(([factor, value]) => this.graph.op('Mul', [value, factor]));
    return products.reduce((total, term) => this.graph.op('Add', [total, term]));
  }

  /** Rounds down, for a value that is not negative. */
  divide(value: string, by: number): string {
    return this.graph.cast(this.graph.cast(this.graph.op('Div', [value, by]), 'int64'), 'double');
  }

  remainder(value: string, by: number): string {
    return this.sum([1, value], [-by, this.divide(value, by)]);
  }

  private leapDays(years: string): string {
    return this.sum([1, this.divide(years, 4)], [-1, this.divide(years, 100)], [1, this.divide(years, 400)]);
  }

  private daysBefore(monthFromMarch: string): string {
    return this.divide(this.sum([153, monthFromMarch], [2, 1]), 5);
  }

  dayNumber(year: string, month: Value, day: Value): string {
    const months = this.sum([12, year], [1, month], [-3, 1]);
    const years = this.divide(months, 12);
    return this.sum(
      [365, years],
      [1, this.leapDays(years)],
      [1, this.daysBefore(this.remainder(months, 12))],
      [1, day],
      [-1, 1],
    );
  }

  dateOf(days: string): Record<'year' | 'month' | 'day' | 'dayOfYear', string> {
    const ofEra = this.remainder(days, 146_097);
    const evened = this.sum(
      [1, ofEra],
      [-1, this.divide(ofEra, 1460)],
      [1, this.divide(ofEra, 36_524)],
      [-1, this.divide(ofEra, 146_096)],
    );
    const years = this.sum([400, this.divide(days, 146_097)], [1, this.divide(evened, 365)]);
    const fromMarch = this.sum([1, days], [-365, years], [-1, this.leapDays(years)]);
    const monthFromMarch = this.divide(this.sum([5, fromMarch], [2, 1]), 153);
    const months = this.sum([12, years], [1, monthFromMarch], [2, 1]);
    const year = this.divide(months, 12);
    return {
      year,
      month: this.sum([1, this.remainder(months, 12)], [1, 1]),
      day: this.sum([1, fromMarch], [-1, this.daysBefore(monthFromMarch)], [1, 1]),
      dayOfYear: this.sum([1, days], [-1, this.dayNumber(year, 1, 1)], [1, 1]),
    };
  }

  /** Milliseconds since the first day, or NaN where the calendar has no such date. */
  timeOf([year, month, day, hour, minute, second]: Value[]): string {
    const { graph } = this;
    const days = this.dayNumber(year as string, month, day);
    const found = this.dateOf(days);
    const exists = graph.op('And', [graph.op('Equal', [found.month, month]), graph.op('Equal', [found.day, day])]);
    // The small addition keeps 0.57 seconds from becoming 569 milliseconds.
    const milliseconds = this.divide(this.sum([1000, second], [1e-7, 1]), 1);
    return graph.where(exists, this.sum([DAY_MS, days], [HOUR_MS, hour], [MINUTE_MS, minute], [1, milliseconds]), NaN);
  }
}

function isoTime(graph: Graph, calendar: Calendar, text: string): string {
  const known = onlyMatching(graph, text, ISO, '0001-00-00');
  const fields = fieldsIn(graph, known, [...'-T:Z+'], 8).map((field) => graph.cast(field, 'double'));
  const offset = calendar.sum([HOUR_MS, fields[6]], [MINUTE_MS, fields[7]]);
  const sign = graph.where(matches(graph, known, String.raw`.*\+.*`), -1, 1);
  return graph.op('Add', [calendar.timeOf(fields), graph.op('Mul', [offset, sign])]);
}

function monthNamed(graph: Graph, name: string): string {
  const spellings = MONTHS.flatMap((month, i) =>
    [month, month.slice(0, 3)].flatMap((spelling) =>
      [spelling, spelling.toLowerCase(), spelling.toUpperCase()].map((key) => [key, i + 1] as const),
    ),
  );
  const numbers = new Map(spellings);
  const table = { keys_strings: { strings: [...numbers.keys()] }, values_int64s: { ints: [...numbers.values()] } };
  return graph.cast(graph.op('LabelEncoder', [name], { ...table, default_int64: 0 }), 'double');
}

/** Undefined for a format whose parts do not stand apart. */
function formattedTime(graph: Graph, calendar: Calendar, text: string, format: string): string | undefined {
  const { pattern } = formatted(format);
  const plain = format.replaceAll('%-', '%');
  if (pattern === '.*' || /%\w%/.test(plain)) return undefined;
  const parts: string[] = plain.match(/(?<=%)\w/g) ?? [];
  const separators = [...new Set(plain.replace(/%\w| /g, ''))];
  const known = onlyMatching(graph, text, pattern, '1');
  const fields = fieldsIn(graph, known, separators, parts.length);
  const fieldOf = (part: string): string | undefined =>
    parts.includes(part) ? fields[parts.indexOf(part)] : undefined;
  const number = (part: string): string | undefined => {
    const field = fieldOf(part);
    return field && graph.cast(field, 'double');
  };

  const short = number('y');
  const name = fieldOf('b') ?? fieldOf('B');
  const clock = number('I');
  const year = short ? graph.op('Add', [short, graph.where(graph.op('Less', [short, 69]), 2000, 1900)]) : number('Y');
  const month = name ? monthNamed(graph, name) : number('m');
  if (!year || !month) return undefined;
  const isLate = (): string => graph.where(matches(graph, known, '(?i).*pm.*'), 12, 0);
  const hour = clock ? graph.op('Add', [calendar.remainder(clock, 12), isLate()]) : number('H');
  const time = calendar.timeOf([year, month, number('d') ?? 1, hour ?? 0, number('M') ?? 0, number('S') ?? 0]);
  return graph.where(matches(graph, text, pattern), time, NaN);
}

export function dateParts(graph: Graph, { name, format }: Field, text: string, wanted: DatePart[]): string[] {
  const calendar = new Calendar(graph);
  const inFormat = format && formattedTime(graph, calendar, text, format);
  const iso = isoTime(graph, calendar, text);
  const read = requireRead(graph, text, inFormat ? graph.filled(inFormat, iso) : iso, name);
  const time = graph.filled(read, DAYS_TO_1970 * DAY_MS);
  const days = calendar.divide(time, DAY_MS);
  const date = calendar.dateOf(days);
  // The first day was a Wednesday.
  const fromMonday = (): string => calendar.remainder(calendar.sum([1, days], [2, 1]), 7);
  const parts: Record<DatePart, () => string> = {
    year: () => date.year,
    quarter: () => calendar.divide(calendar.sum([1, date.month], [2, 1]), 3),
    month: () => date.month,
    week() {
      const thursday = calendar.dateOf(calendar.sum([1, days], [-1, fromMonday()], [3, 1]));
      return calendar.divide(calendar.sum([1, thursday.dayOfYear], [6, 1]), 7);
    },
    day: () => date.day,
    dayOfWeek: () => calendar.sum([1, fromMonday()], [1, 1]),
    dayOfYear: () => date.dayOfYear,
    hour: () => calendar.divide(calendar.remainder(time, DAY_MS), HOUR_MS),
    minute: () => calendar.divide(calendar.remainder(time, HOUR_MS), MINUTE_MS),
    epochDays: () => graph.op('Div', [graph.op('Sub', [time, DAYS_TO_1970 * DAY_MS]), DAY_MS]),
  };
  return wanted.map((part) => graph.where(graph.op('IsNaN', [read]), NaN, parts[part]()));
}
