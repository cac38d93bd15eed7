import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/project.js';
import { SCORE, TRAIN, newProject, salesCsv, salesRecipe, sharedProject, withSales } from '../support/projects.js';
import { NO_REAL_DATA, realData } from '../support/session.js';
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
    /sales, version 1\n[^]*RMSE \d[^]*http:\/\/127.0.0.1:\d+\/namespaces\/default\/workflows\/sales-train/,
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
  /** Trains a recipe of its own, and gives the arguments that score with it. */
  async function train(name, parts, top, ...flags) {
    project.write(`${name}.ts`, salesRecipe(parts, top));
    const result = await project.ok('train', `${name}.ts`, '--name', name, '--data', 'sales.csv', ...flags);
    return { result, score: ['score', `${name}.ts`, '--name', name, '--data', 'sales.csv', '--out', `${name}.csv`] };
  }
  const predictions = (file) =>
    project
      .lines(file)
      .slice(1)
      .map((line) => line.split(',').at(-1));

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
      'evaluate',
      'register',
      'record',
    ]);
    expect(activitiesOf(run).every((activity) => activity.retryPolicy.maximumAttempts > 0)).toBe(true);
    expect(payloadsOf(run.history).map(String)).toContain(`"Train on ${split.train} rows"`);
  });

  test('output has every row once and in order, for any partition size, with windows in the transformer', async () => {
    const { score } = await train(
      'lagged',
      `transformer: { transform: (c, d) => d.withColumn('before', 'lag(x) over (partition by city order by x)') },
       pipeline: { apply: (c) => trees(c, ['x', 'before', 'cityIndex']) }`,
    );
    const outputs = new Set();
    for (const rows of [37, 399, 100000]) {
      await project.ok(...score, '--partition-rows', rows);
      outputs.add(project.read('lagged.csv'));
    }
    expect(outputs.size).toBe(1);
    const all = project.lines('lagged.csv');
    expect(all.slice(1).map((line) => parseInt(line))).toEqual([...Array(400).keys()]);
    await project.ok(...score, '--where', 'id >= 390');
    expect(project.lines('lagged.csv')).toEqual([all[0], ...all.slice(-10)]);
    expect((await project.ok(...score, '--where', 'false')).output.rows).toBe(0);
    expect(project.lines('lagged.csv')).toEqual([all[0]]);
  });

  test('a pipeline whose SQL looks across rows is scored whole', async () => {
    const { score } = await train(
      'across',
      `pipeline: { apply: (c) => new Pipeline([
        new SQLTransformer({ statement: 'select *, x - avg(x) over (partition by city) as gap from __THIS__' }), trees(c, ['gap', 'cityIndex'])]) }`,
    );
    expect(await project.ok(...score, '--partition-rows', 10)).toMatchObject({
      output: { partitions: 1 },
      warnings: [expect.stringMatching(/across rows/)],
    });
    expect(
      project
        .lines('across.csv')
        .slice(0, 3)
        .map((line) => line.split(',')[0]),
    ).toEqual(['id', '0', '1']);
  });

  test('columns bind by name, an unseen category is scored, and a missing column stops the run', async () => {
    await project.ok(...TRAIN);
    const score = (rows) =>
      project.run('score', 'sales', '--data', project.write('new.csv', rows), '--out', 'new-out.csv', '--json');
    await score('x,city\n50,Oslo\n50,Nuuk\n,Lima\n');
    const first = predictions('new-out.csv');
    expect(first.map(Number).every((value) => value > 0)).toBe(true);
    await score('City,other,x\nOslo,1,50\nNuuk,2,50\nLima,3,\n');
    expect(predictions('new-out.csv')).toEqual(first);

    const before = project.read('new-out.csv');
    const { code, json } = await score('city,other\nOslo,1\n');
    expect([code, json.error.stage, project.read('new-out.csv')]).toEqual([1, 'plan', before]);
    expect(json.error.message).toContain('needs the column "x"');
  });

  test('a custom train and score work, and partitions run at the same time', async () => {
    const { result, score } = await train(
      'custom',
      `config: { 'evaluation.labelColumn': 'y' },
       featurePipeline: { createPipeline: () => new Pipeline([new StringIndexer({ inputCol: 'city', outputCol: 'k' })]) },
       pipeline: {
         train: async (c, d) => ({ means: Float64Array.from(await d.groupBy('k').agg('avg(y - 2 * x) as m').collect(), (row) => row.m) }),
         async score(c, d, model) {
           // Each partition waits until it has seen another one running.
           if (c.task === 'score') for (note('together', process.pid); new Set(fs.readFileSync('together', 'utf8').trim().split('\\n')).size < 2; ) await sleep(10);
           return d.mapBatches((batch) => batch.toArray().map((row) => ({ ...row, prediction: model.means[row.k] + 2 * row.x })));
         },
       }`,
    );
    expect(result.metrics.RMSE).toBeLessThan(0.4);
    await project.ok(...score, '--partition-rows', 100);
    expect(project.lines('custom.csv')[0]).toBe('id,x,city,y,prediction');
    expect(project.lines('custom.csv')).toHaveLength(401);
  });

  test("the user's own stages are saved with the model", async () => {
    const top = `class Shift extends braise.Model { transform(d) { return d.withColumn('prediction', sql\`2 * x + \${this.params.by}\`); } }
      class FitShift extends braise.Estimator { async fit(d) { return new Shift((await d.select('round(min(y - 2 * x)) as by').collect())[0]); } }`;
    const parts = `config: { 'evaluation.labelColumn': 'y' }, pipeline: { apply: () => new Pipeline([new FitShift()]) }`;
    await expect(train('own', parts, top)).rejects.toThrow('customStages: [Shift]');
    await project.ok(...(await train('own', `${parts}, customStages: [Shift]`, top)).score);
    const [, x, , , prediction] = project.lines('own.csv')[1].split(',');
    expect(Number(prediction)).toBeCloseTo(2 * x + 10, 9);
  });

  test('a model keeps the code and config that made its features', async () => {
    const transformer = (sign) =>
      `transformer: { transform: (c, d) => d.withColumn('x', sql\`${sign}x * \${c.number('scale', 1)}\`) }`;
    const { score } = await train('pinned', transformer(''), '', '--set', 'scale=100');
    await project.ok(...score);
    const trained = project.read('pinned.csv');
    expect(project.lines('pinned.csv').some((line) => line.split(',')[1] > 5000)).toBe(true);

    project.write('pinned.ts', salesRecipe(transformer('-')));
    const { warnings } = await project.ok(...score, '--config', project.write('edited.json', '{"scale": 3}'));
    expect([project.read('pinned.csv'), warnings]).toEqual([
      trained,
      [expect.stringMatching(/"scale" in the config file is ignored/)],
    ]);
    await project.ok(...score, '--current-code');
    expect(project.read('pinned.csv')).not.toBe(trained);
    project.write('pinned.ts', 'does not compile');
    await project.ok('score', 'pinned', '--model', 1, '--data', 'sales.csv', '--out', 'pinned.csv');
    expect(project.read('pinned.csv')).toBe(trained);
  });

  test('a feature-only recipe runs, with components per task and config in layers', async () => {
    project.write(
      'features.js',
      `import { Pipeline, StringIndexer, VectorAssembler, defineRecipe, sql } from 'braise';
       export default defineRecipe({
         name: 'prep',
         config: { a: 'default', b: 'default', c: 'default' },
         loader: { features: { load: (config, session) => session.fromRows([{ city: 'Oslo', x: 2 }]) } },
         transformer: { transform: (c, d) => d.withColumn('from', sql\`\${[c.task, ...['a', 'b', 'c'].map((key) => c.get(key))].join()}\`) },
         featurePipeline: { createPipeline: () => new Pipeline([new StringIndexer({ inputCol: 'city', outputCol: 'k' }), new VectorAssembler({ inputCols: ['k', 'x'] })]) },
       });`,
    );
    const parameters = [
      { key: 'b', value: 'file' },
      { key: 'c', value: 'file' },
      { key: 'transformedDataSetId', value: 'prep.jsonl' },
    ];
    project.write(
      'tasks.json',
      JSON.stringify([
        { name: 'train', parameters: [{ key: 'a', value: 'wrong' }] },
        { name: 'featurePipeline', parameters },
      ]),
    );
    expect((await project.ok('features', 'features.js', '--config', 'tasks.json', '--set', 'c=flag')).output.rows).toBe(
      1,
    );
    expect(JSON.parse(project.read('prep.jsonl'))).toEqual({
      city: 'Oslo',
      x: 2,
      from: 'features,default,file,flag',
      k: 0,
      features: [0, 2],
    });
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

  test('the retail example trains on its synthetic data, and makes features', async () => {
    const recipe = join(root, 'examples/retail/recipe.ts');
    expect((await project.ok('train', recipe)).metrics.MASE).toBeLessThan(1);
    expect((await project.ok('features', recipe, '--out', 'retail.parquet')).output.rows).toBe(700);
  });

  test('the retail example beats repeating this week on the real data, and forecasts the newest week', async ({
    skip,
  }) => {
    skip(!realData, NO_REAL_DATA);
    const args = [join(root, 'examples/retail/recipe.ts'), '--data', join(realData, 'retail/retail.csv')];
    const { split, metrics } = await project.ok('train', ...args);
    expect(split).toEqual({ train: 4635, test: 1665 });
    expect(metrics.MAPE).toBeLessThanOrEqual(0.045);
    expect((await project.ok('score', ...args, '--out', 'forecast.csv')).output.rows).toBe(6435);
    expect(project.lines('forecast.csv').at(-1)).toMatch(/^2012-10-26,45,B,760281.43,.*,7\d{5}\.\d+$/);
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
