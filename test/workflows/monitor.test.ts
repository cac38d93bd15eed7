// The prediction log and `monitor`, against figures that are worked out here from the files that scoring wrote.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { openSession } from '../../apps/sdk/index.js';
import { AccuracyHistory } from '../../src/monitor/history.js';
import { openMatters } from '../../src/alerts/matters.js';
import { DriftLog } from '../../src/monitor/drift-log.js';
import { collectGarbage } from '../../src/registry/gc.js';
import { Registry } from '../../src/registry/registry.js';
import { RowLog } from '../../src/registry/row-log.js';
import { fromCsv, mean, outcomesOf, rmse, sales, toCsv, withoutLabel } from '../support/outcomes.js';
import { salesRecipe, serverlessProject } from '../support/projects.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const { store } = braise;
const IDS = { 'evaluation.idColumns': 'id' };
project.write('recipe.ts', salesRecipe());
let files = 0;

const file = (rows) => project.write(`data${files++}.csv`, toCsv(rows));
const train = (name, overrides = IDS, rows = sales(0, 1500), recipe = 'recipe.ts') =>
  braise.ok('train', { recipe, name, data: file(rows), overrides });
const monitor = (name, rows, request = {}) => braise.run('monitor', { recipe: name, data: file(rows), ...request });
const logOf = (name) => new RowLog(store, 'predictions', name).batches();

async function score(name, rows, request = {}) {
  await braise.ok('score', { recipe: name, data: file(withoutLabel(rows)), out: 'out.csv', ...request });
  return fromCsv(project.read('out.csv'));
}

test('each outcome counts once, against the latest prediction, by version, day and segment', async () => {
  const first = await train('sales', { ...IDS, trees: 3 });
  const rows = sales(2000, 600);
  const early = await score('sales', rows.slice(0, 400), { now: '2026-03-01T10:00:00Z', partitionRows: 150 });
  const second = await train('sales');
  const late = await score('sales', rows.slice(300), { now: '2026-03-02T10:00:00Z' });
  // A backfill is older than what it follows.
  await score('sales', rows.slice(500), { now: '2026-02-01T10:00:00Z', model: 1 });
  const scored = [...early, ...late];
  const truth = outcomesOf(rows, ({ y, city }) => y + (city === 'Lima' ? 50 : 0));
  const given = [
    ...outcomesOf(rows.slice(0, 50), () => 9999),
    ...truth.toReversed(),
    ...truth.slice(100, 120),
    ...outcomesOf([...rows.slice(10, 20), ...sales(7000, 4)], () => ''),
    ...outcomesOf(sales(9000, 7)),
  ];
  const { monitoring } = await monitor('sales', given, { overrides: { 'monitor.segmentColumn': 'city' } });
  const figure = (part) => ({ rows: part.length, metrics: { RMSE: expect.closeTo(rmse(part, scored), 6) } });
  expect(monitoring).toMatchObject({ ...figure(truth), unmatched: 7, unlabelled: 4, degraded: true, version: 2 });
  expect(monitoring.versions).toMatchObject([
    { version: 1, ...figure(truth.slice(0, 300)), promised: { RMSE: first.metrics.RMSE } },
    { version: 2, ...figure(truth.slice(300)), promised: { RMSE: second.metrics.RMSE } },
  ]);
  expect(monitoring.periods).toMatchObject([
    { start: '2026-03-01', ...figure(truth.slice(0, 300)) },
    { start: '2026-03-02', ...figure(truth.slice(300)) },
  ]);
  expect(monitoring.segments[0]).toMatchObject({
    value: 'Lima',
    ...figure(truth.filter((_, i) => rows[i].city === 'Lima')),
  });
  expect(await openMatters(store)).toMatchObject([
    { event: 'degraded', text: expect.stringMatching(/^Version 2 has degraded/) },
  ]);

  // The day's figure takes in a later correction of some of its rows, and the matter ends.
  const corrected = outcomesOf(rows.slice(450));
  expect((await monitor('sales', corrected)).monitoring).toMatchObject({ ...figure(corrected), degraded: false });
  expect(await new AccuracyHistory(store, 'sales').days(9)).toMatchObject([
    { day: '2026-03-01', versions: [{ version: 1, ...figure(truth.slice(0, 300)) }] },
    { day: '2026-03-02', versions: [{ version: 2, ...figure([...truth.slice(300, 450), ...corrected]) }] },
  ]);
  expect(await openMatters(store)).toEqual([]);

  // A version that has been replaced does not speak for the live one.
  const stale = await monitor('sales', [...outcomesOf(rows.slice(0, 300), () => 9999), ...corrected]);
  expect(stale.monitoring).toMatchObject({ degraded: false, versions: [{ degraded: true }, { degraded: false }] });
});

test('a model that was trained with weights is held to its plain errors, and scores without the weights', async () => {
  const weighted = `pipeline: { apply: () => new Pipeline([new VectorAssembler({ inputCols: ['x'] }), new GBTRegressor({ labelCol: 'y', weightCol: 'w' })]) },
    transformer: { transform: (config, data) => data.withColumn('x', 'x + 1') }`;
  project.write('weighted.ts', salesRecipe(weighted));
  const rows = sales(0, 1500).map((row) => ({ ...row, w: { Oslo: 20, Lima: 1, Pune: 0 }[row.city] }));
  const { metrics, summary } = await train('weighted', IDS, rows, 'weighted.ts');
  expect(summary.text).toMatch(/Each row counts by its weight\.$/);

  const fresh = sales(2000, 600);
  const request = { recipe: 'weighted', data: file(withoutLabel(fresh)), out: 'out.csv' };
  expect((await braise.ok('score', request)).warnings).toBeUndefined();
  const { monitoring } = await monitor('weighted', outcomesOf(fresh));
  expect(monitoring.metrics.RMSE).toBeGreaterThan(1.5 * metrics.RMSE);
  expect(monitoring).toMatchObject({ judged: true, degraded: false });
});

test('IDs match across types, but 007 is not 7 where the files tell them apart', async () => {
  await train('ids');
  const rows = sales(2000, 60);
  const scored = await score('ids', rows);
  const RMSE = expect.closeTo(rmse(rows, scored), 6);
  for (const spell of [Number, (id) => `${Number(id)}.0`]) {
    const result = await monitor(
      'ids',
      rows.map(({ id, y }) => ({ id: spell(id), y })),
    );
    expect(result.monitoring).toMatchObject({ rows: 60, metrics: { RMSE } });
    expect(result.warnings.join()).toMatch(/was taken for "002000"/);
  }
  const mixed = await monitor('ids', [...outcomesOf(rows.slice(1)), { id: '2000', y: 1 }, { id: '', y: 1 }]);
  expect(mixed.monitoring).toMatchObject({ rows: 59, unmatched: 2 });
  const none = await monitor('ids', [{ id: 'c-1', y: 1 }]);
  expect(none).toMatchObject({ monitoring: { rows: 0, unmatched: 1, degraded: false } });
  expect(none.warnings.join()).toMatch(/IDs such as "c-1", and the log such as "002000"/);
  expect((await monitor('ids', [{ id: '002000', y: 'many' }])).error.message).toMatch(
    /predicts a number, but the outcomes have "many"/,
  );
  expect((await monitor('ids', [{ key: '002000', y: 1 }])).error.message).toMatch(/needs the column "id"/);
  const sliced = await monitor('ids', outcomesOf(rows), { overrides: { 'monitor.segmentColumn': 'town' } });
  expect(sliced.error.message).toMatch(/have the column "town" to slice by/);
});

test('a classifier with text labels and an ID of two columns, scored beside an earlier prediction', async () => {
  const classed = (rows) =>
    rows.map(({ x, city, y }, i) => ({
      shop: i % 50,
      day: `2026-01-${10 + Math.floor(i / 50)}`,
      x,
      city,
      y: ['low', 'mid', 'high'][Number(y > 120) + Number(y > 200)],
    }));
  const overrides = { 'evaluation.idColumns': 'shop,day', exclude: 'shop,day' };
  await braise.ok('train', { name: 'size', data: file(classed(sales(0, 600))), label: 'y', overrides });
  const rows = classed(sales(2000, 200));
  const scored = await score(
    'size',
    rows.map((row) => ({ ...row, prediction: 'low', probability_low: 1 })),
  );
  const lines = rows.map(({ shop, day, y }) =>
    JSON.stringify({ day: `${day}T00:00:00Z`, shop: String(shop), y: y.toUpperCase() }),
  );
  const { monitoring } = await braise.ok('monitor', {
    recipe: 'size',
    data: project.write('o.jsonl', lines.reverse().join('\n')),
  });
  expect(monitoring).toMatchObject({ rows: 200, unmatched: 0, metric: 'LOG_LOSS' });
  expect(monitoring.metrics.ACCURACY).toBeCloseTo(mean(rows.map(({ y }, i) => Number(scored[i].prediction2 === y))), 9);
  expect(monitoring.metrics.LOG_LOSS).toBeCloseTo(
    mean(rows.map(({ y }, i) => -Math.log(scored[i][`probability2_${y}`]))),
    6,
  );
  const foreign = await monitor(
    'size',
    rows.map(({ shop, day }) => ({ shop, day, y: 'A' })),
  );
  expect(foreign.error.message).toMatch(/have "A" in "y", but the model's classes are "high", "low", "mid"/);
});

test('a label that the transformer changes is changed in the outcomes too', async () => {
  project.write(
    'log.ts',
    salesRecipe(`transformer: { train: { transform: (config, data) => data.withColumn('y', 'ln(y)') } }`),
  );
  await train('logs', IDS, undefined, 'log.ts');
  const rows = sales(2000, 100);
  const scored = await score('logs', rows);
  const { monitoring } = await monitor('logs', outcomesOf(rows));
  expect(monitoring.metrics.RMSE).toBeCloseTo(
    rmse(
      outcomesOf(rows, ({ y }) => Math.log(y)),
      scored,
    ),
    6,
  );
});

test('pieces, cached scorings, folders, retries and retrainings each log their rows once, and their drift', async () => {
  await train('ways');
  const rows = sales(2000, 900);
  const data = file(withoutLabel(rows).map((row) => ({ ...row, x: row.x / 2 })));
  const request = { recipe: 'ways', data, out: 'out.csv', overrides: { 'read.pieceBytes': 4000 } };
  expect((await braise.ok('score', request)).output.partitions).toBeGreaterThan(2);
  const scored = fromCsv(project.read('out.csv'));
  await braise.ok('score', request);
  await braise.ok('score', { ...request, out: 'parts/' });
  await braise.ok('retrain', { recipe: 'ways', scoreData: data, out: 'out.csv' });
  // The saver's first attempt fails once it has written.
  project.write(
    'flaky.ts',
    salesRecipe(
      `saver: { async save(config, data) { await data.write('flaky.csv'); note('tries'); if (times('tries') < 2) throw new Error('lost'); } }`,
    ),
  );
  await braise.ok('score', { recipe: 'flaky.ts', name: 'ways', data });
  await braise.ok('score', { ...request, overrides: { 'monitor.log': false } });
  expect(project.read('tries')).toBe('\n\n');
  expect((await logOf('ways')).map((batch) => batch.rows)).toEqual([900, 900, 900, 900, 900]);
  expect((await monitor('ways', outcomesOf(rows))).monitoring.metrics.RMSE).toBeCloseTo(rmse(rows, scored), 6);
  const drifts = await new DriftLog(store, 'ways').latest(9);
  expect(drifts).toHaveLength(6);
  expect(drifts[0].inputs.find(({ column }) => column === 'x').distance).toBeGreaterThan(0.4);
  expect(drifts[0].predictions[0].distance).toBeGreaterThan(0.2);
});

test('a model without IDs logs nothing, and says what to set', async () => {
  await train('plain', {});
  await score('plain', sales(2000, 40));
  expect(await logOf('plain')).toEqual([]);
  expect((await monitor('plain', outcomesOf(sales(2000, 40)))).error.message).toMatch(
    /--set evaluation.idColumns=COLUMN/,
  );
  // So it is with a version from before there was monitoring: it has figures, but no verdict.
  const overrides = IDS;
  await score('plain', sales(2000, 40), { overrides });
  const { monitoring, warnings } = await monitor(
    'plain',
    outcomesOf(sales(2000, 40), () => 9999),
    { overrides },
  );
  expect(monitoring).toMatchObject({ rows: 40, degraded: false });
  expect(warnings.join()).toMatch(/Train it again/);
});

test('gc keeps the log when it frees the runs, until its own time is up', async () => {
  await train('kept');
  const [lasting, brief] = [sales(2000, 40), sales(3000, 50)];
  await score('kept', lasting);
  await score('kept', brief, { overrides: { 'monitor.keep': '1ms' } });
  const [, { tables }] = await logOf('kept');
  await sleep(50);
  await collectGarbage(store, { keepMs: 0 });
  await expect(store.fresh().get(tables[0])).rejects.toThrow(/is missing/);
  const { monitoring, warnings } = await monitor('kept', outcomesOf([...lasting, ...brief]));
  expect(monitoring).toMatchObject({ rows: 40, unmatched: 50 });
  expect(warnings).toBeUndefined();
});

test('rows that it learned from, a shadow version and a batch too small to judge do not hide decay', async () => {
  const known = sales(0, 1500);
  await train('hidden', IDS, known);
  await train('hidden', { ...IDS, trees: 31 }, known);
  const fresh = sales(2000, 60);
  await score('hidden', [...known, ...fresh]);
  await score('hidden', fresh, { model: 1 });
  const isOpen = async () =>
    (await openMatters(store)).some(({ name, event }) => name === 'hidden' && event === 'degraded');

  const diluted = await monitor('hidden', [...outcomesOf(known), ...outcomesOf(fresh, ({ y }) => y + 22)]);
  expect(diluted.monitoring.metrics.RMSE).toBeLessThan(1.1 * diluted.monitoring.promised.RMSE);
  expect(diluted.monitoring).toMatchObject({ rows: 1560, version: 2, degraded: true, versions: [{ version: 2 }] });
  expect(diluted.monitoring.reason).toMatch(/leaves out 1,\d+ outcomes of rows that it was trained on/);

  expect((await monitor('hidden', outcomesOf(fresh.slice(0, 5)))).monitoring).toMatchObject({ judged: false });
  expect(await isOpen()).toBe(true);
  await monitor('hidden', outcomesOf(fresh));
  expect(await isOpen()).toBe(false);
});

test('an error beyond the margin but within noise leaves the verdict as it was, and warns of nothing', async () => {
  await train('unsure');
  const [old, rows] = [sales(3000, 40), sales(2000, 400)];
  await score('unsure', old);
  const { metrics } = await train('unsure', { ...IDS, trees: 31 });
  const predicted = new Map(
    (await score('unsure', rows)).map(({ id, prediction }) => [Number(id), Number(prediction)]),
  );
  // One miss makes all of the error, so it is as noisy as can be.
  const missing = (factor) =>
    outcomesOf(rows.slice(0, 40), ({ id }) => {
      const miss = id === rows[0].id ? factor * metrics.RMSE * Math.sqrt(40) : 0;
      return predicted.get(Number(id)) + miss;
    });
  const open = async () => (await openMatters(store)).filter(({ name }) => name === 'unsure').map(({ event }) => event);

  const calm = await monitor('unsure', [...missing(1.4), ...outcomesOf(old, () => 9999)]);
  expect(calm.monitoring).toMatchObject({ version: 2, judged: false, degraded: false });
  expect(calm.monitoring.reason).toMatch(/^Version 2 was not judged: .* 40% larger, which noise can explain/);
  expect([calm.warnings, await open()]).toEqual([undefined, []]);

  await monitor(
    'unsure',
    outcomesOf(rows, ({ y }) => y + 50),
  );
  await monitor('unsure', missing(1.4));
  expect(await open()).toEqual(['degraded']);
  expect((await new AccuracyHistory(store, 'unsure').last()).monitoring.degraded).toBe(true);
  expect((await monitor('unsure', missing(1.05))).monitoring.reason).toMatch(/holds up.* 5% larger/);
  expect(await open()).toEqual([]);
});

test('a promotion while a run is scoring leaves its predictions those of a live version', async () => {
  const registry = new Registry(store);
  await train('overtaken');
  await train('overtaken', { ...IDS, trees: 31 });
  await registry.promote('overtaken', 1);
  const request = { recipe: 'overtaken', data: file(withoutLabel(sales(2000, 40))), out: 'out.csv' };
  await braise.ok('score', request, { beforeActivity: (name) => name === 'save' && registry.promote('overtaken', 2) });
  expect(await registry.liveNumber('overtaken')).toBe(2);
  expect((await logOf('overtaken')).map(({ version, isShadow }) => [version, isShadow])).toEqual([[1, undefined]]);
});

test('IDs that have been rounded, on either side, give no verdict', async () => {
  const rows = sales(0, 400).map((row) => ({ ...row, id: 12345678901234567n + 3n * BigInt(row.id) }));
  await train('long', IDS, rows);
  const outcomes = file(outcomesOf(rows));
  const session = openSession();
  onTestFinished(() => session.close());
  const rounded = async (path, id) => {
    await session.read(path).withColumn('id', id).write(project.path('rounded.parquet'));
    return { recipe: 'long', data: 'rounded.parquet' };
  };
  const ROUNDINGS = ['id::DOUBLE', 'id::FLOAT', 'id::DOUBLE::BIGINT', 'id::DOUBLE::VARCHAR', 'id // 10 // 10 * 100'];
  await score('long', rows);
  for (const id of ROUNDINGS)
    expect((await braise.run('monitor', await rounded(outcomes, id))).error?.message, id).toMatch(
      '"id" have been rounded',
    );

  await braise.ok('score', { ...(await rounded(file(withoutLabel(rows)), 'id::DOUBLE')), out: 'out.csv' });
  const { monitoring, warnings } = await braise.ok('monitor', { recipe: 'long', data: outcomes });
  expect([monitoring.rows, monitoring.degraded]).toEqual([400, false]);
  expect(warnings).toContainEqual(expect.stringMatching(/^Left out 1 table .*"id" were rounded/));
});
