import { mkdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, until } from '../../support/project.js';
import { TRAIN, newProject, salesRecipe, withSales } from '../../support/projects.js';
import { connectTo, payloadsOf, serverOf } from '../../support/temporal.js';

/** A project that has Braise and Temporal's SDK installed. */
function withPackages(project) {
  mkdirSync(project.path('node_modules'));
  symlinkSync(root, project.path('node_modules/braise'));
  symlinkSync(join(root, 'node_modules/@temporalio'), project.path('node_modules/@temporalio'));
  return withSales(project);
}

async function runProgram(project, source) {
  const { code, stdout, stderr } = await project.startNode(project.write('program.mjs', source)).done;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('a program starts, watches, resets, schedules and promotes, and leaves no process behind', async () => {
  const project = withPackages(newProject());
  const seen = await runProgram(
    project,
    `import { connect } from 'braise/client';
    import { startWorker } from 'braise/worker';
    const [worker, braise] = await Promise.all([startWorker({ recipes: ['recipe.ts'] }), connect()]);
    const input = { recipe: 'sales', config: { trainingDataSetId: 'sales.csv' } };
    const stages = [];
    const id = await braise.start('retrain', input);
    const first = await braise.watch(id, ({ name }) => stages.push(name));
    await braise.reset(id, 'train');
    const again = await braise.watch(id);
    await braise.models.promote('sales', 2, { reason: 'Mine.' });
    const models = await braise.models.list('sales');
    const scoring = { recipe: 'sales', config: { scoringDataSetId: 'absent-{date}.csv', scoringResultsDataSetId: 'out.csv' } };
    const failed = await braise.watch(await braise.start('score', { ...scoring, now: '2026-01-05T23:30:00Z', timeZone: 'Asia/Tokyo' }));
    const schedule = await braise.schedules.create('nightly', { input, cron: '0 2 * * *' });
    const refused = await braise.start('train', { recipe: 'sales', config: { db: 'postgres://me:pw@127.0.0.1/x' } }).catch(String);
    await Promise.all([braise.close(), worker.stop()]);
    console.log(JSON.stringify({ stages, first, again, models, failed, schedule, refused }));`,
  );
  expect(seen.stages).toEqual(['load', 'split', 'train', 'train', 'evaluate', 'register', 'compare']);
  expect(seen.first.promotion).toMatchObject({ promoted: true, champion: 1 });
  expect(seen.again).toMatchObject({ model: { version: 2 }, promotion: { promoted: false } });
  expect(seen.models.map(({ aliases }) => aliases)).toEqual([[], ['champion']]);
  expect(seen.failed).toMatchObject({
    status: 'failed',
    error: { stage: 'load', message: expect.stringContaining('absent-2026-01-06.csv') },
  });
  expect(seen.schedule.next[0]).toMatch(/T02:00:00/);
  expect(seen.refused).toMatch(/env:NAME/);
  expect(project.processes()).toEqual([]);
});

test('the client takes what the command line takes, checks as early, and finds its runs a worker', async () => {
  const project = withPackages(newProject());
  project.write(
    'schema.ts',
    salesRecipe('configSchema: z.object({ depth: z.int().max(8) })', "import { z } from 'zod';"),
  );
  const seen = await runProgram(
    project,
    `import { connect } from 'braise/client';
    const braise = await connect();
    const started = await Promise.all([
      braise.start('train', { data: 'sales.csv', label: 'y', name: 'churn' }),
      braise.start('train', { recipe: 'recipe.ts', data: 'sales.csv', config: { evaluation: { timeColum: 'id' } } }),
    ]);
    const [, fromFile] = await Promise.all(started.map((id) => braise.watch(id)));
    const config = { scoringDataSetId: 'sales.csv', scoringResultsDataSetId: 'out.csv' };
    const scored = await braise.watch(await braise.start('score', { recipe: 'churn', config }));
    const refusals = await Promise.all([
      braise.start('score', { recipe: 'chrun', data: 'sales.csv', out: 'x.csv' }),
      braise.start('score', { recipe: 'chrun', config }),
      braise.start('score', { recipe: 'churn', model: 7, data: 'sales.csv', out: 'x.csv' }),
      braise.start('train', { recipe: 'schema.ts', data: 'sales.csv', config: { depth: 9 } }),
      braise.start('train', { recipe: 'recipe.ts', date: 'sales.csv' }),
      braise.schedules.create('s', { task: 'score', input: { recipe: 'churn', data: 'sales.csv' }, everyMs: 1e6 }),
    ].map((start) => start.catch(({ message }) => message)));
    const waiting = await braise.start('train', { recipe: 'elsewhere' });
    const watched = braise.watch(waiting).catch(({ message }) => message);
    await new Promise((resolve) => setTimeout(resolve, 300));
    await braise.close();
    console.log(JSON.stringify({ fromFile, scored, refusals, waiting, closed: await watched }));`,
  );
  expect(seen.fromFile.warnings).toContainEqual(expect.stringContaining('Did you mean "evaluation.timeColumn"?'));
  expect(seen.scored).toMatchObject({ status: 'completed', model: { name: 'churn' }, output: { rows: 400 } });
  expect(project.lines('out.csv')).toHaveLength(401);
  expect(seen.refusals).toEqual(
    [/mean "churn"/, /mean "churn"/, /no version "7"/, /"depth" is 9/, /"date".*mean "data"/, /--out/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
  expect(seen.closed).toMatch(/The client is closed/);
  expect(project.processes()).toEqual([]);
  const listed = await project.ok('runs', 'list');
  expect(listed).toHaveLength(4);
  expect(listed[0]).toMatchObject({ workflowId: seen.waiting, status: 'running' });
});

test("a team's own workflow starts ours as a child, on their connection, with their codec and interceptors", async () => {
  const project = withPackages(newProject());
  await project.dev();
  project.write(
    'workflows.mjs',
    `import { executeChild } from '@temporalio/workflow';
    import { taskQueueOf, trainWorkflow } from 'braise/workflows';
    const args = [{ recipe: 'sales', config: { trainingDataSetId: 'sales.csv' } }];
    export const parent = () => executeChild(trainWorkflow, { workflowId: 'child', taskQueue: taskQueueOf('sales'), args });`,
  );
  project.write(
    'interceptors.mjs',
    `export const interceptors = () => ({ inbound: [{ execute: async (input, next) => ({ ...(await next(input)), stamped: true }) }] });`,
  );
  // Under another home, so that this worker alone has the recipe.
  const seen = await runProgram(
    project,
    `import { Client } from '@temporalio/client';
    import { NativeConnection, Worker } from '@temporalio/worker';
    import { connect } from 'braise/client';
    import { startWorker } from 'braise/worker';
    const flip = async (payloads) => payloads.map(({ metadata, data }) => ({ metadata, data: data?.map((byte) => 255 - byte) }));
    const dataConverter = { payloadCodecs: [{ encode: flip, decode: flip }] };
    const activities = [];
    const interceptors = {
      workflowModules: [process.cwd() + '/interceptors.mjs'],
      activity: [({ info }) => (activities.push(info.activityType), {})],
    };
    const connection = await NativeConnection.connect({ address: '127.0.0.1:${serverOf(project).port}' });
    const ours = await startWorker({ recipes: ['recipe.ts'], home: 'other', connection, dataConverter, interceptors });
    const theirs = await Worker.create({ connection, dataConverter, taskQueue: 'theirs', workflowsPath: process.cwd() + '/workflows.mjs' });
    const client = new Client({ connection, dataConverter });
    const result = await theirs.runUntil(client.workflow.execute('parent', { workflowId: 'parent', taskQueue: 'theirs' }));
    const watched = await (await connect({ client, home: 'other' })).watch('child');
    await ours.stop();
    await connection.close();
    console.log(JSON.stringify({ result, watched, activities }));`,
  );
  expect(seen.result).toMatchObject({ status: 'completed', model: { name: 'sales', version: 1 }, stamped: true });
  expect(seen.watched.metrics).toEqual(seen.result.metrics);
  expect(seen.activities).toEqual(expect.arrayContaining(['load', 'train', 'register']));
  const payloads = payloadsOf(await (await connectTo(project)).histories('child'));
  expect(payloads.length).toBeGreaterThan(10);
  expect(Buffer.concat(payloads).includes('sales.csv')).toBe(false);
});

test('a worker logs in JSON and serves metrics, and says so if the port is taken', async () => {
  const project = withSales(newProject(), `transformer: { transform: (c, d) => (console.log('two\\nlines'), d) }`);
  const taken = createServer();
  await new Promise((resolve) => taken.listen(0, '127.0.0.1', resolve));
  const { port } = taken.address();
  const refused = await project.run('worker', 'recipe.ts', '--metrics', port);
  expect([refused.code, refused.stderr]).toEqual([
    2,
    expect.stringMatching(/Cannot serve metrics on 127.0.0.1:\d+.*free port/),
  ]);
  await new Promise((resolve) => taken.close(resolve));

  const worker = project.start('worker', 'recipe.ts', '--log-format', 'json', '--metrics', port);
  await worker.says(/Ready/);
  const { workflowId } = await project.ok(...TRAIN, '--no-worker');
  const metrics = await until(async () => {
    const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    return text.includes('braise_runs') && text;
  });
  expect(metrics).toMatch(/^braise_runs_total\{.*status="completed".*task="train".*\} 1$/m);
  expect(metrics).toMatch(/temporal_activity_execution_latency.*activity_type="train"/);
  const entries = (await worker.stop()).stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(entries).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ event: 'output', workflowId, message: 'two\nlines' }),
      expect.objectContaining({ event: 'stage', workflowId, stage: 'load', rows: 400, cached: false }),
      expect.objectContaining({ event: 'run', workflowId, status: 'completed', level: 'info' }),
    ]),
  );
});
