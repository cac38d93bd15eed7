import { afterAll, expect, test } from 'vitest';
import { Project } from '../../support/project.js';
import { shopSales } from '../../support/series.js';
import { startServing } from '../../support/serving.js';

const project = new Project();
afterAll(() => project.dispose());

test('init writes a forecast, which trains, scores and is served', async () => {
  const rows = shopSales().map((row) => ({ ...row, month: row.month.toISOString().slice(0, 10) }));
  project.write('shops.csv', [Object.keys(rows[0]), ...rows.map(Object.values)].join('\n'));
  const flags = '--data shops.csv --label sales --time month --series shop --horizon 3 --set forecast.origins=2';
  expect(await project.run('init', ...flags.split(' '))).toMatchObject({ code: 0 });
  await project.ok('train', 'recipe.ts');
  await project.ok('score', 'shops', '--data', 'shops.csv', '--out', 'next.jsonl', '--interval', 0.8);
  const scored = project.lines('next.jsonl').map((line) => JSON.parse(line));
  expect(scored).toHaveLength(12);

  const { call, command } = await startServing(project);
  expect((await call('/models/shops/predict', { rows: [], history: rows, interval: 0.8 })).body.rows).toEqual(scored);
  expect((await call('/models/shops/predict', [...rows, rows[0]])).status).toBe(422);
  const inputs = Object.keys(rows[0]).map((name) => ({
    name,
    datatype: 'BYTES',
    shape: [rows.length],
    data: rows.map((row) => String(row[name])),
  }));
  const { body } = await call('/v2/models/shops/infer', { inputs, parameters: { interval: 0.8 } });
  expect(body.outputs?.map(({ name, data }) => [name, data])).toEqual(
    Object.keys(scored[0]).map((name) => [name, scored.map((row) => row[name])]),
  );
  await command.stop();
  project.write('actuals.csv', 'shop,month,sales\ns0,2019-01-01,200');
  expect((await project.ok('monitor', 'shops', '--data', 'actuals.csv')).monitoring.rows).toBe(1);
});
