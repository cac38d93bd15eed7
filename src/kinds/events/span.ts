// When a log begins and ends, and up to when it can be trusted to be whole.
import { DAY_MS } from '../../base/durations.js';
import { hashJson } from '../../base/hash.js';
import type { DataFrame } from '../../data/dataframe.js';
import { TIME } from './columns.js';
import { columnList, queryOf } from './log.js';

/** At most this share of the events are strays, such as those with a mistyped year. */
const MOST_STRAYS = 0.01;
/** Strays lie beyond a silence of a week or more, which is this many times the longest among the nearest days with events. */
const STRAY_SILENCE = { least: 7 * DAY_MS, times: 10, days: 100 };
/** A last day is unfinished if it clearly has less than this fraction of the events of its weekday in each of the weeks before. */
const UNFINISHED = { fraction: 0.8, weeks: [1, 2, 3, 4] };

/**
 * A hole is a silence of a week or more that is this many times the usual one, and in which so many events were to be
 * expected. Where there are more than a few, they are the log's rhythm, as the summer breaks of a league are.
 */
const HOLE = { times: 5, events: 100, most: 2 };

/** A time without any event, as after a failed export. It lies between two days that have some. */
export interface Hole {
  from: number;
  to: number;
}

export interface Day {
  /** Its midnight, and the time of its last event. */
  start: number;
  last: number;
  events: number;
}

export interface Span {
  /** The days that have events, in order and without the strays. */
  days: Day[];
  start: number;
  end: number;
  /** How many events lie far after the end. */
  strays: number;
  /** The last day of a log of dates has clearly too few events. */
  isUnfinished: boolean;
  holes: Hole[];
}

/** The longest time from one day to the next, among those that the list begins with. */
export function usualSilence(days: Day[]): number {
  const nearest = days.slice(0, STRAY_SILENCE.days);
  return Math.max(0, ...nearest.slice(1).map(({ start }, i) => Math.abs(start - nearest[i].start)));
}

const countEvents = (days: Day[]): number => days.reduce((sum, { events }) => sum + events, 0);

/** Leaves out the strays that the list begins with. It may run either way. */
function withoutStrays(days: Day[]): Day[] {
  let allowed = MOST_STRAYS * countEvents(days);
  let first = 0;
  for (let at = 1; at < days.length && (allowed -= days[at - 1].events) >= 0; at++) {
    const silence = Math.abs(days[at].start - days[at - 1].start);
    const nearest = days.slice(at, at + STRAY_SILENCE.days);
    const isApart = silence > Math.max(STRAY_SILENCE.least, STRAY_SILENCE.times * usualSilence(nearest));
    // Days as busy as the others are the log itself, after a hole. But one date may stand for all that are unknown.
    const areQuiet = countEvents(days.slice(0, at)) / at <= Math.max(2, countEvents(nearest) / nearest.length / 10);
    if (isApart && (areQuiet || silence > 365 * DAY_MS)) first = at;
  }
  return days.slice(first);
}

function looksUnfinished(days: Day[], last: Day): boolean {
  const eventsOn = (start: number): number => days.findLast((day) => day.start === start)?.events ?? 0;
  const fewest = Math.min(...UNFINISHED.weeks.map((weeks) => eventsOn(last.start - 7 * weeks * DAY_MS)));
  return last.events < UNFINISHED.fraction * fewest - 2 * Math.sqrt(fewest);
}

function holesIn(days: Day[]): Hole[] {
  const silences = days.slice(1).map(({ start }, at): Hole => ({ from: days[at].last, to: start }));
  const lengths = Float64Array.from(silences, ({ from, to }) => to - from).sort();
  const usual = Math.max(DAY_MS, lengths[Math.floor(0.9 * lengths.length)]);
  const expectedAfter = (at: number, length: number): number => {
    const before = days.slice(Math.max(0, at - 27), at + 1);
    return (length * countEvents(before)) / (days[at].start - before[0].start + usual);
  };
  const holes = silences.filter(({ from, to }, at) => {
    const length = to - from;
    return length > Math.max(STRAY_SILENCE.least, HOLE.times * usual) && expectedAfter(at, length) >= HOLE.events;
  });
  return holes.length > HOLE.most ? [] : holes;
}

/** The hole, if any, that makes entities look quiet at a cut-off: it lies within a horizon of it, before or after. */
export function holeNear({ holes }: Span, time: number, horizon: number): Hole | undefined {
  return holes.find(({ from, to }) => from < time + horizon && time < to + Math.min(horizon, to - from));
}

/** Undefined for a log without events. */
export function spanOf(all: Day[], isDaily: boolean): Span | undefined {
  const upToEnd = withoutStrays(all.toReversed()).toReversed();
  const days = withoutStrays(upToEnd);
  const last = days.at(-1);
  if (!last) return undefined;
  return {
    days,
    start: days[0].start,
    end: last.last,
    strays: countEvents(all.slice(upToEnd.length)),
    isUnfinished: isDaily && looksUnfinished(days, last),
    holes: holesIn(days),
  };
}

/** The last day with events at or before a time. A log of weekdays or of months is scored on such days, so cut-offs fall on them too. */
export function lastDayBy({ days }: Span, time: number): number | undefined {
  return days.findLast(({ start }) => start <= time)?.start;
}

export interface LogDays {
  days: Day[];
  /** Changes with any event up to the end of that time's day, and with no later one. */
  digestUpTo(time: number): string;
}

export async function readDays(log: DataFrame): Promise<LogDays> {
  const fields = await log.schema();
  const day = `epoch_ms(${TIME}::DATE)`;
  const rows = await log.session.database.textRows(
    `select ${day}::VARCHAR, epoch_ms(max(${TIME}))::VARCHAR, count(*)::VARCHAR, sum(hash(${columnList(fields)}))::VARCHAR
     from (${await queryOf(log)}) group by ${day} order by ${day}`,
  );
  const days = rows.map(([start, last, events]) => ({
    start: Number(start),
    last: Number(last),
    events: Number(events),
  }));
  const types = fields.map(({ name, type }) => `${name} ${type}`).sort();
  return { days, digestUpTo: (time) => hashJson([types, rows.filter((_, at) => days[at].start <= time)]) };
}
