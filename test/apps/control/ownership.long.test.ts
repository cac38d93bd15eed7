// Whose run a worker does, and whose files a schedule touches.
import { execFileSync } from 'node:child_process';
import { readdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Home } from '../../../src/base/home.js';
import { Signer } from '../../../workers/signer.js';
import { heldProject, release, startUntil } from '../../support/held.js';
import { signal, until } from '../../support/project.js';
import { SCORE, TRAIN, newProject, salesCsv, salesRecipe, withSales } from '../../support/projects.js';
import { RARELY, statusOf, tick, untilStatus } from '../../support/schedules.js';
import { connectTo } from '../../support/temporal.js';
import { startWebhook } from '../../support/webhook.js';

const SCORING = ['--task', 'score', '--data', 'sales.csv', '--out', 'out.csv'];

test('an interrupted training stays out of other commands, and a retraining ends it', async () => {
  const project = heldProject();
  release(project);
  await project.ok(...TRAIN, '--set', 'retrain.refit=false');
  project.write('hold', '');
  await (await startUntil(project, 'trains', 2, ...TRAIN, '--set', 'trees=1')).stop('SIGINT');
  release(project);
  await project.ok(...SCORE, '--partition-rows', 10);
  expect((await project.ok(...SCORE)).model.version).toBe(1);
  expect(project.lines('trains')).toHaveLength(2);
  expect((await statusOf(project)).attention).toMatchObject([{ text: expect.stringContaining('no worker') }]);

  const { stderr } = await project.run('retrain', 'recipe.ts', '--data', 'sales.csv', '--set', 'trees=40');
  expect(stderr).toMatch(/Ending the interrupted run sales-train/);
  expect(await statusOf(project)).toMatchObject({ code: 0, runs: [] });
});

test('ticks wait for the service that has their secrets, which tells that they were missed', async () => {
  const project = withSales(newProject(), `saver: { save: (c) => note('saved', c.require('token')) }`);
  project.write('other.ts', salesRecipe(`name: 'other'`));
  const { url, calls } = await startWebhook();
  await project.ok(...TRAIN);
  const secrets = ['--set', 'token=env:TOKEN', '--set', 'webhook=env:HOOK'];
  const created = await project.run('schedule', 'create', 'ss', 'sales', ...SCORING, '--every', '5s', ...secrets);
  expect(created.stderr).toMatch(/variable HOOK, which is not set/);
  await sleep(16_000);
  await project.ok(...TRAIN, '--no-cache');
  expect((await project.ok('runs', 'list')).map(({ task }) => task)).toEqual(['train', 'train']);
  expect((await statusOf(project)).attention).toMatchObject([
    { event: 'missed', text: expect.stringContaining('overdue') },
  ]);

  project.env = { TOKEN: 'abc', HOOK: url };
  await project.dev('other.ts');
  await until(() => project.lines('saved').length >= 3 && calls.length > 0);
  await untilStatus(project, ({ code }) => code === 0);
  expect(calls).toMatchObject([{ event: 'missed', schedule: 'ss' }]);
  const ticks = await project.ok('runs', 'list', '--schedule', 'ss', '--status', 'completed');
  expect(ticks.at(-1).stages[0].attempts).toBe(1);
});

test("a copy leaves the original's files alone, and a project that was moved goes on", async () => {
  const original = withSales(newProject());
  await original.ok(...TRAIN);
  await original.ok('datasets', 'add', 'named', 'sales.csv');
  await original.ok('schedule', 'create', 'sc', 'sales', ...SCORING, '--every', '3s');
  await original.ok('schedule', 'create', 'rt', 'recipe.ts', ...RARELY, '--data', 'named');
  await original.ok(...SCORE, '--out', 'detached.csv', '--detach');
  await sleep(3000);

  const copy = newProject();
  execFileSync('cp', ['-a', `${original.folder}/.`, copy.folder]);
  copy.write('sales.csv', salesCsv(300));
  const dev = await copy.dev();
  expect(dev.stderr).toMatch(/copy of .* paused/);
  expect((await tick(copy, 'sc')).output).toMatchObject({ rows: 300, datasetId: copy.path('out.csv') });
  expect((await tick(copy, 'rt')).stages[0].rows).toBe(300);
  expect((await copy.ok('retrain', 'sales', '--no-cache')).stages[0].rows).toBe(300);
  expect([original.exists('out.csv'), original.exists('detached.csv'), copy.exists('detached.csv')]).toEqual([
    false,
    false,
    false,
  ]);
  await dev.stop();

  const moved = newProject();
  rmSync(moved.folder, { recursive: true });
  renameSync(original.folder, moved.folder);
  expect((await moved.dev()).stderr).not.toMatch(/paused|gone/);
  await until(() => moved.exists('out.csv') && moved.exists('detached.csv'));
  expect((await tick(moved, 'rt')).status).toBe('completed');
  expect((await moved.ok('retrain', 'sales')).status).toBe('completed');
  expect([(await moved.run('doctor')).code, original.exists('')]).toEqual([0, false]);
});

test('the doctor finds a database that is damaged or gone, and the schedules come back', async () => {
  const project = withSales(newProject());
  await project.ok('schedule', 'create', 'rt', 'recipe.ts', ...RARELY, '--data', 'sales.csv');
  await project.ok(...TRAIN, '--detach');
  const files = readdirSync(project.path('.braise/server')).filter((name) => name.startsWith('temporal.db'));
  truncateSync(project.path('.braise/server/temporal.db'), 100_000);
  for (const name of files.filter((each) => each !== 'temporal.db')) rmSync(project.path(`.braise/server/${name}`));
  expect(await project.run('doctor')).toMatchObject({ code: 1, stdout: expect.stringContaining('✗ Temporal server') });
  rmSync(project.path('.braise/server/temporal.db'));
  expect((await project.run('doctor')).stdout).toMatch(/✗ Temporal server: .* is gone/);
  expect((await statusOf(project)).code).toBe(1);

  expect((await project.dev()).stderr).toMatch(/database .* is gone.*"rt" was lost/s);
  expect((await project.ok('runs', 'list'))[0].status).toBe('failed');
  expect((await tick(project, 'rt')).promotion.promoted).toBe(true);
  const { config } = await (
    await connectTo(project)
  ).client.workflowService.describeNamespace({ namespace: 'default' });
  expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(365 * 24 * 3600);
});

test('a run that times out is closed and reported, and dev frees old checkpoints', async () => {
  const project = heldProject();
  const { url: webhook, calls } = await startWebhook();
  const dev = await project.dev('recipe.ts', '--keep', '1s');
  const { client } = await connectTo(project);
  const input = { recipe: 'sales', directory: project.folder, config: { trainingDataSetId: 'sales.csv', webhook } };
  await client.workflow.start('trainWorkflow', {
    workflowId: 'slow',
    taskQueue: 'braise-sales',
    args: [new Signer(new Home(project.home)).sign('train', input)],
    workflowExecutionTimeout: '6s',
  });
  await until(() => calls.length > 0);
  expect(calls).toMatchObject([{ event: 'failed', text: expect.stringContaining('timed out') }]);
  expect((await project.ok('runs', 'show', 'slow')).status).toBe('failed');
  await dev.says(/Freed .* of 1 old run/);
});

test('a schedule of format 1 goes on, with the file that it ran until then', async () => {
  const project = withSales(newProject());
  const dev = await project.dev();
  await project.ok(...TRAIN);
  const { client } = await connectTo(project);
  const input = {
    recipe: 'sales',
    directory: project.folder,
    config: {},
    overrides: { trainingDataSetId: project.path('sales.csv') },
  };
  // It keeps the server up, but must not see the schedule.
  signal(dev.pid, 'SIGSTOP');
  await client.schedule.create({
    scheduleId: 'old',
    spec: { timezone: 'UTC', cronExpressions: [RARELY[1]] },
    memo: { braise: { task: 'retrain', cron: RARELY[1] } },
    action: {
      type: 'startWorkflow',
      workflowType: 'retrainWorkflow',
      workflowId: 'old',
      taskQueue: 'braise-sales',
      args: [input],
    },
  });
  await until(async () => (await client.schedule.list()[Symbol.asyncIterator]().next()).value);
  await dev.stop('SIGKILL');
  for (const name of ['schedules', 'recipes/by-model']) rmSync(project.path(`.braise/${name}`), { recursive: true });
  project.write('.braise/server/set-up', '');

  project.write('try.ts', salesRecipe(`config: { trees: 2 }`));
  await project.ok('retrain', 'try.ts', '--data', 'sales.csv');
  await project.dev();
  expect((await tick(project, 'old')).promotion.reason).toMatch(/unchanged since version 1/);
  expect(await project.ok('schedule', 'update', 'old', '--set', 'depth=3')).toMatchObject({
    cron: RARELY[1],
    file: project.path('recipe.ts'),
  });
});
