// What `serve` leaves for monitoring, against its own answers and against what `score` finds for the same rows.
import { readFileSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ServedLog } from '../../../apps/server/served-log.js';
import { Home } from '../../../src/base/home.js';
import { DriftLog } from '../../../src/monitor/drift-log.js';
import { Registry } from '../../../src/registry/registry.js';
import { RowLog } from '../../../src/registry/row-log.js';
import { mean, outcomesOf, rmse, sales, toCsv, withoutLabel } from '../../support/outcomes.js';
import { signal, until } from '../../support/project.js';
import { salesRecipe, serverlessProject } from '../../support/projects.js';
import { batchScores, startServing } from '../../support/serving.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const IDS = { 'evaluation.idColumns': 'id' };
const loggedRows = async (name) =>
  (await new RowLog(braise.store, 'predictions', name).batches()).reduce((sum, { rows }) => sum + rows, 0);
const driftOf = (name) => new DriftLog(braise.store, name).latest(9);
const predict = async (server, name, rows) => (await server.call(`/models/${name}/predict`, rows)).body.rows;
const monitor = async (name, rows, overrides) =>
  (await braise.ok('monitor', { recipe: name, data: project.write('o.csv', toCsv(rows)), overrides })).monitoring;
const dated = (rows) =>
  rows.map(({ x, city, y }, i) => ({ shop: i % 20, day: `${13 + Math.floor(i / 20)}.01.2026`, x, city, y: y > 160 }));

beforeAll(async () => {
  project.write('recipe.ts', salesRecipe(`config: { 'evaluation.idColumns': 'id', trees: 5 }`));
  const training = { recipe: 'recipe.ts', data: project.write('sales.csv', toCsv(sales(0, 600))) };
  await braise.ok('train', training);
  await braise.ok('train', { ...training, name: 'off', overrides: { 'monitor.log': false } });
  await braise.ok('train', { ...training, name: 'stuck', overrides: IDS });
  const overrides = { 'evaluation.idColumns': 'shop,day', exclude: 'shop,day', 'automl.effort': 'fast' };
  const data = project.write('big.csv', toCsv(dated(sales(0, 360))));
  await braise.ok('train', { name: 'big', data, label: 'y', overrides });
});

test('each served row is logged once, and a day has one drift, across a kill and a restart', async () => {
  const rows = sales(2000, 900).map((row) => ({ ...row, x: row.x / 2 }));
  const asked = withoutLabel(rows);
  const first = await startServing(project, 'sales');
  const scored = await predict(first, 'sales', asked.slice(0, 100));
  await until(async () => (await loggedRows('sales')) === 100);
  expect((await first.call('/models/sales/predict', [{ ...asked[0], x: 'many' }])).status).toBe(422);
  for (const row of asked.slice(100, 120)) scored.push(...(await predict(first, 'sales', [row])));
  // The server hands them on a moment after its answer.
  await predict(first, 'sales', [{ x: 1, city: 'Oslo' }]);
  await first.command.says(/that lack "id" are not logged/);
  await first.command.stop('SIGKILL');
  expect(await loggedRows('sales')).toBe(120);

  const second = await startServing(project, 'sales');
  // A later prediction for an ID counts in place of the earlier.
  const again = [...asked.slice(120), { ...asked[0], x: 99 }];
  scored.push(...(await predict(second, 'sales', again)));
  await second.command.stop();
  expect(await loggedRows('sales')).toBe(901);
  const found = await monitor('sales', outcomesOf(rows), { 'monitor.segmentColumn': 'city' });
  expect(found).toMatchObject({ rows: 900, unmatched: 0, metrics: { RMSE: expect.closeTo(rmse(rows, scored), 6) } });
  expect(found.segments).toHaveLength(3);

  const [served, ...others] = await driftOf('sales');
  expect(others).toEqual([]);
  await batchScores(project, 'sales', [...asked, again.at(-1), { id: '9', x: 1, city: 'Oslo' }]);
  const { inputs, predictions } = (await driftOf('sales')).at(-1);
  expect(served).toMatchObject({ rows: 902, version: 1, inputs, predictions });
  expect(inputs.find(({ column }) => column === 'x').distance).toBeGreaterThan(0.4);
});

test('being asked about one ID again and again is no drift', async () => {
  const inShops = (rows, shopOf) => rows.map((row, i) => ({ ...row, shop: shopOf(i) }));
  const data = project.write('shops.csv', toCsv(inShops(sales(0, 600), (i) => `s${i % 20}`)));
  await braise.ok('train', {
    recipe: 'recipe.ts',
    name: 'shops',
    data,
    overrides: { 'evaluation.idColumns': 'shop,id' },
  });
  const server = await startServing(project, 'shops');
  await predict(server, 'shops', withoutLabel(inShops(sales(2000, 300), () => 's1')));
  await server.command.stop();
  const [{ inputs }] = await driftOf('shops');
  expect(inputs.map(({ column }) => column)).toEqual(['x', 'city']);
});

test('a version counts as live for what it answered while it was, though it is rolled back before the log is written', async () => {
  for (const trees of [5, 6])
    await braise.ok('train', { recipe: 'recipe.ts', name: 'moved', data: 'sales.csv', overrides: { trees } });
  const registry = new Registry(braise.store);
  await registry.promote('moved', 1);
  const server = await startServing(project, 'moved');
  const rows = sales(2000, 40);
  const served = (version) => until(async () => (await server.call('/models/moved')).body.version === version);
  await predict(server, 'moved', withoutLabel(rows));
  await registry.promote('moved', 2);
  await served(2);
  await predict(server, 'moved', withoutLabel(rows.slice(0, 30)));
  await registry.rollback('moved');
  await served(1);
  await server.call('/models/moved/predict?version=2', withoutLabel(rows.slice(30)));
  await server.command.stop();
  expect((await monitor('moved', outcomesOf(rows))).versions).toMatchObject([
    { version: 1, rows: 10 },
    { version: 2, rows: 30 },
  ]);
});

test("a classifier's probabilities and dates are logged, beside an odd request and a caller's own prediction", async () => {
  const server = await startServing(project, 'big', 'off');
  const rows = dated(sales(2000, 80));
  const asked = withoutLabel(rows).map((row) => ({ ...row, prediction: 'mine' }));
  const scored = await predict(server, 'big', asked);
  expect(await predict(server, 'big', [{ ...asked[0], shop: 'online' }])).toHaveLength(1);
  await predict(server, 'off', withoutLabel(sales(2000, 40)));
  await server.command.stop();
  const outcomes = rows.map(({ shop, day, y }) => ({ shop, day: `2026-01-${day.slice(0, 2)}`, y }));
  const { metrics, unmatched } = await monitor('big', outcomes);
  expect([unmatched, await loggedRows('big')]).toEqual([0, 81]);
  expect(metrics.ACCURACY).toBeCloseTo(mean(rows.map(({ y }, i) => Number(scored[i].prediction2 === y))), 9);
  const chances = rows.map(({ y }, i) => scored[i][`probability2_${y}`]);
  expect(metrics.LOG_LOSS).toBeCloseTo(mean(chances.map((chance) => -Math.log(chance))), 6);
  expect([await loggedRows('off'), await driftOf('off')]).toMatchObject([0, [{ rows: 40 }]]);
});

test('a log that is off, cannot be written or has died fails no request', async () => {
  const rows = withoutLabel(sales(2000, 10));
  const silent = await startServing(project, 'stuck', '--no-log');
  await predict(silent, 'stuck', rows);
  await silent.command.stop();
  expect([await loggedRows('stuck'), await driftOf('stuck')]).toEqual([0, []]);

  const obstacle = project.write('.braise/store/predictions/stuck', '');
  const server = await startServing(project, 'stuck');
  await predict(server, 'stuck', rows);
  await server.command.says(/Predictions are not being logged.*--no-log/);
  rmSync(obstacle);
  await until(async () => (await loggedRows('stuck')) === 10);
  const isLogger = ({ pid }) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('log-child');
  signal(project.processes().find(isLogger).pid);
  await server.command.says(/logs predictions has ended/);
  expect(await predict(server, 'stuck', rows)).toHaveLength(10);
  await server.command.stop();
  expect(await loggedRows('stuck')).toBe(20);
});

test('a log that falls behind leaves requests out, and says so once', async () => {
  const [before, told] = [await loggedRows('stuck'), []];
  const log = new ServedLog(new Home(project.home), (message) => told.push(message), 100);
  const rows = withoutLabel(sales(2000, 10));
  const answered = {
    version: await braise.registry.require('stuck'),
    rows,
    scored: rows.map((row) => ({ ...row, prediction: 1 })),
  };
  for (let request = 0; request < 3; request++) log.add(answered);
  await log.close();
  expect([(await loggedRows('stuck')) - before, told]).toEqual([10, [expect.stringMatching(/cannot keep up/)]]);
});
