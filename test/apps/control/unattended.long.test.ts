// A home with `braise dev` up, left alone.
import { renameSync, rmSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { until } from '../../support/project.js';
import { TRAIN, salesCsv, salesRecipe, sharedProject, withSales } from '../../support/projects.js';
import { RARELY, statusOf, tick } from '../../support/schedules.js';
import { connectTo } from '../../support/temporal.js';
import { startWebhook } from '../../support/webhook.js';

const PARTS = `loader: { async load(c, s) { await waitWhile('hold'); return braise.DataLoader.prototype.load(c, s); } }`;
const project = withSales(sharedProject(), PARTS);
let dev;

beforeAll(async () => {
  project.write('in.csv', salesCsv(100, 2));
  dev = await project.dev();
  await project.ok(...TRAIN);
  await project.ok(
    'schedule',
    'create',
    'rt',
    'recipe.ts',
    ...RARELY,
    '--data',
    'sales.csv',
    '--score-data',
    'in.csv',
    '--out',
    'both.csv',
  );
  await project.ok(
    'schedule',
    'create',
    'sc',
    'sales',
    '--task',
    'score',
    ...RARELY,
    '--data',
    'in.csv',
    '--out',
    'out.csv',
  );
});

test('a copy of the recipe, tried by hand, changes no schedule and no model', async () => {
  project.write('try.ts', salesRecipe(`saver: { save() {} }, config: { trees: 7 }`));
  await project.ok('train', 'try.ts', '--name', 'scratch', '--data', 'sales.csv');
  expect((await project.ok('retrain', 'sales')).promotion.skipped).toBe(true);
  await project.ok('retrain', 'try.ts', '--data', 'sales.csv');
  expect((await tick(project, 'rt')).promotion.reason).toMatch(/unchanged since version 1/);
  await tick(project, 'sc');
  expect(project.lines('out.csv')).toHaveLength(101);
  expect(await statusOf(project)).toMatchObject({
    code: 0,
    status: 'ok',
    models: [{ name: 'sales', version: 1, ageDays: 0 }, { name: 'scratch' }],
    schedules: [{ id: 'rt', last: { outcome: 'unchanged' }, next: expect.stringContaining('-02-29T02') }, { id: 'sc' }],
  });
});

test('a recipe that is broken or gone stops no scoring, and is a matter until it is back', async () => {
  renameSync(project.path('recipe.ts'), project.path('kept'));
  expect((await tick(project, 'rt')).warnings).toEqual([expect.stringMatching(/recipe.ts is gone/)]);
  expect((await project.run('doctor')).stdout).toMatch(/✗ Schedule rt: The recipe .* is gone/);

  project.write('recipe.ts', 'export default {');
  rmSync(project.path('both.csv'));
  expect((await tick(project, 'sc')).status).toBe('completed');
  expect(await tick(project, 'rt')).toMatchObject({
    status: 'failed',
    error: { stage: 'prepare' },
    output: { rows: 100 },
  });
  expect(await statusOf(project)).toMatchObject({ code: 1, status: 'attention', events: ['failed', 'warned'] });
  expect((await project.run('schedule', 'list')).stdout).toMatch(/rt .* failed/);
  expect(dev.stderr).toMatch(/rt-\S+ Warning: The recipe's file/);

  renameSync(project.path('kept'), project.path('recipe.ts'));
  await tick(project, 'rt');
  expect((await statusOf(project)).code).toBe(0);
});

test('update changes what it is given, show tells all, and a test reaches the webhook', async () => {
  const { url, calls } = await startWebhook();
  await project.ok(
    'schedule',
    'update',
    'sc',
    '--set',
    `webhook=${url}`,
    '--set',
    'apiKey=LiteralKey',
    '--set',
    'spare=1',
  );
  await project.ok('schedule', 'update', 'sc', '--out', 'out-{year}.csv', '--unset', 'spare');
  await project.ok('schedule', 'update', 'sc', '--every', '1000d', '--time-zone', 'Asia/Tokyo');
  expect((await project.run('schedule', 'update', 'sc', '--cron', '0 2 30 2 *')).stderr).toMatch(/never fires/);
  const { stdout } = await project.run('schedule', 'show', 'sc');
  for (const fact of [
    /the model keeps/,
    /Data .*in\.csv/,
    /Output .*out-\{year\}\.csv/,
    /Webhook +http:\/\/127[\d.:]+\/…/,
    /Config +apiKey="\[secret\]"\n/,
    /every 1000d/,
    /Asia\/Tokyo/,
  ])
    expect(stdout).toMatch(fact);
  expect((await tick(project, 'sc')).output.datasetId).toMatch(/out-\d{4}\.csv$/);
  await project.ok('alerts', 'test');
  expect(calls).toMatchObject([{ event: 'test', text: expect.stringContaining('test'), schedule: 'sc' }]);

  expect((await project.ok('schedule', 'update', 'rt', 'try.ts')).file).toBe(project.path('try.ts'));
  expect((await project.ok('schedule', 'update', 'rt', '--set', 'depth=2')).file).toBe(project.path('try.ts'));
});

test('a terminated run is not shown as running, and the UI can filter runs', async () => {
  project.write('hold', '');
  const { workflowId } = await project.ok('schedule', 'trigger', 'sc');
  await until(async () => (await statusOf(project)).runs.length === 1);
  const runs = await connectTo(project);
  await runs.terminate(workflowId, 'by hand');
  expect((await project.ok('runs', 'show', 'sc')).status).toBe('cancelled');
  rmSync(project.path('hold'));

  const query = `BraiseModel = "sales" AND BraiseTask = "retrain" AND BraiseVerdict = "failed"`;
  const found = [];
  for await (const run of runs.client.workflow.list({ query })) found.push(run.workflowId);
  expect(found).toEqual(
    (await project.ok('runs', 'list', '--schedule', 'rt', '--status', 'failed')).map((run) => run.workflowId),
  );
  expect(found).toHaveLength(1);
});
