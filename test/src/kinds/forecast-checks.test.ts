// All series here are synthetic.
import { expect, test } from 'vitest';
import { farAhead } from '../../../src/kinds/forecast/far-ahead.js';
import { oddEnds } from '../../../src/kinds/forecast/odd-ends.js';
import { panelAt } from '../../../src/ml/forecasting/series.js';
import { seededRandom } from '../../support/session.js';

const HORIZON = 14;
const DAILY = { unit: 'clock', step: 86_400_000, phase: 0 };
const MONTHLY = { unit: 'month', step: 1, phase: 0, day: 1, clock: 0 };
const random = seededRandom(11);
const about = (level) => level * (0.9 + 0.2 * random());

function panelOf({ count = 1, periods = 200, value = () => 1, known = () => 0, calendar = DAILY }) {
  const series = Array.from({ length: count }, (_, s) => ({
    key: [`s${s}`],
    start: 0,
    values: Float64Array.from({ length: periods }, (_, t) => value(t, s)),
    known: [Float64Array.from({ length: periods + HORIZON }, (_, t) => known(t, s))],
  }));
  return { task: { horizon: HORIZON }, calendar, series, known: [{ name: 'x' }], traits: [] };
}

/** The last periods at which a nightly run would have had a finding. */
const nights = (panel, from, finds) =>
  [...panel.series[0].values.keys()].slice(from).filter((t) => finds(panelAt(panel, t)));
const oddNights = (shape, from = 30) => nights(panelOf(shape), from, (panel) => oddEnds(panel).length > 0);
const oddIn = (shape) => oddEnds(panelOf(shape)).map(({ series, periods }) => [series.key[0], periods]);

test.each([0, 9, -999, 100_000])('a history that ends in %d, where 100 is usual, is odd', (wrong) => {
  const [end] = oddEnds(panelOf({ value: (t) => (t < 197 ? 100 : wrong) }));
  expect(end).toMatchObject({ periods: 3, value: wrong, usual: 100 });
});

test('zeros show through closing days, slow holidays and a thousand sound series', () => {
  expect(oddIn({ value: (t) => (t >= 197 || t % 7 === 2 ? 0 : about(100)) })).toEqual([['s0', 3]]);
  expect(oddIn({ value: (t) => (t >= 198 ? 0 : about(t % 50 < 2 && t > 9 ? 10 : 100)) })).toEqual([['s0', 2]]);
  expect(oddIn({ count: 1000, value: (t, s) => (s === 7 && t >= 197 ? 0 : about(100)) })).toEqual([['s7', 3]]);
});

test.each([
  ['mostly zeros', () => (random() < 0.8 ? 0 : Math.ceil(20 * random() ** 3))],
  ['small counts', () => Array.from({ length: 40 }).filter(() => random() < 0.1).length],
  ['closing days', (t) => (t % 7 > 4 ? 0 : about(100))],
  ['holidays', (t) => (t === 20 || t % 45 > 42 ? 0 : about(100))],
  ['growth', (t) => about(1.03 ** t)],
  ['decline', (t) => about(1000 * 0.97 ** t)],
  ['a peak', (t) => about(t > 150 && t < 160 ? 400 : 100)],
  ['values about zero', (t) => 10 * Math.cos(t / 30) + 8 * random() - 4],
])('%s: no night has an odd end', (_, value) => {
  expect(oddNights({ value })).toEqual([]);
});

test('a new level is told of for two weeks, and a yearly closing only the first time', () => {
  expect(oddNights({ value: (t) => about(t < 100 ? 100 : 10) })).toEqual(Array.from({ length: 14 }, (_, i) => 100 + i));
  const value = (t, s) => (t % 12 === 11 && t > 12 + 12 * s ? 0 : 100);
  expect(oddNights({ calendar: MONTHLY, periods: 60, value }, 12)).toEqual([23]);
});

test('a history that begins with a closing has shown it', () => {
  expect(oddNights({ calendar: MONTHLY, periods: 30, value: (t) => (t % 12 === 0 ? 0 : 100) }, 9)).toEqual([]);
  expect(oddNights({ value: (t) => ([10, 100, 101].includes(t) ? 0 : 100) }, 9)).toEqual([]);
});

test('among many series, a few that close for the first time are usual, but not all at once', () => {
  const value = (t) => (t === 99 || random() < 0.003 ? 0 : about(100));
  expect(oddNights({ count: 1000, periods: 100, value }, 92)).toEqual([99]);
});

const weather = (t) => Math.round(20 + 10 * Math.sin(t / 20));
const ahead = (past, change) => (t, s) => (t < 200 ? past(t, s) : change(past(t, s), t));

test.each([
  [
    'Fahrenheit',
    { known: ahead(weather, (value) => 1.8 * value + 32) },
    { low: 10, high: 30, value: expect.closeTo(55, -1) },
  ],
  ['hundreds', { known: ahead(weather, () => 0.2) }, { value: 0.2 }],
  ['one wild value', { known: ahead(weather, (value, t) => (t === 205 ? 9999 : value)) }, { value: 9999 }],
  [
    'ten times each own price',
    {
      count: 3,
      known: ahead(
        (t, s) => 100 ** s * (1 + (t % 2) / 10),
        (value) => 10 * value,
      ),
    },
    { low: 1, high: 1.1, series: { length: 3 } },
  ],
])('coming values are far out: %s', (_, shape, found) => {
  expect(farAhead(panelOf(shape), 0)).toMatchObject(found);
});

test.each([
  ['a price that creeps up', { known: (t) => 9.99 + Math.floor(t / 25) }],
  ['a steady price that is raised by half', { known: (t) => (t < 100 ? 10 + (t % 2) / 10 : 15) }],
  ['a steep trend', { known: (t) => 1.12 ** t }],
  ['a short peak', { known: (t) => weather(t) * (t > 150 && t < 155 ? 5 : 1) }],
  ['a budget that is mostly 0', { known: (t) => (t % 40 === 9 ? 30 ** (t / 40) : 0) }],
  ['a column that never moved', { known: (t) => (t < 100 ? 1 : 5) }],
  [
    'one shop that takes the prices of the others',
    { count: 9, known: (t, s) => weather(t) * (s === 0 && t < 100 ? 1 : 9) },
  ],
])('no night has coming values far out: %s', (_, shape) => {
  expect(nights(panelOf(shape), 30, (panel) => farAhead(panel, 0))).toEqual([]);
});

test('a few values are no history to be far from', () => {
  expect(farAhead(panelOf({ periods: 3, known: (t) => (t < 3 ? 1 + t : 30) }), 0)).toBeUndefined();
});
