import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { SCORE, TRAIN, newProject, salesCsv, salesRecipe, sharedProject, withSales } from '../support/projects.js';
import { activitiesOf, connectTo, payloadsOf, serverOf } from '../support/temporal.js';
import { startWebhook } from '../support/webhook.js';

test('from cold: trains, scores, lists, and leaves no process behind', async () => {
  const project = withSales(newProject());
  const { code, stdout, stderr } = await project.run(...TRAIN);
  expect(project.processes()).toEqual([]);
  expect(code).toBe(0);
  expect(stderr).toMatch(/✓ load +400 rows[^]*✓ train/);
  expect(stderr).not.toContain('\x1b');
  expect(stdout).toMatch(
    /sales, version 1\nLive +yes[^]*RMSE \d[^]*http:\/\/127.0.0.1:\d+\/namespaces\/default\/workflows\/sales-train/,
  );

  const scored = await project.ok('score', 'sales', '--data', 'sales.csv', '--out', 'out.csv', '--partition-rows', 150);
  expect(project.processes()).toEqual([]);
  expect(scored).toMatchObject({
    status: 'completed',
    model: { name: 'sales', version: 1 },
    output: { rows: 400, partitions: 3 },
  });
  expect(project.lines('out.csv')[0]).toBe('id,x,city,y,prediction');
  expect(await project.ok('runs', 'list')).toMatchObject([
    { workflowId: scored.workflowId, status: 'completed' },
    { task: 'train' },
  ]);
  expect(await project.ok('runs', 'show', scored.workflowId)).toMatchObject(scored);
  expect(await project.ok('models', 'list', 'sales')).toMatchObject([
    { name: 'sales', version: 1, aliases: [], metrics: { R2: expect.closeTo(0.99, 1) } },
  ]);
  expect((await project.run('models', 'show', 'sales')).stdout).toContain(
    'StringIndexer → VectorAssembler → GBTRegressor',
  );
});

describe('with braise dev up', () => {
  const project = withSales(sharedProject());
  beforeAll(() => project.dev());
  test('every stage is an activity with a summary and a retry policy', async () => {
    const { workflowId, stages, split } = await project.ok(...TRAIN, '--set', 'evaluation.trainRatio=0.5');
    expect(stages.map((stage) => stage.name)).toEqual(['load', 'split', 'train', 'evaluate', 'register']);
    expect(Math.abs(split.train - 200)).toBeLessThan(30);
    const [run] = await (await connectTo(project)).histories(workflowId);
    expect(activitiesOf(run).map((activity) => activity.activityType.name)).toEqual([
      'prepare',
      'load',
      'transform',
      'check',
      'split',
      'features',
      'train',
      'features',
      'train',
      'evaluate',
      'register',
      'record',
    ]);
    expect(activitiesOf(run).every((activity) => activity.retryPolicy.backoffCoefficient === 1)).toBe(true);
    expect(payloadsOf(run.history).map(String)).toContain(`"Train on ${split.train} rows"`);
  });

  test('a secret reaches the recipe, and neither history, the home nor the output', async () => {
    const secret = 'hunter2IsVerySecret';
    const webhook = await startWebhook();
    project.write(
      'secret.json',
      JSON.stringify([{ name: 'train', parameters: [{ key: 'token', value: secret, secret: true }] }]),
    );
    project.write(
      'secret.ts',
      salesRecipe(
        `transformer: { transform(c) { note('seen', c.get('token')); console.log(c.get('token')); throw new TypeError(c.get('url')); } }`,
      ),
    );
    const args = [
      'train',
      'secret.ts',
      '--data',
      'sales.csv',
      '--config',
      'secret.json',
      '--set',
      `url=postgres://me:${secret}@db/x`,
      '--set',
      `webhook=${webhook.url}/${secret}`,
      '--json',
    ];
    const { stdout, stderr } = await project.run(...args);
    expect(project.lines('seen')).toEqual([secret]);
    expect(stderr).toContain('[secret]');
    expect(webhook.calls).toMatchObject([{ event: 'failed', path: expect.stringContaining(secret) }]);
    const files = readdirSync(project.home, { recursive: true, withFileTypes: true }).filter(
      (entry) => entry.isFile() && !entry.parentPath.includes('/tmp/', project.home.length),
    );
    expect(files.some(({ name }) => name === 'temporal.db-wal')).toBe(true);
    for (const text of [
      stdout,
      stderr,
      ...files.map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1')),
    ]) {
      expect(text.includes(secret)).toBe(false);
    }
    expect(await project.run(...args, '--detach')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('env:NAME'),
    });
  });

  test('the flags of a scoring reach its run', async () => {
    const doubled = `transformer: { transform: (c, d) => d.withColumn('twice', '2 * x') }`;
    await project.ok(...TRAIN, '--name', 'flags');
    project.write('flags.ts', salesRecipe(doubled));
    const config = project.write('flags.json', '{"scoringDataSetId": "sales.csv"}');
    const flags = [
      '--name',
      'flags',
      '--config',
      config,
      '--where',
      'id >= 390',
      '--current-code',
      '--out',
      'flags.csv',
    ];
    expect((await project.ok('score', 'flags.ts', ...flags)).output.rows).toBe(10);
    expect(project.lines('flags.csv')[0]).toContain('twice');
  });

  test('another home uses this server as its cluster, through a worker of its own', async () => {
    const other = withSales(newProject());
    other.write('recipe.ts', salesRecipe(`name: 'remote'`));
    other.write('sales.csv', salesCsv(50));
    other.env = { TEMPORAL_ADDRESS: `127.0.0.1:${serverOf(project).port}` };
    const waiting = other.start(...TRAIN, '--no-worker', '--json');
    await waiting.says(/No worker is there.*braise dev/);
    const worker = other.start('worker', 'recipe.ts');
    expect((await waiting.done).json.status).toBe('completed');
    expect(other.processes('server')).toEqual([]);
    expect((await worker.stop()).code).toBe(0);
    expect((await other.ok(...SCORE)).output.rows).toBe(50);
  });
});
