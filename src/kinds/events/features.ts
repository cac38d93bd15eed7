// The features of a log, each as a name in plain words and an SQL aggregate over an entity's events up to the cut-off.
import { DAY_MS, HOUR_MS } from '../../base/durations.js';
import { longestOf } from '../../config/event-settings.js';
import type { Interval } from '../../config/setting-types.js';
import { isNumeric } from '../../data/field.js';
import { quoteText } from '../../data/sql.js';
import { overWindow, type Aggregate } from './aggregate.js';
import { AGE, CUT_OFF, GAP, OPENS_DAY, POSITION, TIME } from './columns.js';
import { sourceName, sourceSql, type Source } from './sources.js';
import { intervalSql, intervalWords, type EventsTask } from './task.js';

export interface Feature {
  name: string;
  sql: string;
  /** It comes from a column that is the same on all of an entity's events, and so may have been filled in afterwards. */
  isUndated?: true;
}

const WINDOWS: Interval[] = [
  ...[1, 6].map((count): Interval => ({ count, unit: 'hour' })),
  ...[1, 7, 30, 90, 180, 365, 1095].map((count): Interval => ({ count, unit: 'day' })),
];
/** A model has so many windows, from the shortest that is at least this fraction of its horizon. */
const USED_WINDOWS = { count: 5, fraction: 1 / 13 };
/** The label's mean is taken over so many horizons. */
const PAST_HORIZONS = 6;

interface Window {
  /** As in "orders in the last 90 days". */
  words: string;
  days: number;
  /** SQL that is true for its events. */
  holds: string;
}

const EVER: Window = { words: 'so far', days: Infinity, holds: `${AGE} >= 0` };

function windowsFor(horizon: Interval, isDaily: boolean): Window[] {
  const shortest = Math.max(isDaily ? DAY_MS : HOUR_MS, USED_WINDOWS.fraction * longestOf(horizon));
  const first = WINDOWS.findIndex((window) => longestOf(window) >= shortest);
  const latest = WINDOWS.length - USED_WINDOWS.count;
  const from = first < 0 ? latest : Math.min(first, latest);
  return WINDOWS.slice(from, from + USED_WINDOWS.count).map((window) => {
    const days = longestOf(window) / DAY_MS;
    return { words: `in the last ${intervalWords(window)}`, days, holds: `${AGE} < ${days}` };
  });
}

/** Single precision also hides what the order of a sum does to its last digits. */
const number = (name: string, sql: string): Feature => ({ name, sql: `try_cast(${sql} as FLOAT)` });
const within = ({ holds }: Window, value: string): string => `case when ${holds} then ${value} end`;
const countOf = (window: Window, condition = 'true'): string =>
  `count(case when ${window.holds} and ${condition} then 1 end)`;
const ratio = (part: string, whole: string): string => `(${part}) / nullif(${whole}, 0)`;
const lastOf = (value: string): string => `arg_max(${value}, ${POSITION})`;

function singularOf(noun: string): string {
  return noun.replace(/ies$/, 'y').replace(/(?<=ch|sh|x|ss)es$|(?<!s)s$/, '');
}

function timingFeatures(events: string, windows: Window[], horizonDays: number): Feature[] {
  const event = singularOf(events);
  const [recency, age] = [`min(${AGE})`, `max(${AGE})`];
  // The clicks of one visit say little about when the next visit comes.
  const opensVisit = horizonDays < 1 ? `coalesce(${GAP} > 0, true)` : OPENS_DAY;
  const gap = `case when ${opensVisit} then ${GAP} end`;
  const visits = horizonDays < 1 ? `times with ${events}` : `days with ${events}`;
  const [, short, middle, , long] = windows;
  return [
    number(`days since the last ${event}`, recency),
    number(`days since the first ${event}`, age),
    ...[...windows, EVER].map((window) => number(`${events} ${window.words}`, countOf(window))),
    ...[short, middle, long, EVER].map((window) => number(`${visits} ${window.words}`, countOf(window, opensVisit))),
    number(`${visits} per day since the first`, `${countOf(EVER, opensVisit)} / (${age} + ${short.days})`),
    ...[
      [short, middle],
      [middle, long],
    ].map(([recent, usual]) => number(`trend of ${events} ${recent.words}`, ratio(countOf(recent), countOf(usual)))),
    number(`mean days between ${events}`, `avg(${gap})`),
    number(`most days between ${events}`, `max(${gap})`),
    number(`spread of the days between ${events}`, `stddev_samp(${gap})`),
    number(`days between the last ${events}`, lastOf(gap)),
    number(`days since the last ${event}, as a multiple of the usual gap`, ratio(recency, `avg(${gap})`)),
  ];
}

function amountFeatures(name: string, column: string, windows: Window[]): Feature[] {
  // Beyond single precision, sums would overflow.
  const value = `case when abs(${column}::DOUBLE) < 1e30 then ${column}::DOUBLE end`;
  const total = (window: Window): string => `coalesce(sum(${within(window, value)}), 0)`;
  const [, short, middle, , long] = windows;
  return [
    ...[short, middle, long, EVER].map((window) => number(`total ${name} ${window.words}`, total(window))),
    ...[middle, EVER].map((window) => number(`mean ${name} ${window.words}`, `avg(${within(window, value)})`)),
    number(`${name} per day`, `${total(EVER)} / (max(${AGE}) + ${short.days})`),
    number(`lowest ${name}`, `min(${value})`),
    number(`highest ${name}`, `max(${value})`),
    number(`last ${name}`, lastOf(value)),
    number(`trend of ${name} ${middle.words}`, ratio(total(middle), total(long))),
  ];
}

function categoryFeatures(name: string, source: Source, events: string, windows: Window[]): Feature[] {
  const value = `${sourceSql(source)}::VARCHAR`;
  const [, , middle, , long] = windows;
  const mix = source.values.flatMap((shown) => {
    const condition = `${value} = ${quoteText(shown)}`;
    const which = `${events} with ${sourceName(source)} '${shown.slice(0, 60)}'`;
    return [
      number(`share of ${which}`, ratio(countOf(EVER, condition), countOf(EVER))),
      number(`${which} ${middle.words}`, countOf(middle, condition)),
    ];
  });
  // Only the values of the mix are known to be common, and so safe to keep in a model.
  const last = lastOf(value);
  const known = `case when list_contains([${source.values.map(quoteText).join(', ')}], ${last}) then ${last} when ${last} is not null then 'other' end`;
  return [
    ...(source.values.length > 0 ? [{ name: `last ${name}`, sql: known }] : []),
    ...(source.isVaried
      ? [number(`different ${name} ${long.words}`, `count(distinct ${within(long, sourceSql(source))})`)]
      : []),
    ...mix,
  ];
}

export interface LogOutline {
  /** What its events are called, in the plural. */
  events: string;
  isMain: boolean;
  isDaily: boolean;
  sources: Source[];
}

export function logFeatures({ events, isMain, isDaily, sources }: LogOutline, horizon: Interval): Feature[] {
  const windows = windowsFor(horizon, isDaily);
  return [
    ...timingFeatures(events, windows, longestOf(horizon) / DAY_MS),
    ...sources.flatMap((source) => {
      const name = isMain ? sourceName(source) : `${sourceName(source)} of ${events}`;
      const features =
        source.role === 'amount'
          ? amountFeatures(name, sourceSql(source), windows)
          : categoryFeatures(name, source, events, windows);
      if (!source.isFixed) return features;
      const last = features.filter((feature) => feature.name === `last ${name}`);
      return last.map(({ sql }): Feature => ({ name, sql, isUndated: true }));
    }),
  ];
}

export function aggregateFeature(name: string, aggregate: Aggregate, sql = overWindow(aggregate)): Feature {
  return isNumeric({ name, type: aggregate.type }) ? number(name, sql) : { name, sql: `${sql}::VARCHAR` };
}

/** What the label was in earlier windows. It is blank for those that ended before the entity's first event. */
export function labelFeatures(label: Aggregate, { label: text, horizon }: EventsTask, timeType: string): Feature[] {
  const before = (interval: string): string => `(${CUT_OFF} - ${interval})::${timeType}`;
  const days = longestOf(horizon) / DAY_MS;
  // To compare ages is far quicker than to reckon with dates, which only months and years need.
  const isFixedLength = !['month', 'year'].includes(horizon.unit);
  const valueAfter = (start: string, end: string, endAge: number): string => {
    const isWithin = isFixedLength
      ? `${AGE} >= ${endAge} and ${AGE} < ${endAge + days}`
      : `${TIME} > ${start} and ${TIME} <= ${end}`;
    return `case when min(${TIME}) <= ${end} then ${overWindow(label, isWithin, start)} end`;
  };
  const past = Array.from({ length: PAST_HORIZONS }, (_, back) =>
    valueAfter(before(intervalSql(horizon, back + 1)), before(intervalSql(horizon, back)), back * days),
  );
  const [name, words] = [text.replace(/\s+/g, ' '), intervalWords(horizon)];
  const features = [
    aggregateFeature(`${name} in the last ${words}`, label, past[0]),
    aggregateFeature(`${name} in the ${words} before the last`, label, past[1]),
  ];
  if (isNumeric({ name, type: label.type })) {
    const values = past.map((value) => `(${value})::DOUBLE`).join(', ');
    features.push(number(`mean of ${name} in the last ${PAST_HORIZONS} periods of ${words}`, `list_avg([${values}])`));
  }
  if (longestOf(horizon) > 200 * DAY_MS) return features;
  // Whole weeks, so that the weekdays agree.
  const yearAgo = before('interval 364 day');
  const then = valueAfter(yearAgo, `${yearAgo} + ${intervalSql(horizon)}`, 364 - days);
  return [...features, aggregateFeature(`${name} a year earlier`, label, then)];
}

/** Parts of the cut-off's date. Only a cycle that the cut-offs go through several times can be told from a trend. */
export function calendarFeatures(cutOffs: number[], horizon: Interval, asOf: string): Feature[] {
  const days = (Math.max(...cutOffs) - Math.min(...cutOffs)) / DAY_MS;
  const horizonDays = longestOf(horizon) / DAY_MS;
  const cycles: [isUseful: boolean, name: string, part: string][] = [
    [days >= 2 * 365 && horizonDays < 300, 'day of the year', 'dayofyear'],
    [days >= 21 && horizonDays < 21 && horizonDays % 7 !== 0, 'day of the week', 'isodow'],
    [days >= 3 && horizonDays < 1, 'hour of the day', 'hour'],
  ];
  return cycles.filter(([isUseful]) => isUseful).map(([, name, part]) => number(name, `${part}(${asOf})`));
}
