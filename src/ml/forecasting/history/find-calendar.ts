// Tells the calendar from the times that a table has.
import { DAY_MS, MINUTE_MS } from '../../../base/durations.js';
import { groupBy } from '../../../base/groups.js';
import { valueFor } from '../../../base/maps.js';
import { findLocalClock, snapTo, timeOfDay, wallTime } from '../../../base/zones.js';
import {
  MONTH,
  WEEK,
  goesByDays,
  gridTime,
  loosePeriod,
  periodAt,
  periodNear,
  type Calendar,
  type Grid,
} from '../calendar.js';
import { findDateRule, monthOf, monthsAt } from '../date-rules.js';
import { commonest, gapsBetween, median, modulo, sumOf } from '../statistics.js';

/** With fewer neighbours than this one period apart, the times only happen to lie on a fine grid. */
const LEAST_ADJACENT = 0.1;
/** Any dates fit loose months, so those must follow one another more often. */
const LEAST_ADJACENT_IF_LOOSE = 0.7;
/** How full a week's open periods must be, to believe that the others are closed and not merely missing. */
const LEAST_FILLED = 0.8;
/** A time of the week that occurs once, where others occur so often, is a slip. */
const OFTEN = 8;
/** In months. */
const LOOSE_STEPS = [1 / 3, 1 / 2, 1, 2, 3, 4, 6, 12];
/** The share of the times that may lie off the calendar. */
export const MOST_OFF = 0.1;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
const stepOf = (values: number[]): number => values.reduce((step, value) => gcd(value - values[0], step), 0);
const inOrder = (times: Iterable<number>): number[] => [...new Set(times)].sort((a, b) => a - b);

function monthly(times: number[]): Grid | undefined {
  const months = times.map(monthOf);
  const step = stepOf(months);
  const latestDay = times.reduce((day, time) => Math.max(day, new Date(time).getUTCDate()), 1);
  const shared = { unit: 'month', step, phase: modulo(months[0], step), clock: timeOfDay(times[0]) } as const;
  return [31, latestDay]
    .map((day) => ({ ...shared, day }))
    .find((calendar) => times.every((time) => !Number.isNaN(periodAt(calendar, time))));
}

function byClock(times: number[]): Grid {
  const step = stepOf(times);
  const plain = { unit: 'clock', step, phase: modulo(times[0], step) } as const;
  if (DAY_MS % step !== 0 || step < MINUTE_MS) return plain;
  const slots = [...groupBy(times, (time) => modulo(periodAt(plain, time), WEEK / step))];
  const isBusy = median(slots.map(([, inSlot]) => inSlot.length)) >= OFTEN;
  const used = slots.filter(([, inSlot]) => inSlot.length > 1 || !isBusy);
  if (used.length < slots.length) return byClock(inOrder(used.flatMap(([, inSlot]) => inSlot)));
  const open = inOrder(slots.map(([slot]) => slot));
  const partial = { ...plain, open };
  const periods = periodAt(partial, times[times.length - 1]) - periodAt(partial, times[0]) + 1;
  const isClosedAtTimes = open.length < WEEK / step && periods >= 2 * open.length;
  return isClosedAtTimes && times.length >= LEAST_FILLED * periods ? partial : plain;
}

function withDateRule(grid: Pick<Grid, 'step' | 'phase'>, times: number[]): Grid {
  const { step, phase } = grid;
  const dates = times.map((time) => time - timeOfDay(time));
  const rule = findDateRule(dates, (date) => modulo(loosePeriod(grid, date), Math.ceil(1 / step)));
  return { unit: 'loose', step, phase, rule, clock: commonest(times.map(timeOfDay)) };
}

/** Periods that lie around the dates, or else are calendar months, so that no series has two dates in one. */
function looseMonths(times: number[], series: number[][]): Grid | undefined {
  const gap = median(series.flatMap(gapsBetween)) / MONTH;
  const step = LOOSE_STEPS.find((months) => Math.abs(gap / months - 1) < 0.2);
  if (!step) return undefined;
  const angles = times.map((time) => (2 * Math.PI * monthsAt(time)) / step);
  const usual = (step * Math.atan2(sumOf(angles.map(Math.sin)), sumOf(angles.map(Math.cos)))) / (2 * Math.PI);
  const keepsApart = (phase: number): boolean =>
    series.every(
      (seriesTimes) => !gapsBetween(seriesTimes.map((time) => loosePeriod({ step, phase }, time))).includes(0),
    );
  const phase = [usual - step / 2, 0].find(keepsApart);
  return phase === undefined ? undefined : withDateRule({ step, phase }, times);
}

/** The grid of the most common gap, if few times lie off it. */
function usualGrid(times: number[], areNumbers: boolean): Grid | undefined {
  const step = commonest(gapsBetween(times));
  const phase = commonest(times.map((time) => modulo(time, step)));
  const on = times.filter((time) => modulo(time, step) === phase);
  if (on.length < (1 - MOST_OFF) * times.length) return undefined;
  return areNumbers ? { unit: 'number', step, phase } : byClock(on);
}

const exactGrid = (times: number[]): Grid => monthly(times) ?? byClock(times);

/** Likeliest first. Each is made only if those before it do not fit. */
function* calendarsFor(series: number[][], areNumbers: boolean, zone?: string): Generator<Calendar | undefined> {
  const times = inOrder(series.flat());
  if (areNumbers) {
    const step = stepOf(times);
    yield { unit: 'number', step, phase: modulo(times[0], step) };
    yield usualGrid(times, true);
    return;
  }
  const walls = (name: string, seriesTimes: number[]): number[] =>
    inOrder(seriesTimes.map((time) => wallTime(name, time)));
  if (zone) yield { ...exactGrid(walls(zone, times)), zone: { name: zone, ahead: 0 } };
  const local = findLocalClock(times);
  if (local) {
    const days = times.map((time) => snapTo(local.clock, wallTime(local.zone, time)));
    yield { ...exactGrid(days), zone: { name: local.zone, ahead: 0 } };
  }
  yield exactGrid(times);
  yield usualGrid(times, false);
  const name = zone ?? local?.zone;
  const loose = name
    ? looseMonths(
        walls(name, times),
        series.map((seriesTimes) => walls(name, seriesTimes)),
      )
    : looseMonths(times, series);
  yield loose && name ? { ...loose, zone: { name, ahead: 0 } } : loose;
}

/**
 * Takes each series' distinct times in order, at least two in all, and the zone of their clocks where that is known.
 * Undefined where they are not evenly spaced.
 */
export function findCalendar(series: number[][], areNumbers: boolean, zone?: string): Calendar | undefined {
  const times = inOrder(series.flat());
  for (const calendar of calendarsFor(series, areNumbers, zone)) {
    if (!calendar) continue;
    const periods = new Map(times.map((time) => [time, periodAt(calendar, time)]));
    const gaps = series.flatMap((seriesTimes) => gapsBetween(seriesTimes.map((time) => valueFor(periods, time))));
    const least = calendar.unit === 'loose' ? LEAST_ADJACENT_IF_LOOSE : LEAST_ADJACENT;
    if (gaps.filter((gap) => gap === 1).length >= least * gaps.length) return calendar;
  }
  return undefined;
}

/** A trained calendar for these times, which may show a clock change or a 53rd week that training did not see. Periods keep their numbers. */
export function followTimes(calendar: Calendar, given: Iterable<number>, shown?: string): Calendar {
  if (!goesByDays(calendar))
    return calendar.zone && shown ? { ...calendar, zone: { name: shown, ahead: 0 } } : calendar;
  const times = inOrder(given);
  if (calendar.unit === 'loose') {
    const dates = times.map((time) => wallTime(calendar.zone?.name ?? 'UTC', time));
    const isForeseen = dates.slice(-3).every((date) => gridTime(calendar, loosePeriod(calendar, date)) === date);
    return isForeseen || dates.length < 12 / calendar.step
      ? calendar
      : { ...calendar, ...withDateRule(calendar, dates) };
  }
  if (times.every((time) => !Number.isNaN(periodAt(calendar, time)))) return calendar;
  if (!times.every((time) => !Number.isNaN(periodNear(calendar, time)))) return calendar;
  const { zone, clock } = findLocalClock(times) ?? { zone: 'UTC', clock: timeOfDay(times[0]) };
  const ahead = snapTo(clock, wallTime(zone, times[0])) - gridTime(calendar, periodNear(calendar, times[0]));
  return { ...calendar, zone: { name: zone, ahead } };
}
