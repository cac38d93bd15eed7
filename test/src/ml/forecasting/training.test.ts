import { expect, test } from 'vitest';
import { judge } from '../../../../src/ml/forecasting/assessment.js';
import { backtestAt } from '../../../../src/ml/forecasting/backtest.js';
import { fitTrees, globalForecasts } from '../../../../src/ml/forecasting/global-trees.js';
import { chooseOrigins } from '../../../../src/ml/forecasting/origins.js';
import { readPanel } from '../../../../src/ml/forecasting/read-panel.js';
import { trainForecast } from '../../../../src/ml/forecasting/training.js';
import { listen } from '../../../../src/ml/messages.js';
import { monthAt, shopSales } from '../../../support/series.js';
import { seededRandom, useSession } from '../../../support/session.js';

const { session } = useSession();
const warnings = [];
listen(session, { warning: (message) => warnings.push(message) });
const TASK = { labelCol: 'sales', timeCol: 'month', seriesCols: ['shop'], knownCols: [], horizon: 3, gaps: 'unknown' };
const panelOf = (rows, task) => readPanel(session.fromRows(rows), { ...TASK, ...task }, { excluded: [] });
const train = async (rows, task) => trainForecast(await panelOf(rows, task), session, 3);
const forecast = (model, rows, level) => model.withInterval(level).transform(session.fromRows(rows)).collect();
const shop = (name, values, from = 0) =>
  values.map((sales, i) => ({ shop: name, month: monthAt(from + i), size: 'big', promo: false, sales }));

test('changing the future changes no backtest forecast', async () => {
  const rows = shopSales().filter(
    ({ shop, month }) => shop !== 's1' || ![40, 41].some((at) => +month === +monthAt(at)),
  );
  const changed = [
    ...rows.map((row) =>
      row.month > monthAt(41) ? { ...row, sales: -9 * row.sales, size: 'huge', promo: true } : row,
    ),
    ...shop('a newcomer', [5, 6, 7, 8], 44),
  ];
  const forecastsOf = async (table) => {
    const panel = await panelOf(table);
    const backtests = [];
    for (const origin of chooseOrigins(panel, 3)) backtests.push(...(await backtestAt(panel, origin, session)));
    return judge(backtests).map(({ forecasts, byMethod, clues }) => [forecasts, byMethod, clues]);
  };
  const [before, after] = [await forecastsOf(rows), await forecastsOf(changed)];
  // The origins and their extras are the months from 38 on.
  expect(after.slice(0, 4)).toEqual(before.slice(0, 4));
  expect(after[4]).not.toEqual(before[4]);
});

test('it beats the seasonal naive forecast, whatever the order of the rows', async () => {
  const { model, assessment } = await train(shopSales());
  expect(assessment.model.MASE).toBeLessThan(assessment.naive.MASE / 2);
  expect(model.params.trees.traits.map(({ name }) => name)).toEqual(['size']);
  const reversed = shopSales().reverse();
  expect(await forecast((await train(reversed)).model, reversed)).toEqual(await forecast(model, shopSales()));
});

test('intervals hold about what they say of values that came later', async () => {
  const random = seededRandom(5);
  const walk = (level) => Array.from({ length: 33 }, () => (level += random() - 0.5));
  const all = Array.from({ length: 100 }, (_, i) => shop(`s${i}`, walk(50))).flat();
  const past = all.filter(({ month }) => month < monthAt(30));
  const { model, assessment } = await train(past);
  const actual = new Map(all.map((row) => [row.shop + +row.month, row.sales]));
  const rows = await forecast(model, past, 0.8);
  const isHeld = (row, value = actual.get(row.shop + +row.month)) =>
    row.prediction_low <= value && value <= row.prediction_high;
  for (const share of [rows.filter((row) => isHeld(row)).length / rows.length, assessment.coverage[0].covered])
    expect(Math.abs(share - 0.8)).toBeLessThan(0.1);
});

test('a column that is known ahead is used, and its coming values are required', async () => {
  const rows = shopSales({ shops: 20, lift: 0.5 });
  const [{ model, assessment }, blind] = [await train(rows, { knownCols: ['promo'] }), await train(rows)];
  expect(assessment.model.MASE).toBeLessThan(0.75 * blind.assessment.model.MASE);
  const history = rows.filter(({ shop }) => shop === 's0');
  const planned = (promo) => [48, 49, 50].map((at) => ({ ...history[0], month: monthAt(at), promo, sales: null }));
  const [[on], [off]] = [
    await forecast(model, [...history, ...planned(true)]),
    await forecast(model, [...history, ...planned(false)]),
  ];
  expect(on.prediction / off.prediction).toBeGreaterThan(1.2);
  await expect(forecast(model, history)).rejects.toThrow('needs "promo" for the 3 periods after 2018-12-01');
});

test('short, new, ended, negative, constant and sparse series are all forecast', async () => {
  const range = (at) => Array.from({ length: 48 }, (_, i) => at(i));
  const rows = [
    ...shopSales(),
    ...shop('one value', [7], 47),
    ...shop('ended', range(() => 20).slice(0, 30)),
    ...shop(
      'negative',
      range((i) => -50 - i),
    ),
    ...shop(
      'falling',
      range((i) => 48 - i),
    ),
    ...shop(
      'zeros',
      range(() => 0),
    ),
    ...shop(
      'sparse',
      range((i) => (i % 7 === 3 ? 4 : 0)),
    ),
    ...shop(
      'gaps',
      range((i) => (i % 5 === 1 ? null : 30 + i)),
    ),
  ];
  const { model } = await train(rows);
  const result = await forecast(model, [...rows, ...shop('new', [10, 11, 12], 45)], 0.9);
  const last = (name) => result.findLast((row) => row.shop === name);
  expect(result).toHaveLength(12 * 3);
  expect(
    result.filter((row) => !(row.prediction_low <= row.prediction && row.prediction <= row.prediction_high)),
  ).toEqual([]);
  const expected = { 'one value': 7, ended: 20, negative: -100, falling: 0, zeros: 0, sparse: 0.5, gaps: 80, new: 12 };
  for (const [name, value] of Object.entries(expected))
    expect(Math.abs(last(name).prediction - value), name).toBeLessThan(1.5 + 0.03 * Math.abs(value));
  expect([last('ended').month, last('new').month]).toEqual([monthAt(32), monthAt(50)]);
  expect([last('falling').prediction_low, last('sparse').prediction_low]).toEqual([0, 0]);
  expect(warnings).toContainEqual(expect.stringContaining('1 of 12 series ended before 2018-12-01: "ended"'));
  expect(warnings).toContainEqual(expect.stringContaining('2 of 12 series have less history than a season'));
});

test('where no row means zero, gaps and ends are zeros', async () => {
  const { series } = await panelOf([...shop('a', [1, 2, 3, 4]), ...shop('b', [5]), ...shop('b', [6], 2)], {
    gaps: 'zero',
  });
  expect([...series[1].values]).toEqual([5, 0, 6, 0]);
});

test('a history too short to backtest forecasts, without intervals', async () => {
  const rows = [2001, 2002, 2003].map((year) => ({ year, sales: 5 }));
  const table = session.fromRows(rows).withColumn('year', 'year::INTEGER');
  const panel = await readPanel(table, { ...TASK, timeCol: 'year', seriesCols: [] }, { excluded: [] });
  const { model } = await trainForecast(panel, session);
  expect((await model.transform(table).collect()).at(-1)).toEqual({ year: 2006, prediction: 5 });
  await expect(model.withInterval(0.8).transform(table).collect()).rejects.toThrow('has no intervals');
});

const some = shop('a', [1, 2, 3, 4]);
test.each([
  ['Two rows of the series "a" are in the period of "2015-02-01". Name all the columns', [...some, some[1]], {}],
  ['2 rows with a label but no time', [...some, ...some.slice(2).map((row) => ({ ...row, month: null }))], {}],
  [
    'not evenly spaced: "1970-01-01", "1970-01-04"',
    [0, 3, 10, 15, 26].map((day) => ({ ...some[0], month: new Date(864e5 * day) })),
    {},
  ],
  ['has an infinite value', shop('a', [1, Infinity]), {}],
  ['No series has two times', some.slice(0, 1), {}],
  ['holds "big", and only numbers', some, { labelCol: 'size' }],
  ['cannot be read from "big"', some, { timeCol: 'size' }],
  ['"sales" is named twice', some, { knownCols: ['sales'] }],
  [
    'The longest gap is from "1970-01-01 00:00:02" to "2255-03-14 16:00:00"',
    [0, 1, 2, 9e9].map((at) => ({ ...some[0], month: new Date(1000 * at) })),
    {},
  ],
])('refuses: %s', async (message, rows, task) => {
  await expect(panelOf(rows, task)).rejects.toThrow(message);
});

test('history at other times than in training is refused', async () => {
  const { model } = await train(some);
  const late = some.map((row) => ({ ...row, month: new Date(+row.month + 86_400_000) }));
  await expect(forecast(model, late)).rejects.toThrow("is not one of the model's periods (1 month)");
});

test('a series follows a number that is known ahead, even to a value that it never had', async () => {
  const random = seededRandom(5);
  const rows = [1, 10, 100].flatMap((size) =>
    Array.from({ length: 63 }, (_, i) => {
      const orders = size * (i === 61 ? 400 : 100 + 60 * random());
      return { shop: `s${size}`, month: monthAt(i), orders, sales: 0.9 * orders + 2 * size * random() };
    }),
  );
  const isComing = ({ month }) => month >= monthAt(60);
  const ahead = (change) => rows.map((row) => (isComing(row) ? { ...row, sales: null, ...change } : row));
  const { model } = await train(ahead(), { knownCols: ['orders'] });
  warnings.length = 0;
  const truth = rows.filter(isComing);
  const misses = (await forecast(model, ahead())).map(({ prediction }, i) => Math.abs(prediction / truth[i].sales - 1));
  expect(Math.max(...misses)).toBeLessThan(0.05);
  expect(warnings).toEqual([]);

  await forecast(model, ahead({ orders: null }));
  expect(warnings).toEqual([expect.stringContaining('"orders" is blank in coming periods of 3 of 3 series')]);
});

const normal = (random) => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

test('intervals are as wide as the season is high, and lean as the errors do', async () => {
  const random = seededRandom(11);
  const valueAt = (month) => (month % 12 === 1 ? 400 : 100) * Math.exp(0.3 * normal(random));
  const all = Array.from({ length: 80 }, (_, i) =>
    shop(
      `s${i}`,
      Array.from({ length: 63 }, (_, month) => valueAt(month)),
    ),
  ).flat();
  const past = all.filter(({ month }) => month < monthAt(60));
  const { model, assessment } = await trainForecast(await panelOf(past), session);
  const rows = await forecast(model, past, 0.8);
  const actual = new Map(all.map((row) => [row.shop + +row.month, row.sales]));
  for (const month of [60, 61, 62]) {
    const ofMonth = rows.filter((row) => +row.month === +monthAt(month));
    const held = ofMonth.filter(
      (row, _, __, value = actual.get(row.shop + +row.month)) =>
        row.prediction_low <= value && value <= row.prediction_high,
    );
    expect(Math.abs(held.length / ofMonth.length - 0.8), `month ${month}`).toBeLessThan(0.12);
  }
  expect(rows[0].prediction_high - rows[0].prediction).toBeGreaterThan(
    1.08 * (rows[0].prediction - rows[0].prediction_low),
  );
  const [{ covered, spread }] = assessment.coverage;
  expect([spread.origins > 10, spread.least < covered, spread.most > covered]).toEqual([true, true, true]);
});

test.each([
  ['apart', 0, 1 / Math.sqrt(12)],
  ['together', 1, 1],
])('totals add up, and their intervals know whether series err %s', async (_, shared, expected) => {
  const random = seededRandom(3);
  const shocks = Array.from({ length: 60 }, () => normal(random));
  const rows = Array.from({ length: 12 }, (_, i) =>
    shop(
      `s${i}`,
      shocks.map((shock) => 100 + 5 * (shared ? shock : normal(random))),
    ).map((row) => ({ ...row, size: i % 3 ? 'big' : 'small' })),
  ).flat();
  const { model } = await trainForecast(await panelOf(rows, { seriesCols: ['size', 'shop'], totals: true }), session);
  const first = (await forecast(model, rows, 0.8)).filter(({ month }) => +month === +monthAt(60));
  const [parts, totals] = [first.slice(0, 12), first.slice(12)];
  expect(totals.map(({ size, shop, summed_over }) => [size, shop, summed_over])).toEqual([
    ['big', null, 'shop'],
    ['small', null, 'shop'],
    [null, null, 'size,shop'],
  ]);
  const sum = (of, value) => of.reduce((total, row) => total + value(row), 0);
  for (const { size, prediction } of totals)
    expect(
      sum(
        parts.filter((part) => !size || part.size === size),
        (part) => part.prediction,
      ),
    ).toBeCloseTo(prediction, 8);
  const width = (row) => row.prediction_high - row.prediction_low;
  expect(Math.abs(Math.log(width(totals[2]) / sum(parts, width) / expected))).toBeLessThan(0.3);
});

test('a holiday that moves is foreseen, and so is the day after it', async () => {
  const random = seededRandom(9);
  const effects = {};
  for (const friday of ['2021-04-02', '2022-04-15', '2023-04-07', '2024-03-29'])
    Object.assign(effects, { [Date.parse(friday)]: 0.3, [Date.parse(friday) + 864e5]: 1.5 });
  const days = Array.from({ length: 1180 }, (_, i) => Date.UTC(2021, 0, 1 + i));
  const rows = days.map((day) => ({
    shop: 'a',
    month: new Date(day),
    sales: 200 * (effects[day] ?? 1) + 10 * random(),
  }));
  const panel = await panelOf(rows, { holidays: 'DE-BY', horizon: 7, setsAside: true });
  const { model } = await trainForecast(panel, session, 1);
  const week = (await forecast(model, rows)).map(({ prediction }) => Math.round(prediction / 20) * 20);
  expect(week).toEqual([200, 200, 200, 60, 300, 200, 200]);
  await expect(panelOf(some, { holidays: 'Narnia' })).rejects.toThrow('knows no holidays for "Narnia"');
  await expect(panelOf(some, { holidays: 'DE-XX' })).rejects.toThrow('The states of DE are');
});

test('a dip at the end of a short history does not stay with the model', async () => {
  const random = seededRandom(2);
  const days = (count) =>
    ['a', 'b', 'c', 'd', 'e', 'f'].flatMap((name) =>
      Array.from({ length: count }, (_, i) => ({
        shop: name,
        month: new Date(Date.UTC(2024, 0, 1 + i)),
        sales: (i % 7 === 5 ? 80 : 100) - (i === 98 || i === 99 ? 20 : 0) + 3 * random(),
      })),
    );
  const trees = await fitTrees(await panelOf(days(100), { horizon: 7 }), session);
  const later = globalForecasts(trees, await panelOf(days(140), { horizon: 7 })).trees;
  expect(Math.abs(later[1] - 101.5)).toBeLessThan(2);
});
