// When a cron line fires, in Temporal's terms. Left to itself, Temporal drops a time of day that the clocks skip, and may
// fire twice at one that they repeat. So those hours are cut out of the calendar, and their ticks given as instants.
import type { CalendarSpec, IntervalSpec, ScheduleSpec } from '@temporalio/client';
import { aheadOfUtc } from '../../src/base/dates.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../src/base/durations.js';
import { groupBy } from '../../src/base/groups.js';
import { MONTH_NAMES, WEEKDAY_NAMES, numbersFrom, type Cron } from './cron.js';

/** The changes of the clocks in so many years before and after this one are seen to. A caretaker renews that each year. */
const YEARS_AROUND = 10;
/** Those that Temporal's calendars can name. */
const ALL_YEARS = numbersFrom(2000, 2099);

type Calendar = Cron & { year: number[] };
type Hole = Pick<Calendar, 'year' | 'month' | 'day' | 'hour'>;

/** At the instant `at`, the clocks go from being `before` ahead of UTC to being `after` ahead. */
interface ClockChange {
  at: number;
  before: number;
  after: number;
}

function* clockChanges(timeZone: string, from: number, to: number): Generator<ClockChange> {
  for (let start = from; start < to; start += 7 * DAY_MS) {
    let early = start;
    let late = start + 7 * DAY_MS;
    const before = aheadOfUtc(early, timeZone);
    const after = aheadOfUtc(late, timeZone);
    if (before === after) continue;
    while (late - early > MINUTE_MS) {
      const middle = early + Math.floor((late - early) / MINUTE_MS / 2) * MINUTE_MS;
      if (aheadOfUtc(middle, timeZone) === before) early = middle;
      else late = middle;
    }
    yield { at: late, before, after };
  }
}

/** The hours that a change skips or repeats, in whole or in part. Each is a clock's reading, written as if in UTC. */
function hoursOf({ at, before, after }: ClockChange): Date[] {
  const first = at + Math.min(before, after);
  const end = at + Math.max(before, after);
  return numbersFrom(Math.floor(first / HOUR_MS), Math.ceil(end / HOUR_MS) - 1).map((hour) => new Date(hour * HOUR_MS));
}

function firesIn({ hour, day, month, weekday }: Cron, clock: Date): boolean {
  const isDay = day.includes(clock.getUTCDate()) && weekday.includes(clock.getUTCDay());
  return isDay && month.includes(clock.getUTCMonth() + 1) && hour.includes(clock.getUTCHours());
}

/** A repeated time means its first occurrence. A skipped one moves on with the clocks, or back if that ends its day. */
function instantOf(clock: number, { at, before, after }: ClockChange): number {
  const dayOf = (reading: number): number => Math.floor(reading / DAY_MS);
  const isPast = clock >= at + Math.max(before, after);
  const isSkipped = clock >= at + before && clock < at + after;
  const leavesItsDay = isSkipped && dayOf(clock + after - before) !== dayOf(clock);
  return clock - (isPast || leavesItsDay ? after : before);
}

/** The calendars that together have all the times of this one, but for those in the hole. */
function without(calendar: Calendar, hole: Hole): Calendar[] {
  const rest: Calendar[] = [];
  const inside = { ...calendar };
  for (const field of ['hour', 'month', 'year', 'day'] as const) {
    const outside = inside[field].filter((value) => !hole[field].includes(value));
    if (outside.length === inside[field].length) return [calendar];
    if (outside.length > 0) rest.push({ ...inside, [field]: outside });
    inside[field] = inside[field].filter((value) => hole[field].includes(value));
  }
  return rest;
}

/** Consecutive numbers as one range, which keeps the schedule small. */
function rangesOf<Unit>(values: number[], unit: (value: number) => Unit): { start: Unit; end: Unit }[] {
  const runs = groupBy([...values.toSorted((a, b) => a - b).entries()], ([at, value]) => String(value - at));
  return [...runs.values()].map((run) => ({ start: unit(run[0][1]), end: unit(run[run.length - 1][1]) }));
}

function calendarSpecOf({ minute, hour, day, month, weekday, year }: Calendar): CalendarSpec {
  return {
    minute: rangesOf(minute, Number),
    hour: rangesOf(hour, Number),
    dayOfMonth: rangesOf(day, Number),
    month: rangesOf(month, (number) => MONTH_NAMES[number - 1]),
    dayOfWeek: rangesOf(weekday, (number) => WEEKDAY_NAMES[number]),
    year: year.length === ALL_YEARS.length ? undefined : rangesOf(year, Number),
  };
}

/** A line for every hour of every day goes by the hours that pass, of which a day may have 23 or 25. */
function hourly({ minute, hour, day, month, weekday }: Cron, ahead: number): IntervalSpec[] | undefined {
  if (hour.length < 24 || day.length < 31 || month.length < 12 || weekday.length < 7) return undefined;
  return minute.map((each) => ({ every: HOUR_MS, offset: (each * MINUTE_MS - ahead + DAY_MS) % HOUR_MS }));
}

export function specOf(cron: Cron, timeZone: string, thisYear: number): ScheduleSpec {
  const changes = [...clockChanges(timeZone, Date.UTC(thisYear - YEARS_AROUND), Date.UTC(thisYear + YEARS_AROUND + 1))];
  const everyHour = changes.length > 0 && hourly(cron, aheadOfUtc(Date.UTC(thisYear), timeZone));
  if (everyHour) return { timezone: timeZone, intervals: everyHour };

  const affected = changes.flatMap((change) =>
    hoursOf(change).flatMap((clock) => (firesIn(cron, clock) ? { clock, change } : [])),
  );
  const instants = affected.flatMap(({ clock, change }) =>
    cron.minute.map((minute) => instantOf(clock.getTime() + minute * MINUTE_MS, change)),
  );
  let calendars: Calendar[] = [{ ...cron, year: ALL_YEARS }];
  const byTimeOfYear = groupBy(
    affected.map(({ clock }) => clock),
    (clock) => clock.toISOString().slice('YYYY'.length),
  );
  for (const clocks of byTimeOfYear.values()) {
    const [first] = clocks;
    const year = clocks.map((clock) => clock.getUTCFullYear());
    const hole = { year, month: [first.getUTCMonth() + 1], day: [first.getUTCDate()], hour: [first.getUTCHours()] };
    calendars = calendars.flatMap((calendar) => without(calendar, hole));
  }
  // Intervals count from 1970, so one as long as an instant's own count fires then, and not again for decades.
  return {
    timezone: timeZone,
    calendars: calendars.map(calendarSpecOf),
    intervals: instants.map((every) => ({ every })),
  };
}
