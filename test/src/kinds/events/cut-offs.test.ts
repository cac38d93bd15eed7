import { expect, test } from 'vitest';
import { MAX_CUT_OFFS, chooseCutOffs, rangeOf } from '../../../../src/kinds/events/cut-offs.js';
import { spanOf } from '../../../../src/kinds/events/span.js';
import { DAY, START } from '../../../support/events.js';
import { seededRandom } from '../../../support/session.js';

const dayAt = (day, events = 100) => ({ start: START + day * DAY, last: START + day * DAY, events });
const daysUpTo = (count) => Array.from({ length: count }, (_, day) => dayAt(day));

function choose(days, horizon, entities = 100) {
  const span = spanOf(days, true);
  const task = { horizon: { count: horizon, unit: 'day' }, active: { count: 1, unit: 'year' } };
  return chooseCutOffs(span, rangeOf(span, task, true), {
    horizon: horizon * DAY,
    isDaily: true,
    entities,
    maxCases: 200_000,
  });
}

test('every horizon ends before the last day, and the first and last cut-off are a horizon apart', () => {
  const random = seededRandom(5);
  for (let round = 0; round < 200; round++) {
    const horizon = Math.ceil(365 * random() ** 3);
    const days = daysUpTo(2 * horizon + 4 + Math.floor(3000 * random() ** 4));
    const entities = Math.ceil(1e6 * random() ** 4);
    const { times, oneIn } = choose(days, horizon, entities);
    expect(times.at(-1) + horizon * DAY).toBeLessThan(days.at(-1).start);
    expect(times.at(-1) - times[0]).toBeGreaterThanOrEqual(horizon * DAY);
    expect(times.length).toBeLessThanOrEqual(MAX_CUT_OFFS);
    expect((times.length * entities) / oneIn).toBeLessThanOrEqual(200_000);
  }
});

test('a month later, the only new cut-offs are later ones', () => {
  const [before, after] = [700, 730].map((days) => choose(daysUpTo(days), 90).times);
  expect(after.filter((time) => !before.includes(time))).toEqual(after.filter((time) => time > before.at(-1)));
  expect(after.at(-1)).toBeGreaterThan(before.at(-1));
});

test('the cut-offs of a weekly log fall on its days', () => {
  const { times } = choose(
    daysUpTo(700).filter((_, day) => day % 7 === 0),
    28,
  );
  expect(new Set(times.map((time) => ((time - START) / DAY) % 7))).toEqual(new Set([0]));
});

test('a log of under two horizons is refused', () => {
  expect(() => choose(daysUpTo(170), 90)).toThrow(/2022-01-01 to 2022-06-19, which is too short/);
});

test('a mistyped year is neither the start nor the end', () => {
  const span = spanOf([dayAt(-19_000, 1), ...daysUpTo(100), dayAt(400, 1), dayAt(9000, 2)], true);
  expect(span).toMatchObject({ start: START, end: START + 99 * DAY, strays: 3 });
  expect(spanOf([...daysUpTo(300), dayAt(325)], true).end).toBe(START + 325 * DAY);
  expect(spanOf([...daysUpTo(100), dayAt(400, 500)], true).end).toBe(START + 400 * DAY);
});

test('a last day is unfinished if it has clearly fewer events than its weekday has had', () => {
  const isUnfinished = (events, usual) =>
    spanOf([...daysUpTo(63).map((day, at) => (at % 7 === 0 ? dayAt(at, usual) : day)), dayAt(63, events)], true)
      .isUnfinished;
  expect([isUnfinished(30, 100), isUnfinished(85, 100), isUnfinished(30, 30), isUnfinished(1, 4)]).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

test('the last cut-off never moves back as a log grows, and is never old', () => {
  const lasts = Array.from({ length: 200 }, (_, more) => choose(daysUpTo(2350 + more), 90).times.at(-1));
  expect(lasts).toEqual(lasts.toSorted((a, b) => a - b));
  expect(Math.max(...lasts.map((last, more) => 2350 + more - 90 - (last - START) / DAY))).toBeLessThan(20);
});

test('a long silence is a hole, unless the log has many or is sparse', () => {
  const holes = (days) => spanOf(days, true).holes.map(({ from, to }) => (to - from) / DAY);
  const withHole = daysUpTo(300).filter((_, day) => day < 100 || day >= 120);
  expect(holes(withHole)).toEqual([21]);
  expect(holes(withHole.map((day) => ({ ...day, events: 1 })))).toEqual([]);
  expect(holes(daysUpTo(1500).filter((_, day) => day % 365 < 300))).toEqual([]);
});
