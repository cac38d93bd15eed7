import { expect, onTestFinished, test, vi } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { treeShapley } from '../../../src/ml/explain/tree-shapley.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, gap } from '../../support/tables.js';

const { GBTRegressor, RandomForestClassifier, RandomForestRegressor, VectorAssembler } = braise;
const { session } = useSession();
const assemble = (data, ...inputCols) => new VectorAssembler({ inputCols }).transform(data);
const select = (columns, rows, ...inputCols) =>
  assemble(session.sql(`select ${columns} from range(${rows}) t(i)`), ...inputCols);
const at = (model, values, name = 'prediction') =>
  columnOf(model.transform(assemble(session.fromRows(values.map((x) => ({ x }))), 'x')), name);
const ONE_TREE = { numTrees: 1, bootstrap: false };

test.each([200, 1e12])('rows that weigh 1 beside rows that weigh %d keep their own value', async (heavy) => {
  const data = select(`i % 2 as x, (i % 4 < 3)::int as label, if(x = 0, 1, ${heavy})::double as w`, 40_000, 'x');
  const params = { weightCol: 'w', numTrees: 2, maxDepth: 1 };
  expect((await at(await new RandomForestClassifier(params).fit(data), [0], 'probability_1'))[0]).toBeCloseTo(1, 6);
  expect((await at(await new RandomForestRegressor(params).fit(data), [0]))[0]).toBeCloseTo(1, 6);
});

test('one full step of boosting reaches the weighted mean of light rows', async () => {
  const data = select('i % 2 as x, if(x = 0, i % 4, 9) as label, if(x = 0, 1 + label, 1e5)::double as w', 40_000, 'x');
  const model = await new GBTRegressor({ weightCol: 'w', maxIter: 1, stepSize: 1, regLambda: 0 }).fit(data);
  expect(gap(await at(model, [0, 1]), [1.5, 9])).toBeLessThan(2e-3);
});

test.each([
  ['RandomForestRegressor', { numTrees: 2 }],
  ['GBTRegressor', { lossType: 'huber', maxIter: 3, subsamplingRate: 0.5 }],
])('a weighted %s is the same, bit for bit, on any number of threads', async (name, params) => {
  onTestFinished(() => vi.unstubAllEnvs());
  const data = select('i % 101 as x, (hash(i) % 97 + x)::double as label, 1 + i % 7 as w', 40_000, 'x');
  const forests = [];
  for (const threads of ['1', '3']) {
    vi.stubEnv('BRAISE_THREADS', threads);
    forests.push((await new braise[name]({ ...params, weightCol: 'w' }).fit(data)).params.forests);
  }
  expect(forests[1]).toEqual(forests[0]);
});

test.each([
  ['RandomForestRegressor', ONE_TREE],
  ['GBTRegressor', { stepSize: 0.3, maxIter: 30 }],
  ['GBTRegressor', { stepSize: 0.3, maxIter: 30, validationIndicatorCol: 'held', earlyStoppingRounds: 30 }],
])('one label of 1e12 does not spoil what %s with %j predicts for the others', async (name, params) => {
  const data = select(
    'if(i = 0, -1, i % 8) as x, if(i = 0, 1e12, x / 3)::double as label, i % 11 = 1 as held',
    4000,
    'x',
  );
  const xs = [0, 1, 2, 3, 4, 5, 6, 7];
  const predictions = await at(await new braise[name](params).fit(data), xs);
  expect(
    gap(
      predictions,
      xs.map((x) => x / 3),
    ),
  ).toBeLessThan(0.01);
});

test('a value that is too rare to be sampled gets a bin, even between common ones', async () => {
  const data = select(
    'case i when 1 then 1 when 2 then 5 when 4 then -0.5 else i % 2 * 2 end::double as x, x as label',
    500_000,
    'x',
  );
  const model = await new RandomForestRegressor(ONE_TREE).fit(data);
  expect(gap(await at(model, [-0.5, 0, 1, 2, 5]), [-0.5, 0, 1, 2, 5])).toBeLessThan(1e-6);
});

test.each([
  ['GBTRegressor', { maxIter: 20, stepSize: 0.5 }],
  ['BlendRegressor', { numFolds: 2 }],
])('a %s learns the same from categories whatever their codes', async (name, params) => {
  const results = [];
  for (const code of ['k', '[-7, 0.25, 0.5, 3, 1000, 1e12][k + 1]']) {
    const data = select(`i % 6 as k, ${code}::double as x, k * 7 % 6 * 10 + k % 2 * 50 as label`, 300, 'x');
    const model = await new braise[name]({ ...params, categoricalFeatures: ['x'] }).fit(data);
    const predictions = await columnOf(model.transform(data), 'prediction');
    expect(gap(predictions, await columnOf(data, 'label'))).toBeLessThan(0.5);
    const x = Float64Array.from(await columnOf(data, 'x'));
    results.push([predictions, treeShapley(model.params.forests?.[0] ?? model.scorer.forests()[0], [x], x.length)]);
  }
  expect(results[1]).toEqual(results[0]);
});

test('the most frequent categories get the bins, and an unseen one goes with the rare ones', async () => {
  const data = select('if(i < 400, i, 5000 + i % 2) as x, if(x < 5000, 0, x - 4999) as label', 1000, 'x');
  const model = await new RandomForestRegressor({ ...ONE_TREE, categoricalFeatures: ['x'] }).fit(data);
  expect(gap(await at(model, [5000, 5001, 399, 4999, 6000]), [1, 2, 0, 0, 0])).toBeLessThan(1e-6);
});

test('a stored model that lists no codes takes each code as its bin', async () => {
  const data = select('1000 + i % 3 as x, i % 3 as label', 90, 'x');
  const { params } = await new RandomForestRegressor({ ...ONE_TREE, categoricalFeatures: ['x'] }).fit(data);
  const forests = [{ ...params.forests[0], categories: undefined }];
  expect(
    gap(await at(new braise.RandomForestRegressionModel({ ...params, forests }), [0, 1, 2]), [0, 1, 2]),
  ).toBeLessThan(1e-6);
});

test.each([
  ['GBTClassifier', { labelCol: 'rare', maxIter: 10, stepSize: 0.5 }],
  ['GBTRegressor', { labelCol: 'rare', maxIter: 10, lossType: 'poisson', stepSize: 0.5 }],
  ['GBTRegressor', { maxIter: 3, validationIndicatorCol: 'held' }],
  ['RandomForestRegressor', { ...ONE_TREE, weightCol: 'w' }],
])('minInstancesPerNode counts rows in a %s with %j', async (name, params) => {
  const random = seededRandom(5);
  const rows = Array.from({ length: 1000 }, (_, i) => {
    const x = i % 250;
    return {
      x,
      label: x + 50 * random(),
      rare: Number(random() < (x / 250) ** 20),
      w: 100 ** random(),
      held: i >= 750,
    };
  });
  const data = assemble(session.fromRows(rows), 'x');
  const { forests } = (await new braise[name]({ ...params, maxDepth: 10, minInstancesPerNode: 12 }).fit(data)).params;
  const { roots, threshold, left, right, leaves } = forests[0];
  const counts = new Int32Array(leaves.length);
  for (const { x } of params.validationIndicatorCol ? rows.slice(0, 750) : rows) {
    for (let node of roots) {
      while (node >= 0) node = x <= threshold[node] ? left[node] : right[node];
      counts[~node]++;
    }
  }
  expect(Math.min(...counts)).toBe(12);
});

test.each([
  [0.5, [0, 1]],
  [0.51, [0.5, 0.5]],
])(
  'a split that takes 0.5 off the Gini impurity, with a minInfoGain of %d, gives %j',
  async (minInfoGain, expected) => {
    const model = await new RandomForestClassifier({ ...ONE_TREE, minInfoGain }).fit(
      select('i % 2 as x, x as label', 100, 'x'),
    );
    expect(await at(model, [0, 1], 'probability_1')).toEqual(expected);
  },
);

test.each([
  ['1', 2],
  ['1.0', 1],
  [1, 1],
])('a featureSubsetStrategy of %j lets %d features be a root', async (featureSubsetStrategy, used) => {
  const data = select('i % 10 as x, i % 20 // 10 as z, 10 * x + z as label', 100, 'x', 'z');
  const model = await new RandomForestRegressor({ featureSubsetStrategy, maxDepth: 1 }).fit(data);
  expect(new Set(model.params.forests[0].feature).size).toBe(used);
});
