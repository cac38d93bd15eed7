// Times as whole numbers of periods, so that the models need know nothing of dates.
import { valueFor } from '../../base/maps.js';
import { plural } from '../../base/text.js';
import { CLOCK_CHANGES, findLocalClock, instantOf, snapTo, timeOfDay, wallTime } from './zones.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
/** With fewer neighbours than this one period apart, the times only happen to lie on a fine grid. */
const LEAST_ADJACENT = 0.1;
/** How full a week's open periods must be, to believe that the others are closed and not merely missing. */
const LEAST_FILLED = 0.8;

type Grid =
  | { unit: 'number'; step: number; phase: number }
  /** `open` lists the periods of a week that occur, where not all do. */
  | { unit: 'clock'; step: number; phase: number; open?: number[] }
  /** A month that is too short for `day` takes its last. */
  | { unit: 'month'; step: number; phase: number; day: number; clock: number };

/** With a `zone`, the grid is one of that zone's clocks, less `ahead`. Its periods are then days or longer. */
export type Calendar = Grid & { zone?: { name: string; ahead: number } };

const modulo = (value: number, by: number): number => ((value % by) + by) % by;
const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
const stepOf = (values: number[]): number => values.reduce((step, value) => gcd(value - values[0], step), 0);

function monthOf(time: number): number {
  const date = new Date(time);
  return 12 * date.getUTCFullYear() + date.getUTCMonth();
}

function gridTime(calendar: Grid, period: number): number {
  const { step, phase } = calendar;
  if (calendar.unit === 'month') {
    const month = period * step + phase;
    const dayOf = (day: number, later = 0): number => new Date(0).setUTCFullYear(0, month + later, day);
    return Math.min(dayOf(calendar.day), dayOf(0, 1)) + calendar.clock;
  }
  if (calendar.unit === 'number' || !calendar.open) return period * step + phase;
  const { open } = calendar;
  return Math.floor(period / open.length) * WEEK + open[modulo(period, open.length)] * step + phase;
}

function gridPeriod(calendar: Grid, time: number): number {
  const { step, phase } = calendar;
  let period = ((calendar.unit === 'month' ? monthOf(time) : time) - phase) / step;
  if (calendar.unit === 'clock' && calendar.open) {
    const { open } = calendar;
    period = Math.floor((time - phase) / WEEK) * open.length + open.indexOf(modulo(period, WEEK / step));
  }
  return Number.isInteger(period) && gridTime(calendar, period) === time ? period : NaN;
}

export function timeAt(calendar: Calendar, period: number): number {
  const { zone } = calendar;
  const time = gridTime(calendar, period);
  return zone ? instantOf(zone.name, time + zone.ahead) : time;
}

/** NaN for a time that is none of the calendar's. */
export function periodAt(calendar: Calendar, time: number): number {
  const { zone } = calendar;
  if (!zone) return gridPeriod(calendar, time);
  const clock = timeOfDay(gridTime(calendar, 0));
  const period = gridPeriod(calendar, snapTo(clock, wallTime(zone.name, time) - zone.ahead));
  return !Number.isNaN(period) && timeAt(calendar, period) === time ? period : NaN;
}

const goesByDays = ({ unit, step }: Calendar): boolean => unit === 'month' || (unit === 'clock' && step % DAY === 0);

/** The period of this time, or of one that a clock change would make of it. */
function periodNear(calendar: Calendar, time: number): number {
  const changes = goesByDays(calendar) ? [0, ...CLOCK_CHANGES] : [0];
  return changes.map((change) => periodAt(calendar, time + change)).find((period) => !Number.isNaN(period)) ?? NaN;
}

/** A trained calendar for these times, which may lie across a clock change that training did not see. Periods keep their numbers. */
export function followClocks(calendar: Calendar, given: Float64Array): Calendar {
  if (!goesByDays(calendar)) return calendar;
  const times = [...new Set(given)].sort((a, b) => a - b);
  if (times.every((time) => !Number.isNaN(periodAt(calendar, time)))) return calendar;
  const period = periodNear(calendar, times[0]);
  if (Number.isNaN(period)) return calendar;
  const { zone, clock } = findLocalClock(times) ?? { zone: 'UTC', clock: timeOfDay(times[0]) };
  const ahead = snapTo(clock, wallTime(zone, times[0])) - gridTime(calendar, period);
  return { ...calendar, zone: { name: zone, ahead } };
}

/** What to add to a period of `from`, near this one, for the same of `to`. NaN where their periods differ by more than a zone. */
export function periodShift(from: Calendar, to: Calendar, period: number): number {
  if (from.unit !== to.unit || from.step !== to.step) return NaN;
  const round = from.unit === 'clock' ? (from.open?.length ?? 1) : 12;
  const periods = Array.from({ length: 2 * round + 7 }, (_, i) => period + i);
  const shifts = new Set(periods.map((period) => periodNear(to, timeAt(from, period)) - period));
  return shifts.size === 1 ? [...shifts][0] : NaN;
}

function monthly(times: number[]): Calendar | undefined {
  const months = times.map(monthOf);
  const step = stepOf(months);
  const latestDay = times.reduce((day, time) => Math.max(day, new Date(time).getUTCDate()), 1);
  const shared = { unit: 'month', step, phase: modulo(months[0], step), clock: modulo(times[0], DAY) } as const;
  return [31, latestDay]
    .map((day) => ({ ...shared, day }))
    .find((calendar) => times.every((time) => !Number.isNaN(periodAt(calendar, time))));
}

function byClock(times: number[]): Calendar {
  const step = stepOf(times);
  const plain = { unit: 'clock', step, phase: modulo(times[0], step) } as const;
  if (DAY % step !== 0 || step < MINUTE) return plain;
  const slots = times.map((time) => modulo(periodAt(plain, time), WEEK / step));
  const open = [...new Set(slots)].sort((a, b) => a - b);
  const partial = { ...plain, open };
  const periods = periodAt(partial, times[times.length - 1]) - periodAt(partial, times[0]) + 1;
  const isClosedAtTimes = open.length < WEEK / step && periods >= 2 * open.length;
  return isClosedAtTimes && times.length >= LEAST_FILLED * periods ? partial : plain;
}

function byDates(times: number[]): Calendar {
  const local = findLocalClock(times);
  if (!local) return monthly(times) ?? byClock(times);
  const walls = times.map((time) => snapTo(local.clock, wallTime(local.zone, time)));
  return { ...(monthly(walls) ?? byClock(walls)), zone: { name: local.zone, ahead: 0 } };
}

/** Takes each series' times in order, at least two distinct in all. Undefined where they are not evenly spaced. */
export function findCalendar(series: Float64Array[], areNumbers: boolean): Calendar | undefined {
  const distinct = new Set<number>();
  for (const seriesTimes of series) for (const time of seriesTimes) distinct.add(time);
  const times = [...distinct].sort((a, b) => a - b);
  const step = stepOf(times);
  const calendar: Calendar = areNumbers ? { unit: 'number', step, phase: modulo(times[0], step) } : byDates(times);
  const periods = new Map(times.map((time) => [time, periodAt(calendar, time)]));
  let pairs = 0;
  let adjacent = 0;
  for (const seriesTimes of series) {
    pairs += Math.max(0, seriesTimes.length - 1);
    for (let i = 1; i < seriesTimes.length; i++)
      if (valueFor(periods, seriesTimes[i]) - valueFor(periods, seriesTimes[i - 1]) === 1) adjacent++;
  }
  return adjacent >= LEAST_ADJACENT * pairs ? calendar : undefined;
}

function weekdaysOf({ step, phase, open = [] }: Calendar & { unit: 'clock' }): Set<number> {
  return new Set(open.map((slot) => new Date(slot * step + phase).getUTCDay()));
}

/** The lengths of the cycles that such data can have, shortest first. The first is the seasonal naive forecast's. */
export function seasonsOf(calendar: Calendar): number[] {
  const { step } = calendar;
  let lengths: number[] = [];
  if (calendar.unit === 'month') lengths = [12 / step];
  if (calendar.unit === 'clock') {
    const week = calendar.open?.length ?? WEEK / step;
    const day = week / (calendar.open ? weekdaysOf(calendar).size : 7);
    lengths = step < DAY ? [day, week] : [week, 52 * week];
  }
  return lengths.filter((length) => Number.isInteger(length) && length > 1);
}

function describeGrid(calendar: Grid): string {
  const { step } = calendar;
  if (calendar.unit === 'number') return String(step);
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

export function describeTime(time: number, areNumbers: boolean): string {
  if (areNumbers) return String(time);
  return new Date(time)
    .toISOString()
    .replace(/(T00:00:00)?\.000Z$/, '')
    .replace('T', ' ');
}

export function describePeriod(calendar: Calendar, period: number): string {
  return describeTime(gridTime(calendar, period) + (calendar.zone?.ahead ?? 0), calendar.unit === 'number');
}

/** Where a period lies in its day, week, month and year. A part that this calendar does not move through is 0. */
export function datePartsAt(calendar: Calendar, period: number): number[] {
  if (calendar.unit === 'number') return [0, 0, 0, 0];
  const time = gridTime(calendar, period);
  const date = new Date(time);
  if (calendar.unit === 'month') return [0, 0, 0, date.getUTCMonth()];
  if (calendar.step < DAY) return [modulo(time, DAY), (date.getUTCDay() + 6) % 7, 0, 0];
  return [0, (date.getUTCDay() + 6) % 7, date.getUTCDate(), 31 * date.getUTCMonth() + date.getUTCDate()];
}
