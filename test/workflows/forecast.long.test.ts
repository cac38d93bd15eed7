import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { openMatters } from '../../src/alerts/matters.js';
import { gatherFacts } from '../../src/report/facts.js';
import { renderReport } from '../../src/report/page.js';
import { FolderBackend } from '../../src/store/folder-backend.js';
import { Store } from '../../src/store/store.js';
import { serverlessProject } from '../support/projects.js';
import { monthAt, shopSales } from '../support/series.js';
import { batchScores, testModel } from '../support/serving.js';
import { seededRandom } from '../support/session.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const FORECAST = {
  'forecast.horizon': 3,
  'forecast.timeColumn': 'month',
  'forecast.seriesColumns': 'shop',
  'forecast.origins': 2,
};
const plain = (rows) => rows.map((row) => ({ ...row, month: row.month.toISOString().slice(0, 10) }));
const sales = (months, options) => shopSales({ shops: 12, months, ...options });

function write(file, rows) {
  project.write(file, [Object.keys(rows[0]), ...plain(rows).map(Object.values)].join('\n'));
  return file;
}

const request = (name, rows, overrides) => ({
  name,
  data: write(`${name}.csv`, rows),
  label: 'sales',
  overrides: { ...FORECAST, ...overrides },
});

test('each origin is an activity, and score, a program, the report and monitor all take the model', async () => {
  const rows = sales(48).map((row) => ({ ...row, shop: `<b>'${row.shop}` }));
  const activities = [];
  const trained = await braise.ok('train', request('shops', rows), { beforeActivity: (name) => activities.push(name) });
  expect(activities.filter((name) => name === 'backtest')).toHaveLength(3);
  expect(trained.metrics.MASE).toBeLessThan(trained.baseline.MASE);
  expect(trained.notes[0]).toBe(
    'Forecasts 3 periods of 12 series. A period is 1 month, from 2015-01-01 to 2018-12-01.',
  );
  expect(trained.notes[1]).toBe('A season of 12 periods is clear in 12 of 12 series.');
  expect(trained.warnings).toBeUndefined();

  const scored = await batchScores(project, 'shops', plain(rows));
  expect(scored).toHaveLength(36);
  expect(scored[0]).toEqual({ shop: "<b>'s0", month: '2019-01-01', prediction: expect.any(Number) });
  const model = await testModel(project, 'shops');
  expect(await model.score([], { history: plain(rows) })).toEqual(scored);
  await expect(model.score([])).rejects.toThrow('A forecast starts from history');
  const [bounded] = await batchScores(project, 'shops', plain(rows), { overrides: { 'score.interval': 0.8 } });
  expect(bounded.prediction_low).toBeLessThan(scored[0].prediction);
  expect((await model.score(plain(rows), { interval: 0.8 }))[0]).toEqual(bounded);
  await expect(model.score(plain(rows), { explain: 2 })).rejects.toThrow('cannot be explained');
  await expect(batchScores(project, 'shops', plain(rows), { overrides: { 'score.explain': 2 } })).rejects.toThrow(
    'cannot be explained',
  );

  const page = renderReport(
    await gatherFacts(new Store(new FolderBackend(project.path('.braise/store'))), trained.workflowId),
  );
  for (const title of ['Forecast: Total', 'By step', 'By series', 'Intervals']) expect(page).toContain(`<h2>${title}`);
  expect(page).not.toContain("<b>'s");
  expect(page).toMatch(/In the backtest.*One of the series that did worst/s);

  const later = sales(51).flatMap((row) => (row.month < monthAt(48) ? [] : { ...row, shop: `<b>'${row.shop}` }));
  const monitor = async (outcomes) =>
    (await braise.ok('monitor', { recipe: 'shops', data: write('outcomes.csv', outcomes) })).monitoring;
  expect(await monitor(later)).toMatchObject({ rows: 36, degraded: false });
  expect(await monitor(later.map((row) => ({ ...row, sales: 2 * row.sales })))).toMatchObject({ degraded: true });
});

test('monitor holds the outcomes of some series to the backtest of those', async () => {
  const isLarge = ({ shop }) => shop.endsWith('0');
  const sized = (months) =>
    sales(months).map((row) => ({ ...row, shop: `é:${row.shop}`, sales: row.sales * (isLarge(row) ? 1000 : 1) }));
  await braise.ok('train', request('sized', sized(48)));
  await batchScores(project, 'sized', plain(sized(48)));
  const later = sized(51).filter((row) => row.month >= monthAt(48));
  const monitor = async (outcomes) => {
    const overrides = { 'monitor.minRows': 6 };
    return (await braise.ok('monitor', { recipe: 'sized', data: write('some.csv', outcomes), overrides })).monitoring;
  };
  const [large, all] = [await monitor(later.filter(isLarge)), await monitor(later)];
  expect(large).toMatchObject({ rows: 6, judged: true, degraded: false });
  expect(large.promised.RMSE / all.promised.RMSE).toBeCloseTo(Math.sqrt(12 / 2), 2);
  const small = later.filter((row) => !isLarge(row)).map((row) => ({ ...row, sales: 2 * row.sales }));
  expect(await monitor(small)).toMatchObject({ degraded: true });

  const isOpen = async () =>
    (await openMatters(braise.store)).some(({ name, event }) => name === 'sized' && event === 'degraded');
  expect((await monitor(later.filter(isLarge))).reason).toMatch(/holds up.*still counts as degraded.*"é:/);
  expect(await isOpen()).toBe(true);
  await monitor(later.filter((row) => !isLarge(row)));
  expect(await isOpen()).toBe(false);
});

test('it says when it loses to the seasonal naive forecast, and the gate holds it', async () => {
  const exact = sales(48)
    .slice(0, 48)
    .map((row, i) => ({ ...row, sales: 100 + ((i * i * 7) % 12) * 9 + (i % 12) + (i < 20 ? i : 0) }));
  const { warnings, promotion } = await braise.ok('retrain', request('exact', exact));
  expect(warnings).toContainEqual(expect.stringContaining('The model does not beat the seasonal naive forecast'));
  expect(promotion.promoted).toBe(false);
});

test('the gate compares only on periods that neither model has seen', async () => {
  const retrain = async (months, overrides) =>
    (await braise.ok('retrain', request('gated', sales(months, { lift: 0.5 }), overrides))).promotion;
  const known = { 'forecast.knownColumns': 'promo' };
  expect((await retrain(48, { 'retrain.baseline': false })).promoted).toBe(true);
  expect((await retrain(48, known)).reason).toContain('it has only 0 values after 2018-12-01');
  expect((await retrain(50, { 'retrain.minRows': 10, 'retrain.policy': 'better' })).reason).toMatch(
    /held: .* is the same as version 1's .* on 24 test rows/,
  );
  expect((await retrain(54, { 'forecast.horizon': 2 })).blocked).toBe(true);
  expect(await retrain(54, known)).toMatchObject({
    promoted: true,
    reason: expect.stringContaining('on 72 test rows'),
  });
  // The same recipe with one more month needs no 30 values.
  expect((await retrain(55, known)).reason).toMatch(/promoted: it has learned from newer rows.* on 12 test rows/);
});

test('a forecast is held where its history was moved, and goes live where the world has changed', async () => {
  const retrain = (months, change, overrides) => {
    const rows = sales(months, { lift: 0.5 }).map((row) => ({ ...row, sales: change(row) }));
    return braise.ok('retrain', request('faulty', rows, { 'forecast.knownColumns': 'promo', ...overrides }));
  };
  await retrain(48, (row) => row.sales, { 'retrain.baseline': false });
  const lenient = { 'retrain.policy': 'unless-worse', 'retrain.margin': 0.5 };
  const moved = await retrain(50, (row) => row.sales + 150, { ...lenient, 'retrain.minRows': 10 });
  expect(moved.promotion.reason).toMatch('"sales" has moved by 150');

  const inflated = (row) => (row.month >= monthAt(48) && row.promo ? 4 * row.sales : row.sales);
  const jumped = await retrain(60, inflated);
  expect(jumped.promotion.promoted).toBe(true);
  expect(jumped.warnings).toContainEqual(expect.stringMatching(/^Version 1's MASE is .* up from/));
});

test('a forecast keeps its champion against a plain model, and needs the rows of what is known ahead', async () => {
  const rows = sales(48);
  await braise.ok('retrain', request('ahead', rows, { 'forecast.knownColumns': 'promo', 'retrain.baseline': false }));
  const other = { name: 'ahead', data: 'ahead.csv', label: 'sales', overrides: { 'automl.effort': 'fast' } };
  expect((await braise.ok('retrain', other)).promotion).toMatchObject({
    blocked: true,
    reason: expect.stringContaining('version 1 is a forecast, and it is not'),
  });
  await expect(batchScores(project, 'ahead', plain(rows))).rejects.toThrow('Add those rows, with "sales" blank');
});

/** A year to come, of which only the price is known. */
const priced = (months, change = (row) => row) =>
  sales(months + 12, { shops: 4 }).map((row, i) => {
    const isComing = row.month >= monthAt(months);
    const expected = {
      shop: row.shop,
      month: row.month,
      price: 10 + (row.month.getUTCMonth() % 5),
      staff: 3 + ((i % (months + 12)) % 4),
    };
    return change({ ...expected, sales: row.sales, ...(isComing && { sales: '', staff: '' }) }, isComing);
  });
const PRICED = {
  'forecast.knownColumns': 'price',
  'forecast.horizon': 12,
  'forecast.origins': 1,
  'retrain.baseline': false,
  'retrain.policy': 'better',
};
const retrainPriced = async (name, rows) =>
  (await braise.ok('retrain', { ...request(name, rows, PRICED), out: 'out.csv' })).warnings ?? [];

test('the coming rows are no finding for their blanks, but blanks in the history still are', async () => {
  const history = priced(40).filter((row) => row.sales !== '');
  await braise.ok('retrain', request('coming', history, PRICED));
  expect(await retrainPriced('coming', priced(46))).toEqual([]);
  const holed = priced(52, (row) =>
    row.month >= monthAt(46) && row.month < monthAt(51) ? { ...row, sales: '' } : row,
  );
  expect((await retrainPriced('coming', holed)).join()).toMatch(
    /In the 48 new rows, the label "sales" is blank in 41.7%/,
  );
  const blind = priced(18, (row, isComing) => (isComing ? { ...row, price: '' } : row));
  const { warnings } = await braise.ok('score', { recipe: 'coming', data: write('blind.csv', blind), out: 'out.csv' });
  expect(warnings).toContain('The column "price" is blank in 40% of rows, up from 0%.');
});

test('zeros at the end of the history, and coming values in other units, are findings of scoring', async () => {
  expect(await retrainPriced('odd', priced(43))).toEqual([]);
  const faulty = priced(43, (row, isComing) => {
    if (isComing) return { ...row, price: 100 * row.price };
    return row.shop === 's3' && row.month >= monthAt(41) ? { ...row, sales: 0 } : row;
  });
  const zeros = /The label "sales" ends unlike its history in 1 of 4 series \("s3"\): it is 0 where .* 2 periods/;
  const units = /The column "price" lies far outside .* 4 of 4 series .* was from 10 to 14/;
  expect(await retrainPriced('odd', faulty)).toEqual(
    expect.arrayContaining([zeros, units].map((pattern) => expect.stringMatching(pattern))),
  );
  const score = async (more) =>
    (await braise.ok('score', { recipe: 'odd', data: 'odd.csv', out: 'out.csv', ...more })).warnings?.join() ?? '';
  expect(await score()).toMatch(zeros);
  expect(
    (await openMatters(braise.store))
      .filter(({ name }) => name === 'odd')
      .map(({ text }) => text)
      .join(),
  ).toMatch(zeros);
  expect(await score({ where: "shop <> 's3'", overrides: { 'checks.ignore': 'price' } })).toBe('');
});

test('a retraining by name forecasts again, and --top and --keep pick among the periods', async () => {
  await braise.ok('retrain', request('picked', sales(48), { 'retrain.baseline': false }));
  const overrides = { 'score.top': 2, 'score.keep': "shop = 's1'" };
  const { output } = await braise.ok('retrain', {
    recipe: 'picked',
    data: write('picked.csv', sales(49)),
    out: 'top.csv',
    overrides,
  });
  const [first, second] = project
    .lines('top.csv')
    .slice(1)
    .map((line) => line.split(','));
  expect([output.rows, first[0], first[1] >= '2019-02', first[2] - second[2] >= 0]).toEqual([2, 's1', true, true]);
});

test('a recipe without a pipeline forecasts what its transformer gives', async () => {
  const config = { ...FORECAST, 'forecast.seriesColumns': 'size', 'evaluation.labelColumn': 'total' };
  project.write(
    'sizes.ts',
    `export default { name: 'sizes', config: ${JSON.stringify(config)},
       transformer: { transform: (config, data) => data.groupBy('size', 'month').agg('sum(sales) as total') } };`,
  );
  await braise.ok('train', { recipe: 'sizes.ts', data: write('sizes.csv', sales(48)) });
  const scored = await batchScores(project, 'sizes', plain(sales(48)));
  expect(scored.map(({ size }) => size).join()).toBe('big,big,big,small,small,small');
  expect(await (await testModel(project, 'sizes')).score(plain(sales(48)))).toEqual(scored);
});

test('half a request for a forecast is refused', async () => {
  const half = { ...request('half', sales(12)), overrides: { 'forecast.timeColumn': 'month' } };
  await expect(braise.ok('train', half)).rejects.toThrow('A forecast needs all of --label, --time and --horizon');
});

test('blank labels at the end of all series are told of, and some of the series are no drift', async () => {
  const rows = sales(48).map((row) => ({ ...row, area: Number(row.shop.slice(1)) % 5 }));
  const late = rows.map((row) => ({ ...row, sales: row.month < monthAt(46) ? row.sales : '' }));
  const told = /"sales" is blank in all series after 2018-10-01, so the forecast begins at 2018-11-01/;
  expect((await braise.ok('train', request('late', late))).notes).toContainEqual(expect.stringMatching(told));
  const warningsOn = async (history) =>
    (await braise.ok('score', { recipe: 'late', data: write('history.csv', history), out: 'out.csv' })).warnings;
  expect(await warningsOn(late)).toEqual([expect.stringMatching(told)]);
  expect(await warningsOn(rows.filter(({ shop }) => ['s1', 's11'].includes(shop)))).toBeUndefined();
  expect(await warningsOn(rows.map(({ promo: _, ...row }) => row))).toBeUndefined();
});

test('local midnights are days across a clock change, also one that training did not see', async () => {
  const lines = Array.from({ length: 130 }, (_, i) => {
    const day = new Date(Date.UTC(2024, 0, 1 + i)).toISOString().slice(0, 10);
    return `${day}T00:00:00+0${day > '2024-03-31' ? 2 : 1}:00,${100 + i + 20 * (i % 7) + ((i * i) % 5)}`;
  });
  const days = (count) => project.write('days.csv', ['day,sales', ...lines.slice(0, count)].join('\n'));
  const overrides = {
    'forecast.horizon': 3,
    'forecast.timeColumn': 'day',
    'retrain.baseline': false,
    'retrain.minRows': 10,
  };
  const retrain = (count) => braise.ok('retrain', { name: 'days', data: days(count), label: 'sales', overrides });
  const firstAfter = async (count) => {
    await braise.ok('score', { recipe: 'days', data: days(count), out: 'out.csv' });
    return project.lines('out.csv')[1].split(',')[0];
  };
  await retrain(80);
  expect(await firstAfter(92)).toBe('2024-04-01 22:00:00+00');
  const { notes, promotion } = await retrain(130);
  expect(notes[0]).toContain('A period is 1 day, by the clocks of Europe/Berlin, from 2024-01-01 to 2024-05-09.');
  expect(promotion.reason).toMatch(/on \d+ test rows/);
});

test.each([
  [
    'its own label',
    'data.withColumn("sales", "avg(sales) over (partition by shop order by month rows between current row and 3 following)")',
    '',
  ],
  ['a known column', 'data.withColumn("hint", "sales + 0 * avg(sales) over ()")', 'hint'],
])('a transformer cannot show the backtest the future through %s', async (name, code, known) => {
  const random = seededRandom(4);
  let level = 1000;
  const walks = sales(48).map((row) => ({ ...row, sales: Math.round((level += 40 * (random() - 0.5))) }));
  const config = { ...FORECAST, 'forecast.knownColumns': known, 'evaluation.labelColumn': 'sales' };
  const train = async (transform, rows) => {
    project.write(
      'peek.ts',
      `export default { name: 'peek', config: ${JSON.stringify(config)}, transformer: { transform: (config, data) => ${transform} } };`,
    );
    return (await braise.ok('train', { recipe: 'peek.ts', data: write('peek.csv', rows) })).metrics.WAPE;
  };
  const ahead = (i) => walks.slice(i, i + 4).filter(({ shop }) => shop === walks[i].shop);
  const mean = (rows) => rows.reduce((sum, row) => sum + row.sales, 0) / rows.length;
  const leaked = walks.map((row, i) => (known ? { ...row, hint: row.sales } : { ...row, sales: mean(ahead(i)) }));
  expect(await train(code, walks), name).toBeGreaterThan(1.3 * (await train('data', leaked)));
});

test('a published table is forecast, served and monitored as it is', async () => {
  const quarters = (count, last = (value) => value) => {
    const lines = Array.from({ length: count }, (_, i) => {
      const north = 1000 + 10 * i + 100 * (i % 4) + ((i * i) % 7);
      const [a, b] = [north, 2 * north + (i % 3)].map((value) => (i === count - 1 ? last(value) : value));
      return { Year: 2010 + (i >> 2), Quarter: `Q${1 + (i % 4)}`, North: `$${a.toLocaleString('en')}`, South: b };
    });
    const rows = lines.map(({ Year, Quarter, North, South }) => `${Year},${Quarter},"${North}",${South}`);
    project.write('published.csv', ['Year,Quarter,North,South', ...rows, '', 'Source: a synthetic survey'].join('\n'));
    return lines;
  };
  const overrides = {
    'forecast.horizon': 2,
    'forecast.timeColumn': 'year,quarter',
    'forecast.origins': 2,
    'monitor.minRows': 4,
  };
  quarters(40);
  await braise.ok('train', { name: 'published', data: 'published.csv', label: '*', overrides });
  await braise.ok('score', {
    recipe: 'published',
    data: 'published.csv',
    out: 'out.csv',
    overrides: { 'forecast.totals': true },
  });
  const [header, ...rows] = project.lines('out.csv').map((line) => line.split(','));
  expect(header).toEqual(['series', 'Year', 'Quarter', 'prediction', 'summed_over']);
  expect(
    rows.filter((row) => row[2] === 'Q1').map((row) => [row[0], row[1], Math.round(row[3] / 100), row[4]]),
  ).toEqual([
    ['North', '2020', 14, ''],
    ['South', '2020', 28, ''],
    ['', '2020', 42, 'series'],
  ]);
  quarters(42);
  expect((await braise.ok('monitor', { recipe: 'published', data: 'published.csv' })).monitoring).toMatchObject({
    rows: 4,
  });

  const model = await testModel(project, 'published');
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warned.mockRestore());
  const [served] = await model.score(quarters(40, (value) => Math.round(value / 3)));
  expect(served.prediction / rows[0][3]).toBeCloseTo(1, 1);
  await model.score(quarters(40).map((row, i) => (i > 36 ? { ...row, South: 0 } : row)));
  expect(warned.mock.calls.map(([message]) => message)).toEqual(
    ['Set aside the last period, "2019 Q4"', 'ends unlike its history'].map((told) => expect.stringContaining(told)),
  );
});

test('hours go by the clock that their offsets show', async () => {
  const lines = Array.from({ length: 24 * 13 }, (_, i) => {
    const wall = new Date(Date.UTC(2023, 9, 16, i));
    const isOpen = wall.getUTCHours() >= 8 && wall.getUTCHours() < 17;
    return `${wall.toISOString().slice(0, 19)}+02:00,${(isOpen ? 90 : 50) + ((i * i) % 7) / 7}`;
  });
  const data = project.write('load.csv', ['time,kw', ...lines].join('\n'));
  const overrides = { 'forecast.horizon': 24, 'forecast.timeColumn': 'time', 'forecast.origins': 1 };
  await braise.ok('train', { name: 'load', data, label: 'kw', overrides });
  await braise.ok('score', { recipe: 'load', data, out: 'out.csv' });
  const rows = project
    .lines('out.csv')
    .slice(1)
    .map((line) => line.split(','));
  // The clocks go back in the night that is forecast.
  expect(rows.map(([time]) => Number(time.slice(11, 13)))).toEqual(Array.from({ length: 24 }, (_, i) => (22 + i) % 24));
  expect(rows.filter(([, kw]) => kw > 70).map(([time]) => Number(time.slice(11, 13)))).toEqual([
    7, 8, 9, 10, 11, 12, 13, 14, 15,
  ]);
});

test('a week that the loaded rows end in the middle of is set aside, however little it lacks', async () => {
  const random = seededRandom(6);
  const days = Array.from({ length: 7 * 60 }, (_, i) => new Date(Date.UTC(2024, 0, 1 + i)));
  const log = days
    .filter((day) => day.getUTCDay() % 6 > 0)
    .map((month) => ({ month, sales: Math.round(200 * random()) }));
  const config = {
    'forecast.horizon': 2,
    'forecast.timeColumn': 'week',
    'forecast.origins': 1,
    'evaluation.labelColumn': 'sales',
  };
  project.write(
    'weeks.ts',
    `export default { name: 'weeks', config: ${JSON.stringify(config)}, transformer: { transform: (config, data) =>
       data.withColumn('week', "date_trunc('week', month)::DATE").groupBy('week').agg('sum(sales) as sales') } };`,
  );
  expect((await braise.ok('train', { recipe: 'weeks.ts', data: write('log.csv', log) })).warnings).toBeUndefined();
  const overrides = { 'forecast.totals': true };
  const { warnings } = await braise.ok('score', {
    recipe: 'weeks',
    data: write('log.csv', log.slice(0, -1)),
    out: 'out.csv',
    overrides,
  });
  const told = 'Set aside the last period, "2025-02-17", since the loaded rows end before it does.';
  expect(warnings).toEqual([told]);
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warned.mockRestore());
  await (await testModel(project, 'weeks')).score(plain(log.slice(0, -1)));
  expect(warned).toHaveBeenCalledWith(told, 'BraiseWarning');
});

test('monitor takes a missing outcome for 0 where the history had no rows for its zeros', async () => {
  const random = seededRandom(2);
  const sold = sales(51)
    .filter(() => random() < 0.4)
    .map(({ shop, month }) => ({ shop, month, sales: Math.ceil(3 * random()) }));
  const past = sold.filter(({ month }) => month < monthAt(48));
  await braise.ok('train', request('sparse', past, { 'forecast.origins': 3 }));
  await batchScores(project, 'sparse', plain(past));
  const later = write(
    'later.csv',
    sold.filter(({ month }) => month >= monthAt(48)),
  );
  expect((await braise.ok('monitor', { recipe: 'sparse', data: later })).monitoring).toMatchObject({
    rows: 36,
    degraded: false,
  });
});
