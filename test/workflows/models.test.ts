// Tuning, the no-code recipe, and models outside a run.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadModel } from '../../dist/index.js';
import { Home } from '../../src/base/home.js';
import { Registry } from '../../src/registry/registry.js';
import { openStore } from '../../src/store/open-store.js';
import { root, until } from '../support/project.js';
import { TRAIN, TRAINING, serverlessProject, withSales } from '../support/projects.js';
import { mixedRows, pick } from '../support/tables.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const jsonLines = (name) => project.lines(name).map((line) => JSON.parse(line));
const load = (name) => loadModel(name, { home: project.home });

test('a table alone gives a model, which init writes out and loadModel serves without DuckDB', async () => {
  const rows = mixedRows(250).map(({ a, b, city, time, kind }, id) => ({
    id,
    a: id % 11 ? a : null,
    b,
    "city's\nname": city,
    day: `${time.getUTCMonth() + 1}/${time.getUTCDate()}/${time.getUTCFullYear()}`,
    kind: id % 50 ? kind : null,
  }));
  const cell = (value) => (typeof value === 'string' ? `"${value}"` : (value ?? ''));
  project.write(
    'table.csv',
    [Object.keys(rows[0]), ...rows.map(Object.values)].map((line) => line.map(cell).join()).join('\n'),
  );
  const trained = await braise.ok('train', { data: 'table.csv', label: 'kind', name: 'kinds' });
  expect(trained.metrics.LOG_LOSS).toBeLessThan(trained.baseline.LOG_LOSS / 2);
  expect(trained.notes).toContain('Left out as IDs: "id".');
  expect(trained.warnings).toContain('Left out 5 rows without a label in "kind".');

  await braise.ok('score', { recipe: 'kinds', data: 'table.csv', out: 'scored.jsonl' });
  const outputs = ['prediction', 'probability', 'probability_high', 'probability_low', 'probability_middle'];
  project.write('rows.json', JSON.stringify(rows));
  const program = `import { loadModel } from ${JSON.stringify(join(root, 'dist/index.js'))};
    import { readFileSync } from 'node:fs';
    const model = await loadModel('kinds');
    const scored = [];
    for (const row of JSON.parse(readFileSync('rows.json'))) scored.push(...(await model.predict([row])));
    console.log(JSON.stringify({ scored, native: process.report.getReport().sharedObjects.filter((file) => /duckdb|temporal/.test(file)) }));`;
  const env = { ...process.env, BRAISE_HOME: project.home, BRAISE_STORE: '', TZ: 'Pacific/Kiritimati' };
  const { scored, native } = JSON.parse(
    execFileSync(process.execPath, [project.write('serve.mjs', program)], { cwd: project.folder, env }),
  );
  expect(pick(scored, ...outputs)).toEqual(pick(jsonLines('scored.jsonl'), ...outputs));
  expect(native).toEqual([]);

  const model = await load('kinds');
  await expect(model.predict([{ ...rows[1], b: 'many' }])).rejects.toThrow(
    'Row 1 has "many" in the column "b", where the model needs a number',
  );
  await expect(model.predict(pick(rows, 'a', 'day'))).rejects.toThrow(/needs the columns .*"b"/s);

  const init = ['init', '--data', 'table.csv', '--label', 'kind', '--out', 'written.ts'];
  expect((await project.run(...init)).code).toBe(0);
  expect((await braise.ok('train', { recipe: 'written.ts' })).metrics).toEqual(trained.metrics);
  expect(await project.run(...init)).toMatchObject({ code: 2, stderr: expect.stringMatching(/written.ts exists/) });
  expect((await project.ok('models', 'export', 'kinds', '--out', 'kinds.onnx')).inputs).toContainEqual({
    name: 'day',
    type: 'string',
    width: 1,
  });
});

test('trials run side by side, survive a crash, refit the features in each fold, and are kept with the model', async () => {
  const counter = `class Counter extends braise.Estimator {
    async fit(data) {
      note('fits', await data.count());
      await waitWhile('hold');
      return new VectorAssembler({ inputCols: ['x'], outputCol: 'unused' });
    }
  }`;
  const parts = `featurePipeline: { createPipeline: () => new Pipeline([new Counter()]) },
    tuning: { params: { GBTRegressor: { maxDepth: [0, 3] } }, config: { trees: [20, 1] }, folds: 2 }`;
  withSales(project, parts, counter).write('hold', '');
  const command = project.start(...TRAIN, '--json');
  await until(() => project.lines('fits').length >= Math.min(2, availableParallelism()));
  project.kill('child');
  rmSync(project.path('hold'));
  const { json, stderr } = await command.done;
  expect(json.tuning, stderr).toMatchObject({
    metric: 'RMSE',
    trials: 4,
    best: { 'GBTRegressor.maxDepth': 3, trees: 20 },
  });
  expect(json.stages.find(({ name }) => name === 'trial').attempts).toBeGreaterThan(1);
  const fits = project.lines('fits').map(Number);
  expect(fits.splice(-2)).toEqual([json.split.train, json.refit.rows]);
  const sizes = [...new Set(fits)];
  expect([fits.length > 8, sizes.length, sizes[0] + sizes[1]]).toEqual([true, 2, json.split.train]);

  const store = openStore(new Home(project.home));
  const table = await store.getValue((await new Registry(store).resolve('sales')).objects.trials);
  expect(table.trials.map(({ scores }) => scores.length)).toEqual([2, 2, 2, 2]);
  expect(table.trials[table.best].score).toBe(json.tuning.score);
  expect((await load('sales')).stages.at(-1).numTrees).toBe(20);
  expect((await project.ok('models', 'export', 'sales', '--out', 'sales.onnx')).inputs).toMatchObject([
    { name: 'x' },
    { name: 'city' },
  ]);
});

test.each([
  ['params: { GBTRegresor: { maxDepth: [1] } }', /Did you mean "GBTRegressor"/],
  ['config: { tres: [1, 2] }, trainRatio: 0.7', /"tres", which no pipeline reads/],
])('tuning with %s fails, and says why', async (tuning, message) => {
  withSales(project, `tuning: { ${tuning} }`);
  const { error } = await braise.run('train', TRAINING);
  expect(error).toEqual({ stage: 'trial', message: expect.stringMatching(message) });
});

test("loadModel runs SQL and the recipe's own score, with the config that tuning chose", async () => {
  const parts = `featurePipeline: { createPipeline: () => new Pipeline([new SQLTransformer({ statement: 'select *, x + id % 2 as z from __THIS__' })]) },
    pipeline: { train: () => ({ base: 40 }), score: (config, data, { base }) => data.withColumn('prediction', sql\`\${base} + z * \${config.number('slope')}\`) },
    tuning: { config: { slope: [0, 2, 9] }, trainRatio: 0.7 }`;
  withSales(project, parts);
  expect((await braise.ok('train', { ...TRAINING, label: 'y' })).tuning.best).toEqual({ slope: 2 });
  await braise.ok('score', { ...TRAINING, out: 'out.jsonl' });
  const batch = jsonLines('out.jsonl').slice(0, 5);
  const model = await load('sales');
  const served = await Promise.all(pick(batch, 'id', 'x', 'city', 'y').map((row) => model.predict([row])));
  expect(served.flat()).toEqual(batch);
  await model.close();
});

test.each(['sentiment', 'neighbours'])('the %s example beats its baseline', async (name) => {
  const { metrics, baseline } = await braise.ok('train', { recipe: join(root, 'examples', name, 'recipe.ts') });
  expect(metrics.ACCURACY).toBeGreaterThan(baseline.ACCURACY + 0.25);
});
