import { describe, expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { walkForest } from '../../../src/ml/trees/predictor.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, mixedRows } from '../../support/tables.js';

const { BlendClassifier, BlendRegressor, GBTRegressor, LinearEncoder, Pipeline, StringIndexer, VectorAssembler } =
  braise;
const { session } = useSession();
const withHoles = (rows) =>
  rows.map((row, i) => ({ ...row, a: i % 11 ? row.a : null, city: i % 13 ? row.city : null }));
const prepare = (labelCol = 'y') => [
  new StringIndexer({ inputCol: 'city', outputCol: 'index' }),
  new VectorAssembler({ inputCols: ['a', 'b'], outputCol: 'numbers' }),
  new LinearEncoder({
    inputCol: 'numbers',
    outputCol: 'trend',
    labelCol,
    targetType: labelCol === 'y' ? 'continuous' : 'classes',
    standardization: true,
  }),
  new VectorAssembler({ inputCols: ['a', 'b', 'index', 'trend'] }),
];
const blendParams = { linearCol: 'trend', categoricalFeatures: 'indexed', numFolds: 3 };
const fit = (stages, rows) => new Pipeline(stages).fit(session.fromRows(rows));
const predict = (model, rows, column = 'prediction') => columnOf(model.transform(session.fromRows(rows)), column);
const rmse = async (model, rows) =>
  Math.hypot(...(await predict(model, rows)).map((value, i) => value - rows[i].y)) / Math.sqrt(rows.length);

describe('a blend', async () => {
  const rows = withHoles(mixedRows(400));
  const fresh = withHoles(mixedRows(9000, 5));
  const model = await fit([...prepare(), new BlendRegressor({ labelCol: 'y', ...blendParams })], rows);
  const blend = model.stages.at(-1);

  test('beats one model on fresh rows, and by about what its leaderboard says', async () => {
    const single = await fit([...prepare(), new GBTRegressor({ labelCol: 'y', categoricalFeatures: 'indexed' })], rows);
    const error = await rmse(model, fresh);
    expect(error).toBeLessThan(await rmse(single, fresh));
    const [candidates, whole] = [blend.leaderboard.slice(0, -1), blend.leaderboard.at(-1)];
    expect(candidates.reduce((sum, { weight }) => sum + weight, 0)).toBeCloseTo(1);
    expect(whole.error).toBeLessThanOrEqual(candidates[0].error);
    expect(Math.abs(Math.log(whole.error / error))).toBeLessThan(0.25);
  });

  test('gives a row the same bits alone as in a batch that takes the kernel', async () => {
    const odd = [
      { a: Infinity, b: -1e300, city: 'Nowhere' },
      { a: 5, b: null, city: null },
    ];
    const all = [...odd.map((row) => ({ ...fresh[1], ...row })), ...fresh];
    const [batch, few] = [await predict(model, all), await predict(model, all.slice(0, 300))];
    expect(batch.slice(0, 300)).toEqual(few);
    expect(few.every((value) => value > -30 && value < 70)).toBe(true);
  });

  test('is the same each time', async () => {
    const again = await fit([...prepare(), new BlendRegressor({ labelCol: 'y', ...blendParams })], rows);
    expect(again.stages.at(-1).params).toEqual(blend.params);
  });
});

test('classes share trees, and their forests give the same scores', async () => {
  const stages = [...prepare('kind'), new BlendClassifier({ labelCol: 'kind', ...blendParams })];
  const model = await fit(stages, mixedRows(400));
  const fresh = mixedRows(500, 5);
  const right = (await predict(model, fresh)).filter((kind, i) => kind === fresh[i].kind).length;
  expect(right).toBeGreaterThan(450);

  const { scorer } = model.stages.at(-1);
  const random = seededRandom(1);
  const slots = [10, 100, 5, 3, 3, 3].map((top) =>
    Float64Array.from({ length: 200 }, () => (random() < 0.1 ? NaN : Math.floor(random() * top))),
  );
  const trees = new scorer.constructor({ ...scorer.blend, linear: [] }).scores({ slots, rows: 200 });
  expect(scorer.forests().map((forest) => walkForest(forest, slots, 200))).toEqual(trees);
});

test('a blank that training never saw goes with most rows', async () => {
  const rows = Array.from({ length: 300 }, (_, i) => ({ a: i, y: i < 270 ? 0 : 100 }));
  const model = await fit(
    [new VectorAssembler({ inputCols: ['a'] }), new BlendRegressor({ labelCol: 'y', numFolds: 2 })],
    rows,
  );
  expect((await predict(model, [{ a: null }, { a: 1 }]))[0]).toBeLessThan(10);
});

test('weights count', async () => {
  const rows = Array.from({ length: 200 }, (_, i) => ({ a: i % 5, y: i % 2 ? 10 : 0, w: i % 2 ? 9 : 1 }));
  const model = await fit(
    [new VectorAssembler({ inputCols: ['a'] }), new BlendRegressor({ labelCol: 'y', weightCol: 'w' })],
    rows,
  );
  expect((await predict(model, [{ a: 2 }]))[0]).toBeCloseTo(9, 0);
});

test.each(['flag', 'kind'])('the linear candidate keeps up where the classes of %s have weights', async (labelCol) => {
  const rows = mixedRows(600).map((row) => ({ ...row, w: row.kind === 'high' ? 12 : 1 }));
  const params = { labelCol, weightCol: 'w' };
  const blend = await fit([...prepare(labelCol), new BlendClassifier({ ...blendParams, ...params })], rows);
  const { error } = blend.stages.at(-1).leaderboard.find(({ name }) => name === 'linear model');

  const linear = await fit(
    [new VectorAssembler({ inputCols: ['a', 'b'] }), new braise.LogisticRegression(params)],
    rows,
  );
  const scored = await linear.transform(session.fromRows(rows)).drop('features').collect();
  const sum = (of) => scored.reduce((total, row) => total + row.w * of(row), 0);
  const best = sum((row) => -Math.log(row[`probability_${row[labelCol]}`])) / sum(() => 1);
  expect(error / best).toBeLessThan(1.1);
});

test('among many columns of noise, the few that matter are found', async () => {
  const random = seededRandom(3);
  const names = Array.from({ length: 300 }, (_, i) => `x${i}`);
  const rows = Array.from({ length: 300 }, () => Object.fromEntries(names.map((name) => [name, random()])));
  const labelled = rows.map((row) => ({ ...row, y: 10 * row.x7 * row.x250 }));
  const model = await fit(
    [new VectorAssembler({ inputCols: names }), new BlendRegressor({ labelCol: 'y', numFolds: 2 })],
    labelled,
  );
  const found = model.stages.at(-1).featureImportances.filter(({ importance }) => importance > 0.2);
  expect(found.map(({ name }) => name)).toEqual(['x7', 'x250']);
});

test('a budget that ends at once leaves the first candidate, and a linearCol must be among the features', async () => {
  const stage = new BlendRegressor({ labelCol: 'y', ...blendParams, effort: 'best', budgetSeconds: 1e-6 });
  const { leaderboard } = (await fit([...prepare(), stage], mixedRows(200))).stages.at(-1);
  expect(leaderboard.map(({ name }) => name)).toEqual(['symmetric trees', 'blend']);
  await expect(fit([...prepare(), stage.copy({ linearCol: 'numbers' })], mixedRows(50))).rejects.toThrow(
    /"numbers", but "features" lacks its score/,
  );
});
