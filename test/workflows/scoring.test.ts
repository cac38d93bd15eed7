// What training and scoring give for each kind of recipe.
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { root } from '../support/project.js';
import { TRAINING, salesRecipe, serverlessProject, withSales } from '../support/projects.js';
import { NO_REAL_DATA, realData } from '../support/session.js';

const project = withSales(serverlessProject(afterAll));
const { braise } = project;

/** Trains a recipe of its own, and gives a function that scores with it. */
async function train(name, parts, top, overrides) {
  project.write(`${name}.ts`, salesRecipe(parts, top));
  const request = { recipe: `${name}.ts`, name, data: 'sales.csv' };
  const result = await braise.ok('train', { ...request, overrides });
  return { result, score: (more = {}) => braise.ok('score', { ...request, out: `${name}.csv`, ...more }) };
}
const predictions = (file) =>
  project
    .lines(file)
    .slice(1)
    .map((line) => line.split(',').at(-1));

test('output has every row once and in order, for any partition size, with windows in the transformer', async () => {
  const { score } = await train(
    'lagged',
    `transformer: { transform: (c, d) => d.withColumn('before', 'lag(x) over (partition by city order by x)') },
       pipeline: { apply: (c) => trees(c, ['x', 'before', 'cityIndex']) }`,
  );
  const outputs = new Set();
  for (const rows of [37, 399, 100000]) {
    await score({ partitionRows: rows });
    outputs.add(project.read('lagged.csv'));
  }
  expect(outputs.size).toBe(1);
  const all = project.lines('lagged.csv');
  expect(all.slice(1).map((line) => parseInt(line))).toEqual([...Array(400).keys()]);
  await score({ where: 'id >= 390' });
  expect(project.lines('lagged.csv')).toEqual([all[0], ...all.slice(-10)]);
  expect((await score({ where: 'false' })).output.rows).toBe(0);
  expect(project.lines('lagged.csv')).toEqual([all[0]]);
});

test('a pipeline whose SQL looks across rows is scored whole', async () => {
  const { score } = await train(
    'across',
    `pipeline: { apply: (c) => new Pipeline([
        new SQLTransformer({ statement: 'select *, x - avg(x) over (partition by city) as gap from __THIS__' }), trees(c, ['gap', 'cityIndex'])]) }`,
  );
  expect(await score({ partitionRows: 10 })).toMatchObject({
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
  await braise.ok('train', TRAINING);
  const score = (rows) =>
    braise.ok('score', { recipe: 'sales', data: project.write('new.csv', rows), out: 'new-out.csv' });
  await score('x,city\n50,Oslo\n50,Nuuk\n,Lima\n');
  const first = predictions('new-out.csv');
  expect(first.map(Number).every((value) => value > 0)).toBe(true);
  await score('City,other,x\nOslo,1,50\nNuuk,2,50\nLima,3,\n');
  expect(predictions('new-out.csv')).toEqual(first);

  const before = project.read('new-out.csv');
  project.write('new.csv', 'city,other\nOslo,1\n');
  const { code, json } = await project.run('score', 'sales', '--data', 'new.csv', '--out', 'new-out.csv', '--json');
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
  await score({ partitionRows: 100 });
  expect(project.lines('custom.csv')[0]).toBe('id,x,city,y,prediction');
  expect(project.lines('custom.csv')).toHaveLength(401);
});

test("the user's own stages are saved with the model", async () => {
  const top = `class Shift extends braise.Model { transform(d) { return d.withColumn('prediction', sql\`2 * x + \${this.params.by}\`); } }
      class FitShift extends braise.Estimator { async fit(d) { return new Shift((await d.select('round(min(y - 2 * x)) as by').collect())[0]); } }`;
  const parts = `config: { 'evaluation.labelColumn': 'y' }, pipeline: { apply: () => new Pipeline([new FitShift()]) }`;
  await expect(train('own', parts, top)).rejects.toThrow('customStages: [Shift]');
  await (await train('own', `${parts}, customStages: [Shift]`, top)).score();
  const [, x, , , prediction] = project.lines('own.csv')[1].split(',');
  expect(Number(prediction)).toBeCloseTo(2 * x + 10, 9);
});

test('a model keeps the code and config that made its features', async () => {
  const transformer = (sign) =>
    `transformer: { transform: (c, d) => d.withColumn('x', sql\`${sign}x * \${c.number('scale', 1)}\`) }`;
  const { score } = await train('pinned', transformer(''), '', { scale: 100 });
  await score();
  const trained = project.read('pinned.csv');
  expect(project.lines('pinned.csv').some((line) => line.split(',')[1] > 5000)).toBe(true);

  project.write('pinned.ts', salesRecipe(transformer('-')));
  const { warnings } = await score({ configFile: project.write('edited.json', '{"scale": 3}') });
  expect([project.read('pinned.csv'), warnings]).toEqual([
    trained,
    [expect.stringMatching(/"scale" in the config file is ignored/)],
  ]);
  await score({ currentCode: true });
  expect(project.read('pinned.csv')).not.toBe(trained);
  project.write('pinned.ts', 'does not compile');
  await braise.ok('score', { recipe: 'pinned', model: 1, data: 'sales.csv', out: 'pinned.csv' });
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
  const request = { recipe: 'features.js', configFile: 'tasks.json', overrides: { c: 'flag' } };
  expect((await braise.ok('features', request)).output.rows).toBe(1);
  expect(JSON.parse(project.read('prep.jsonl'))).toEqual({
    city: 'Oslo',
    x: 2,
    from: 'features,default,file,flag',
    k: 0,
    features: [0, 2],
  });
});

test('the retail example trains on its synthetic data, and makes features', async () => {
  const recipe = join(root, 'examples/retail/recipe.ts');
  expect((await braise.ok('train', { recipe })).metrics.MASE).toBeLessThan(1);
  expect((await braise.ok('features', { recipe, out: 'retail.parquet' })).output.rows).toBe(700);
});

test('the retail example beats repeating this week on the real data, and forecasts the newest week', async ({
  skip,
}) => {
  skip(!realData, NO_REAL_DATA);
  const request = { recipe: join(root, 'examples/retail/recipe.ts'), data: join(realData, 'retail/retail.csv') };
  const { split, metrics } = await braise.ok('train', request);
  expect(split).toEqual({ train: 4635, test: 1665 });
  expect(metrics.MAPE).toBeLessThanOrEqual(0.045);
  expect((await braise.ok('score', { ...request, out: 'forecast.csv' })).output.rows).toBe(6435);
  expect(project.lines('forecast.csv').at(-1)).toMatch(/^10\/26\/12,45,B,760281.43,.*,7\d{5}\.\d+$/);
});
