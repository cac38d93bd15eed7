import { afterAll, expect, test } from 'vitest';
import { csvOf, dateOf, syntheticShop, upTo } from '../../support/events.js';
import { Project, until } from '../../support/project.js';
import { startServing } from '../../support/serving.js';

const project = new Project();
afterAll(() => project.dispose());
const { orders, people } = syntheticShop({ days: 400 });
project.write('orders.csv', csvOf(upTo(orders, 300)));
project.write('later.csv', csvOf(orders));
project.write('people.csv', csvOf(people));
const ASKED = [
  ...'--data orders.csv --entity customer --time date --horizon 30d --effort fast'.split(' '),
  '--label',
  'count(*) = 0',
];

test('init writes a recipe, which with a feature of one’s own trains, scores, is served and is monitored', async () => {
  const flags = [...ASKED, '--with', 'people=people.csv', '--threshold', 'recall:0.9', '--name', 'lapse'];
  expect(await project.run('init', ...flags)).toMatchObject({ code: 0 });
  project.write('recipe.ts', project.read('recipe.ts').replace("// 'events in", "'events in"));
  const trained = await project.ok('train', 'recipe.ts');
  expect([trained.warnings, trained.metrics.RECALL > 0.8]).toEqual([undefined, true]);
  await project.ok('features', 'recipe.ts', '--data', 'orders.csv', '--out', 'cases.csv');
  expect(project.lines('cases.csv')).toHaveLength(trained.cases.rows + 1);
  expect(project.lines('cases.csv')[0]).toMatch(/^customer,as_of,.*events in the last 14 days.*,plan,/);

  await project.ok('score', 'lapse', '--data', 'later.csv', '--as-of', dateOf(310), '--out', 'next.jsonl');
  const [expected] = project.lines('next.jsonl').map(JSON.parse);
  const rows = orders.filter(({ customer }) => customer === expected.customer);
  const { call, command } = await startServing(project);
  expect((await call('/models/lapse/predict', { rows, asOf: dateOf(310) })).body.rows).toEqual([expected]);
  const inputs = Object.keys(rows[0]).map((name) => ({
    name,
    datatype: 'BYTES',
    shape: [rows.length],
    data: rows.map((row) => String(row[name])),
  }));
  const { body } = await call('/v2/models/lapse/infer', { inputs, parameters: { asOf: dateOf(320) } });
  expect(body.outputs?.map(({ name }) => name)).toEqual(Object.keys(expected));
  await command.stop();
  const { monitoring } = await project.ok('monitor', 'lapse', '--data', 'later.csv');
  expect(monitoring.rows).toBe(project.lines('next.jsonl').length + 1);

  expect(await project.run('runs', 'report', trained.workflowId, '--out', 'report.html')).toMatchObject({ code: 0 });
  expect(project.read('report.html')).toContain('The label at each cut-off');
});

test('a training that is killed among its cut-offs goes on to the same model', async () => {
  const whole = await project.ok('train', ...ASKED, '--name', 'whole', '--no-cache');
  const killed = project.start('train', ...ASKED, '--name', 'killed', '--no-cache');
  await killed.says(/✓ events/);
  project.kill();
  await killed.done;
  await until(() => project.processes().length === 0);
  const resumed = await project.ok('train', ...ASKED, '--name', 'killed', '--no-cache');
  expect(killed.stderr).toContain(resumed.workflowId);
  expect(resumed.metrics).toEqual(whole.metrics);
});
