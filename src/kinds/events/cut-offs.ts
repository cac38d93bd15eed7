// Picks the cut-offs to learn from. They lie on a grid that is fixed to the calendar, so that a longer log has the same ones again.
import { isoOf } from '../../backtest/calendar.js';
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { longestOf } from '../../config/event-settings.js';
import { lastDayBy, type Span } from './span.js';
import { intervalWords, type EventsTask } from './task.js';

/** The rows of all cut-offs are named in one payload. */
export const MAX_CUT_OFFS = 128;
/** With many entities, cut-offs thin out to about this many before entities are sampled. */
const ENOUGH_CUT_OFFS = 24;
/** About so many cut-offs fall within one horizon, where their number allows. */
const PER_HORIZON = 4;
const SHORTEST_STEP = DAY_MS / 32;

/** The times between which cut-offs may lie. */
export interface Range {
  from: number;
  to: number;
}

/** Each cut-off's horizon must have passed. In a log of dates the last one may not be over, so it does not count. */
export function rangeOf(span: Span, task: EventsTask, isDaily: boolean): Range {
  const horizon = longestOf(task.horizon);
  const to = span.end - (isDaily ? DAY_MS : 0) - horizon;
  const spare = to - horizon - span.start;
  if (spare < 0)
    throw new BraiseError(
      `The log goes from ${isoOf(span.start)} to ${isoOf(span.end)}, which is too short to predict the next ${intervalWords(task.horizon)}. ` +
        'It needs one horizon to learn from, one to test on, and some history before them. Give a longer log, or a shorter --horizon.',
    );
  // At the start of a log, every entity looks new.
  const lead = Math.min(spare / 4, Math.max(horizon, longestOf(task.active)));
  return { from: span.start + lead, to };
}

function gridOf({ from, to }: Range, step: number): number[] {
  const last = Math.floor(to / step);
  const count = Math.min(MAX_CUT_OFFS, last - Math.ceil(from / step) + 1);
  return Array.from({ length: count }, (_, i) => (last - count + 1 + i) * step);
}

export interface Choice {
  times: number[];
  /** At each cut-off, one in so many entities is a case. It is a power of two, so that it seldom changes. */
  oneIn: number;
}

/** `entities` is the usual number of cases at a cut-off. */
export function chooseCutOffs(
  span: Span,
  range: Range,
  { horizon, isDaily, entities, maxCases }: { horizon: number; isDaily: boolean; entities: number; maxCases: number },
): Choice {
  const length = range.to - range.from;
  // Steps are a day times a power of two, so that a coarser grid is part of a finer one.
  const shortest = isDaily || horizon >= DAY_MS ? DAY_MS : SHORTEST_STEP;
  const finest = Math.max(shortest, DAY_MS * 2 ** Math.round(Math.log2(horizon / PER_HORIZON / DAY_MS)));
  let step = finest;
  const areTooMany = (count: number): boolean =>
    count > MAX_CUT_OFFS || (count > ENOUGH_CUT_OFFS && count * entities > maxCases);
  while (areTooMany(length / step) && step <= 0.75 * horizon) step *= 2;

  // However far the others thin out, the model learns from the latest events.
  const grid = [...gridOf(range, step), ...gridOf(range, finest).slice(-1)].slice(-MAX_CUT_OFFS);
  // A short log needs all of its range, to have a horizon between what is learned and what is tested.
  if (length < horizon + 2 * step) {
    const [first, last] = [range.from, range.to].map((time) => Math.floor(time / shortest) * shortest);
    grid.unshift(first);
    grid.push(last);
  }
  const times = [...new Set(isDaily ? grid.flatMap((time) => lastDayBy(span, time) ?? []) : grid)];
  const oneIn = 2 ** Math.max(0, Math.ceil(Math.log2((times.length * entities) / maxCases)));
  return { times, oneIn };
}
