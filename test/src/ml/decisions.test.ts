import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { evaluateModel } from '../../../src/evaluation/evaluation.js';
import { isWithinReach } from '../../../src/ml/intervals/bounds.js';
import { Interval } from '../../../src/ml/intervals/interval-model.js';
import { fitIntervals } from '../../../src/ml/intervals/intervals.js';
import { parseThreshold } from '../../../src/ml/thresholds.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf } from '../../support/tables.js';

const { session } = useSession();
const random = seededRandom(4);
const assembler = new braise.VectorAssembler({ inputCols: ['x', 'z'] });
const fit = (learner, data) => new braise.Pipeline([assembler, learner]).fit(data);

function customers(count) {
  const rows = Array.from({ length: count }, () => ({ x: random(), z: random() }));
  return session.fromRows(rows.map((row) => ({ ...row, left: random() < 0.8 * row.x ** 4 ? 'gone' : 'stays' })));
}
const [known, fresh] = [customers(3000), customers(8000)];
const metricsOf = async (model, data = fresh) =>
  Object.fromEntries(
    (await evaluateModel(new ConfigProperties({}), model, data)).map(({ name, value }) => [name, value]),
  );

test.each([
  ['GBTClassifier', { maxIter: 30, maxDepth: 2 }],
  ['LogisticRegression', { classWeights: 'balanced' }],
  ['BlendClassifier', { numFolds: 2, classWeights: { gone: 4 } }],
])('%s keeps the promise of its threshold on fresh rows', async (name, params) => {
  const withRule = async (threshold) =>
    metricsOf(await fit(new braise[name]({ labelCol: 'left', positiveLabel: 'gone', threshold, ...params }), known));
  expect(Math.abs((await withRule('recall:0.9')).RECALL - 0.9)).toBeLessThan(0.04);
  expect(Math.abs((await withRule('precision 0.5')).PRECISION - 0.5)).toBeLessThan(0.05);
  // A miss that costs nine false alarms puts the line at a chance of a tenth, where x is 0.6.
  expect(Math.abs((await withRule('costs:1:9')).RECALL - (1 - 0.6 ** 5))).toBeLessThan(0.05);
});

test('thresholds that cannot be met, or read, are refused', async () => {
  const learner = (threshold) => new braise.LogisticRegression({ labelCol: 'left', positiveLabel: 'gone', threshold });
  await expect(fit(learner('precision:0.99'), known)).rejects.toThrow(/No threshold gives .* 99%.* The most is/);
  expect(() => learner('30')).toThrow(/a probability such as 0.3/);
  expect(['.3', 'F1', 'recall>=.5', 'costs=.5:2', 'recall'].map(parseThreshold)).toEqual([
    { by: 'probability', value: 0.3 },
    { by: 'fscore' },
    { by: 'recall', value: 0.5 },
    { by: 'costs', falseAlarm: 0.5, miss: 2 },
    undefined,
  ]);
});

test('balanced classes are predicted about as often as they would be if they were equally common', async () => {
  const model = await fit(new braise.LogisticRegression({ labelCol: 'left', classWeights: 'balanced' }), known);
  const means = await model.transform(known).groupBy('"left"').agg('avg(probability_gone) as mean').collect();
  expect((means[0].mean + means[1].mean) / 2).toBeCloseTo(0.5, 3);
});

test('a row of weight 3 counts in every metric as three rows do', async () => {
  const weighted = known.limit(300).withColumn('w', '(z * 4)::int');
  const repeated = session.sql('select t.* exclude (w) from t, range(4) r(n) where n < w', { t: weighted });
  for (const learner of [
    new braise.LogisticRegression({ labelCol: 'left', weightCol: 'w' }),
    new braise.GBTRegressor({ labelCol: 'x', weightCol: 'w', maxIter: 3 }),
  ]) {
    const model = await fit(learner, weighted);
    const [metrics, expected] = [await metricsOf(model, weighted), await metricsOf(model, repeated)];
    for (const [name, value] of Object.entries(expected))
      if (typeof value === 'number') expect(metrics[name], name).toBeCloseTo(value, 9);
  }
});

test.each(['GBTRegressor', 'RandomForestRegressor', 'BlendRegressor'])(
  '%s never goes against a monotone constraint',
  async (name) => {
    const wavy = known.limit(800).withColumn('y', 'x + sin(12 * x + 5 * z) / 3 - z + cos(9 * z) / 3');
    const model = await fit(new braise[name]({ labelCol: 'y', monotone: { x: 'increasing', z: 'decreasing' } }), wavy);
    const grid = session.sql('select i / 40 as x, j / 40 as z from range(41) a(i), range(41) b(j) order by i, j');
    const values = await columnOf(model.transform(grid), 'prediction');
    const steps = values.flatMap((value, at) => [
      at >= 41 ? value - values[at - 41] : 0,
      at % 41 ? values[at - 1] - value : 0,
    ]);
    expect(Math.min(...steps)).toBeGreaterThanOrEqual(-1e-12);
    expect(values.at(-41) - values[40]).toBeGreaterThan(1);
  },
);

test('intervals cover their level, and are as much wider as the errors are larger', async () => {
  const draw = (count) => {
    const noisy = Float64Array.from({ length: count }, () => Number(random() < 0.5));
    const predictions = noisy.map(() => 50 * random() - 25);
    return {
      noisy,
      predictions,
      labels: predictions.map((prediction, row) => prediction + (1 + 9 * noisy[row]) * (-Math.log(random()) - 1)),
    };
  };
  const [tested, later] = [draw(1500), draw(8000)];
  const hooks = { signal: new AbortController().signal, progress() {} };
  const { intervals, coverage } = await fitIntervals(
    { ...tested, predictionCol: 'prediction', inputs: [{ name: 'noisy', values: tested.noisy }] },
    hooks,
  );
  expect(coverage.find(({ level }) => level === 0.9).covered).toBeCloseTo(0.9, 1);
  const data = session.fromRows(
    [...later.labels].map((y, row) => ({ y, noisy: later.noisy[row], prediction: later.predictions[row] })),
  );
  for (const level of [0.1, 0.5, 0.9]) {
    const scored = new Interval({ intervals, level }).transform(data);
    const groups = await scored
      .groupBy('noisy')
      .agg(
        'avg((y between prediction_low and prediction_high)::int) as covered',
        'avg(prediction_high - prediction_low) as width',
        'bool_and(prediction between prediction_low and prediction_high) as holds',
      )
      .collect();
    expect(groups.map(({ holds }) => holds)).toEqual([true, true]);
    expect(Math.abs((groups[0].covered + groups[1].covered) / 2 - level)).toBeLessThan(0.025);
    // The noisy rows' errors are ten times as large.
    expect(Math.abs(groups[1].width / groups[0].width - 10)).toBeLessThan(2.5);
  }
  expect([isWithinReach(98, 0.99), isWithinReach(99, 0.99)]).toEqual([false, true]);
});

test('copies of the test rows do not make intervals narrow', async () => {
  const draw = (count) =>
    Array.from({ length: count }, () => ({ u: random(), prediction: 9 * random(), error: random() - 0.5 }));
  const once = draw(80);
  const tested = [0, 1, 2, 3, 4].flatMap((turn) => [...once.slice(turn), ...once.slice(0, turn)]);
  const column = (of) => Float64Array.from(tested, of);
  const { intervals } = await fitIntervals(
    {
      predictionCol: 'prediction',
      predictions: column(({ prediction }) => prediction),
      labels: column(({ prediction, error }) => prediction + error),
      inputs: [{ name: 'u', values: column(({ u }) => u) }],
    },
    { signal: new AbortController().signal, progress() {} },
  );
  const scored = new Interval({ intervals, level: 0.9 }).transform(session.fromRows(draw(3000)));
  const covered = await scored.filter('prediction + error between prediction_low and prediction_high').count();
  expect(covered / 3000).toBeGreaterThan(0.83);
});
