// Times as whole numbers of periods, so that the models need know nothing of dates.
import { DAY_MS as DAY, HOUR_MS as HOUR, MINUTE_MS as MINUTE } from '../../base/durations.js';
import { plural } from '../../base/text.js';
import { CLOCK_CHANGES, instantOf, snapTo, timeOfDay, wallTime } from '../../base/zones.js';
import { datesAround, dayIn, describeRule, monthOf, monthsAt, type DateRule } from './date-rules.js';
import { COLUMN_BREAK, writeLabel, type LabelForm } from './period-labels.js';
import { modulo } from './statistics.js';

export const WEEK = 7 * DAY;
export const YEAR = 365.25 * DAY;
export const MONTH = YEAR / 12;

export type Grid =
  | { unit: 'number'; step: number; phase: number }
  /** `open` lists the periods of a week that occur, where not all do. */
  | { unit: 'clock'; step: number; phase: number; open?: number[] }
  /** A month that is too short for `day` takes its last. */
  | { unit: 'month'; step: number; phase: number; day: number; clock: number }
  /** A period is `step` months from `phase`, and any date within it stands for it. The `rule` dates those to come. */
  | { unit: 'loose'; step: number; phase: number; rule: DateRule; clock: number };

export type Calendar = Grid & {
  /** The grid is one of this zone's clocks, less `ahead`. */
  zone?: { name: string; ahead: number };
  /** Where the table has labels, and no dates. */
  written?: LabelForm;
};

const goesByMonths = ({ unit }: Grid): boolean => unit === 'month' || unit === 'loose';

export const goesByDays = (grid: Grid): boolean =>
  goesByMonths(grid) || (grid.unit === 'clock' && grid.step % DAY === 0);

export const loosePeriod = ({ step, phase }: Pick<Grid, 'step' | 'phase'>, time: number): number =>
  Math.floor((monthsAt(time) - phase) / step);

function looseDate(grid: Grid & { unit: 'loose' }, period: number): number {
  const middle = grid.phase + (period + 0.5) * grid.step;
  const distance = (date: number): number => Math.abs(monthsAt(date) - middle);
  const dates = datesAround(grid.rule, Math.floor(middle)).filter((date) => loosePeriod(grid, date) === period);
  const [nearest = dayIn(Math.floor(middle), Math.ceil(30 * (middle % 1)) || 1)] = dates.sort(
    (a, b) => distance(a) - distance(b),
  );
  return nearest;
}

/** When a period begins, by the calendar's own clocks. */
export function gridTime(calendar: Grid, period: number): number {
  const { step, phase } = calendar;
  if (calendar.unit === 'loose') return looseDate(calendar, period) + calendar.clock;
  if (calendar.unit === 'month') return dayIn(period * step + phase, calendar.day) + calendar.clock;
  if (calendar.unit === 'number' || !calendar.open) return period * step + phase;
  const { open } = calendar;
  return Math.floor(period / open.length) * WEEK + open[modulo(period, open.length)] * step + phase;
}

function gridPeriod(calendar: Grid, time: number): number {
  if (calendar.unit === 'loose') return loosePeriod(calendar, time);
  const { step, phase } = calendar;
  let period = ((calendar.unit === 'month' ? monthOf(time) : time) - phase) / step;
  if (calendar.unit === 'clock' && calendar.open) {
    const { open } = calendar;
    period = Math.floor((time - phase) / WEEK) * open.length + open.indexOf(modulo(period, WEEK / step));
  }
  return Number.isInteger(period) && gridTime(calendar, period) === time ? period : NaN;
}

/** What the local clocks show when a period begins, as if that were UTC. */
export const localTime = (calendar: Calendar, period: number): number =>
  gridTime(calendar, period) + (calendar.zone?.ahead ?? 0);

export function timeAt(calendar: Calendar, period: number): number {
  const time = localTime(calendar, period);
  return calendar.zone ? instantOf(calendar.zone.name, time) : time;
}

/** NaN for a time that is none of the calendar's. An hour that the clocks repeat is one period. */
export function periodAt(calendar: Calendar, time: number): number {
  const { zone } = calendar;
  if (!zone) return gridPeriod(calendar, time);
  const wall = wallTime(zone.name, time) - zone.ahead;
  if (!goesByDays(calendar) || calendar.unit === 'loose') return gridPeriod(calendar, wall);
  const period = gridPeriod(calendar, snapTo(timeOfDay(gridTime(calendar, 0)), wall));
  return !Number.isNaN(period) && timeAt(calendar, period) === time ? period : NaN;
}

/** The period of this time, or of one that a clock change would make of it. */
export function periodNear(calendar: Calendar, time: number): number {
  const changes = goesByDays(calendar) ? [0, ...CLOCK_CHANGES] : [0];
  return changes.map((change) => periodAt(calendar, time + change)).find((period) => !Number.isNaN(period)) ?? NaN;
}

/** What to add to a period of `from`, near this one, for the same of `to`. NaN where their periods differ by more than a zone. */
export function periodShift(from: Calendar, to: Calendar, period: number): number {
  if (periodLength(from) !== periodLength(to)) return NaN;
  const round = from.unit === 'clock' ? (from.open?.length ?? 1) : 12;
  const periods = Array.from({ length: 2 * round + 7 }, (_, i) => period + i);
  const shifts = periods.map((period) => periodNear(to, timeAt(from, period)) - period);
  // Hours by a local clock and hours by UTC part at a clock change.
  return shifts.every((shift) => Math.abs(shift - shifts[0]) * periodLength(to) <= (from.zone || to.zone ? HOUR : 0))
    ? shifts[0]
    : NaN;
}

/**
 * The times of the periods after `end`, each with the step of the forecast that is its value. Across a clock change, hours
 * follow one another as they really do, and each takes the step of its time by the clock. `lastTime` is that of the last value.
 */
export function comingTimes(
  calendar: Calendar,
  end: number,
  horizon: number,
  lastTime = NaN,
): { time: number; step: number }[] {
  const steps = Array.from({ length: horizon }, (_, step) => step);
  if (!calendar.zone || goesByDays(calendar) || calendar.step > HOUR || ('open' in calendar && calendar.open))
    return steps.map((step) => ({ time: timeAt(calendar, end + 1 + step), step }));
  const from = periodAt(calendar, lastTime) === end ? lastTime : timeAt(calendar, end);
  const day = DAY / calendar.step;
  return steps.map((count) => {
    const time = from + (count + 1) * calendar.step;
    const step = periodAt(calendar, time) - end - 1;
    const dayBefore = step >= day ? step - day : horizon - 1;
    return { time, step: step < horizon ? Math.max(0, step) : dayBefore };
  });
}

function weekdaysOf({ step, phase, open = [] }: Calendar & { unit: 'clock' }): Set<number> {
  return new Set(open.map((slot) => new Date(slot * step + phase).getUTCDay()));
}

/** The lengths of the cycles that such data can have, shortest first. The first is the seasonal naive forecast's. */
export function seasonsOf(calendar: Calendar): number[] {
  const { step } = calendar;
  let lengths: number[] = [];
  if (goesByMonths(calendar)) lengths = [12 / step];
  if (calendar.unit === 'clock') {
    const week = calendar.open?.length ?? WEEK / step;
    const day = week / (calendar.open ? weekdaysOf(calendar).size : 7);
    lengths = step < DAY ? [day, week] : [week, 52 * week];
  }
  return lengths.filter((length) => Number.isInteger(length) && length > 1);
}

/** Without the year of days, which is too long a season to give each of its periods an index. */
export function shortSeasons(calendar: Calendar): number[] {
  const seasons = seasonsOf(calendar);
  return seasons.filter((length) => length !== 52 * seasons[0]);
}

/** How many periods a year has, by whole weeks where periods are days or shorter. Undefined for plain numbers. */
export function yearLength(calendar: Calendar): number | undefined {
  if (calendar.unit === 'number') return undefined;
  if (calendar.unit !== 'clock') return 12 / calendar.step;
  return Math.round(52 * (calendar.open?.length ?? WEEK / calendar.step));
}

/** In milliseconds, or for plain numbers in those. */
export const periodLength = (calendar: Calendar): number => calendar.step * (goesByMonths(calendar) ? MONTH : 1);

function describeGrid(calendar: Grid): string {
  const { step } = calendar;
  if (calendar.unit === 'number') return String(step);
  if (calendar.unit === 'loose')
    return `${step < 1 ? `1/${1 / step} month` : plural(step, 'month')}, ${describeRule(calendar.rule)}`;
  if (calendar.unit === 'month') {
    const length = step % 12 === 0 ? plural(step / 12, 'year') : plural(step, 'month');
    return calendar.day === 31 ? `${length}, at month ends` : length;
  }
  const units = Object.entries({ week: WEEK, day: DAY, hour: HOUR, minute: MINUTE, second: 1000 });
  const [unit, size] = units.find(([, each]) => step % each === 0) ?? ['millisecond', 1];
  const length = plural(step / size, unit);
  if (!calendar.open) return length;
  const days = weekdaysOf(calendar);
  if (step === DAY && days.size === 5 && !days.has(0) && !days.has(6)) return `${length}, on weekdays only`;
  return `${length}, ${calendar.open.length} times a week`;
}

/** Such as "1 week", or "3 months, at month ends". */
export function describeCalendar(calendar: Calendar): string {
  return describeGrid(calendar) + (calendar.zone ? `, by the clocks of ${calendar.zone.name}` : '');
}

export function describeTime(time: number, { unit, written }: Partial<Pick<Calendar, 'unit' | 'written'>>): string {
  if (unit === 'number') return String(time);
  if (written) return writeLabel(written, time).replaceAll(COLUMN_BREAK, ' ');
  return new Date(time)
    .toISOString()
    .replace(/(T00:00:00)?\.000Z$/, '')
    .replace('T', ' ');
}

export const describePeriod = (calendar: Calendar, period: number): string =>
  describeTime(localTime(calendar, period), calendar);

/** Where a period lies in its day, week, month and year. A part that this calendar does not move through is 0. */
export function datePartsAt(calendar: Calendar, period: number): number[] {
  if (calendar.unit === 'number') return [0, 0, 0, 0];
  if (calendar.unit === 'loose') return [0, 0, modulo(period * calendar.step, 1), modulo(period * calendar.step, 12)];
  const time = gridTime(calendar, period);
  const date = new Date(time);
  if (calendar.unit === 'month') return [0, 0, 0, date.getUTCMonth()];
  if (calendar.step < DAY) return [modulo(time, DAY), (date.getUTCDay() + 6) % 7, 0, 0];
  return [0, (date.getUTCDay() + 6) % 7, date.getUTCDate(), 31 * date.getUTCMonth() + date.getUTCDate()];
}
