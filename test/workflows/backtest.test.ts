import { afterAll, expect, test } from 'vitest';
import { EventLog } from '../../src/alerts/event-log.js';
import { gatherFacts } from '../../src/report/facts.js';
import { renderReport } from '../../src/report/page.js';
import { LAPSE_RECIPE, bookingsCsv, bookingsRecipe, dayOf, purchasesCsv } from '../support/dated.js';
import { serverlessProject } from '../support/projects.js';

const project = serverlessProject(afterAll);
const { braise } = project;
project.write('prices.ts', bookingsRecipe());
project.write('bookings.csv', bookingsCsv(181));

const backtest = (overrides, more, options) =>
  braise.run(
    'backtest',
    { recipe: 'prices.ts', data: 'bookings.csv', overrides: { 'backtest.every': '1M', ...overrides }, ...more },
    options,
  );
const rowsIn = (file) => project.lines(file).map((line) => JSON.parse(line));
const rmseOf = (rows) => Math.sqrt(rows.reduce((sum, row) => sum + (row.price - row.prediction) ** 2, 0) / rows.length);

test('each period is what a real retraining on the rows before it would have done', async () => {
  const called = [];
  const production = {
    webhook: 'env:ABSENT',
    'alerts.events': 'all',
    'retrain.score': true,
    scoringResultsDataSetId: 'live.unknown',
    'retrain.approval': '1d',
  };
  const result = await backtest(production, { out: 'past.jsonl' }, { beforeActivity: (name) => called.push(name) });
  const { metric, live, periods } = result.backtest;
  expect(periods.map(({ from, to, rows, promoted, warnings }) => [from, to, rows, promoted, warnings])).toEqual([
    ['2025-04-01', '2025-05-01', 150, true, []],
    ['2025-05-01', '2025-06-01', 155, true, []],
    ['2025-06-01', '2025-07-01', 150, true, []],
  ]);
  const saved = rowsIn('past.jsonl');
  expect([metric, saved.length, rmseOf(saved)]).toEqual(['RMSE', 455, expect.closeTo(live, 6)]);

  expect(await braise.registry.names()).toEqual([]);
  expect(await new EventLog(braise.store).keys()).toEqual([]);
  expect([called.includes('notify'), project.exists('live.unknown')]).toEqual([false, false]);

  project.write('march.csv', bookingsCsv(90));
  const real = await braise.ok('retrain', {
    recipe: 'prices.ts',
    data: 'march.csv',
    scoreData: 'bookings.csv',
    out: 'real.jsonl',
  });
  expect(periods[0]).toMatchObject({ reason: real.promotion.reason, promised: real.metrics.RMSE });
  const later = rowsIn('real.jsonl').filter(({ day }) => day >= '2025-04-01');
  expect(periods[0].live).toBeCloseTo(rmseOf(later.slice(0, 150)), 6);
  expect(result.backtest.first).toBeCloseTo(rmseOf(later), 6);
});

test('a hold shows what it has spared, in the result and in the report', async () => {
  project.write(
    'faulty.csv',
    bookingsCsv(181, (row, day) => (day === 100 ? { ...row, price: 99_999 } : row)),
  );
  const { backtest: found, workflowId } = await backtest({}, { data: 'faulty.csv' });
  const [, may] = found.periods;
  expect(may).toMatchObject({ promoted: false, blocked: true, live: may.first });
  expect(may.always).toBeGreaterThan(10 * may.live);
  const page = renderReport(await gatherFacts(braise.store, workflowId));
  expect(page).toMatch(
    /Backtest of 3 periods: prices.*would have needed a person.*<svg.*never retrain.*far from all others/s,
  );
});

test('the labels that a transformer makes of a log are judged once they are known', async () => {
  project.write('lapse.ts', LAPSE_RECIPE);
  project.write('log.csv', purchasesCsv(334));
  const { backtest: found } = await backtest(
    { 'backtest.from': '2025-09-01' },
    { recipe: 'lapse.ts', data: 'log.csv' },
  );
  expect(found.periods.map(({ rows, live, promoted }) => [rows > 100, live !== null, promoted])).toEqual([
    [true, true, true],
    [true, true, true],
    [false, false, true],
  ]);
  // By the end of this quarter, only its first month has labels.
  const quarter = await backtest(
    { 'backtest.from': '2025-08-01', 'backtest.every': '3M' },
    { recipe: 'lapse.ts', data: 'log.csv' },
  );
  expect(quarter.backtest.periods[0].rows).toBeGreaterThan(found.periods[0].rows + found.periods[1].rows);
});

test('a loaded label is not known until its gap has passed', async () => {
  const transformed = [];
  const beforeActivity = (name, input) => name === 'transform' && transformed.push(input.data.rows);
  await backtest({ 'backtest.from': '2025-06-01', 'evaluation.gap': '10d' }, {}, { beforeActivity });
  expect(transformed).toEqual([5 * (151 - 10)]);
});

test('a forecast is judged on the steps that fall in each period', async () => {
  const rows = Array.from(
    { length: 140 },
    (_, day) => `${dayOf(day)},${100 + day + 20 * (day % 7) + ((day * day) % 5)}`,
  );
  project.write('daily.csv', ['day,units', ...rows].join('\n'));
  const overrides = {
    'forecast.timeColumn': 'day',
    'forecast.horizon': 10,
    'forecast.origins': 2,
    'retrain.metric': 'WAPE',
  };
  const { backtest: found } = await backtest(
    { ...overrides, 'backtest.every': '1w', 'backtest.from': dayOf(126) },
    { recipe: undefined, label: 'units', data: 'daily.csv', out: 'ahead.jsonl' },
  );
  expect(found.periods.map(({ rows, promoted }) => [rows, promoted])).toEqual([
    [7, true],
    [7, true],
  ]);
  const week = rowsIn('ahead.jsonl').slice(7);
  expect(week.map(({ day, units }) => `${day},${units}`)).toEqual(rows.slice(133));
  const sum = (of) => week.reduce((total, row) => total + of(row), 0);
  expect(found.periods[1].live).toBeCloseTo(
    sum((row) => Math.abs(row.units - row.prediction)) / sum((row) => row.units),
    9,
  );
});

test.each([
  [
    { 'backtest.from': '2030-01-01' },
    {},
    'goes from 2025-01-01 to 2025-06-30, so a backtest cannot begin on 2030-01-01',
  ],
  [{ 'backtest.from': '2025-02-01', 'backtest.every': '1h' }, {}, 'more than 400 periods'],
  [{ 'backtest.every': '1y' }, {}, 'Give a shorter --every'],
  [{ 'evaluation.timeColumn': 'x' }, {}, 'needs dates or times, but "x" is DOUBLE'],
  [{ inputs: 'absent' }, {}, '"absent"'],
  [{}, { out: 'bookings.csv' }, 'bookings.csv'],
])('%j %j is refused', async (overrides, more, message) => {
  const { status, error } = await backtest(overrides, more);
  expect([status, error.message]).toEqual(['failed', expect.stringContaining(message)]);
  expect(project.read('bookings.csv')).toBe(bookingsCsv(181));
});

test('minutes are not taken for months', async () => {
  await expect(backtest({ 'backtest.every': '1m' })).rejects.toThrow('such as 12h, 1d, 2w, 1M or 1y');
});
