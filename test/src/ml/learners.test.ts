import { expect, onTestFinished, test, vi } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { saveStages } from '../../../src/ml/persistence.js';
import { withLists, withoutLists } from '../../../src/model/list-features.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, gap, mixedRows } from '../../support/tables.js';

const { GBTClassifier, GBTRegressor, Pipeline, VectorAssembler } = braise;
const { session } = useSession();
const rows = mixedRows(600);
const table = session.fromRows(rows);
const assemble = (data, ...inputCols) => new VectorAssembler({ inputCols }).transform(data);
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const predict = async (learner, data) => columnOf((await learner.fit(data)).transform(data), 'prediction');

test('one split by a set of categories does what ordered splits cannot', async () => {
  const data = assemble(
    session.sql('select i % 8 as c, [0, 9, 0, 9, 9, 0, 9, 0][i % 8 + 1] as label from range(800) t(i)'),
    'c',
  );
  const stump = { maxIter: 1, maxDepth: 1, stepSize: 1, regLambda: 0 };
  const labels = await columnOf(data, 'label');
  expect(gap(await predict(new GBTRegressor({ ...stump, categoricalFeatures: ['c'] }), data), labels)).toBeLessThan(
    1e-5,
  );
  expect(gap(await predict(new GBTRegressor(stump), data), labels)).toBeGreaterThan(1);
});

test('a weight of 3 counts as three rows, and one of 0 as none', async () => {
  const weighted = rows.slice(0, 150).map((row, i) => ({ ...row, w: [0, 1, 3][i % 3] }));
  const repeated = weighted.flatMap((row) => new Array(row.w).fill(row));
  const [first, second] = [weighted, repeated].map((someRows) => assemble(session.fromRows(someRows), 'a', 'b'));
  const params = { labelCol: 'y', maxIter: 5, maxDepth: 2, regLambda: 0 };
  const models = [
    await new GBTRegressor({ ...params, weightCol: 'w' }).fit(first),
    await new GBTRegressor(params).fit(second),
  ];
  expect(
    gap(...(await Promise.all(models.map((model) => columnOf(model.transform(first), 'prediction'))))),
  ).toBeLessThan(1e-5);
});

test('each loss aims at its own statistic of a skewed label', async () => {
  const random = seededRandom(99);
  const skewed = Array.from({ length: 4000 }, (_, i) => ({ x: i % 2, label: -Math.log(random()) * (i % 2 ? 10 : 1) }));
  const data = assemble(session.fromRows(skewed), 'x');
  const high = skewed
    .filter(({ x }) => x)
    .map(({ label }) => label)
    .sort((a, b) => a - b);
  const aim = async (params) => (await predict(new GBTRegressor({ maxIter: 40, stepSize: 0.3, ...params }), data))[1];
  expect(await aim({ lossType: 'absolute' })).toBeCloseTo(high[1000], 1);
  expect(await aim({ lossType: 'quantile', alpha: 0.9 })).toBeCloseTo(high[1800], 0);
  expect(await aim({ lossType: 'poisson' })).toBeCloseTo(mean(high), 2);
  await expect(new GBTRegressor({ lossType: 'poisson' }).fit(data.withColumn('label', 'label - 1'))).rejects.toThrow(
    /labels of 0 or more/,
  );
});

test('early stopping keeps the best round, and the learning curve shows the rest', async () => {
  const data = assemble(table.withColumn('held', 'row_number() over () % 4 = 0'), 'a', 'b');
  const model = await new GBTRegressor({
    labelCol: 'y',
    maxIter: 500,
    validationIndicatorCol: 'held',
    earlyStoppingRounds: 7,
  }).fit(data);
  const { loss, training, validation } = model.learningCurve;
  expect([loss, training.length]).toEqual(['RMSE', model.numTrees + 7]);
  expect(Math.min(...validation)).toBe(validation[model.numTrees - 1]);
  const errors = await model.transform(data).groupBy('held').agg('sqrt(avg((y - prediction) ** 2)) as rmse').collect();
  expect(
    gap(
      errors.map(({ rmse }) => rmse),
      [training[model.numTrees - 1], validation[model.numTrees - 1]],
    ),
  ).toBeLessThan(1e-5);
});

test('importances name the features and find the one that matters; column sampling spreads them', async () => {
  const data = assemble(table.withColumn('label', 'a * 3'), 'b', 'a');
  const [noise, signal] = (await new GBTRegressor({ maxIter: 10 }).fit(data)).featureImportances;
  expect([noise.name, signal.name, signal.importance > 0.99]).toEqual(['b', 'a', true]);
  const sampled = await new braise.RandomForestRegressor({ colsampleByTree: 0.5 }).fit(data);
  expect(sampled.featureImportances[0].importance).toBeGreaterThan(0.03);
});

test('a classifier is the same on any number of threads', async () => {
  const big = session.sql(
    'select sin(i) as a, i % 9 as c, (i % 9 % 3 + (sin(i) > 0.3)::int) % 3 as label from range(40000) t(i)',
  );
  const fit = async (threads) => {
    vi.stubEnv('BRAISE_THREADS', threads);
    const params = { maxIter: 3, subsamplingRate: 0.7, categoricalFeatures: ['c'], validationFraction: 0.1 };
    return (await new GBTClassifier(params).fit(assemble(big, 'a', 'c'))).params;
  };
  expect(await fit('3')).toEqual(await fit('1'));
  vi.unstubAllEnvs();
});

test.each(['GBTClassifier', 'RandomForestClassifier', 'LogisticRegression'])(
  "%s predicts the label's own values, and explains bad labels",
  async (name) => {
    const indexed = (await new braise.StringIndexer({ inputCol: 'city', outputCol: 'index' }).fit(table)).transform(
      table,
    );
    const data = assemble(indexed.withColumn('rich', "city in ('Lima', 'Kyiv')"), 'a', 'b', 'rich');
    for (const labelCol of ['kind', 'flag']) {
      const predictions = await predict(new braise[name]({ labelCol }), data);
      expect(mean(predictions.map((prediction, i) => Number(prediction === rows[i][labelCol])))).toBeGreaterThan(0.9);
    }
    const fit = (label) => new braise[name]().fit(data.withColumn('label', label));
    await expect(fit("'yes'")).rejects.toThrow(/at least two classes.*only one class, "yes"/);
    await expect(fit('null::VARCHAR')).rejects.toThrow(/"label" is blank in all 600 rows/);
  },
);

test('trees take infinities as the largest values; linear models and scalers name the column', async () => {
  const data = assemble(table.withColumn('a', "if(a > 9, 'inf'::DOUBLE, a)"), 'a', 'b');
  expect((await predict(new GBTRegressor({ labelCol: 'y', maxIter: 3 }), data)).every(Number.isFinite)).toBe(true);
  for (const stage of [
    new braise.LinearRegression({ labelCol: 'y' }),
    new braise.StandardScaler({ inputCol: 'features', outputCol: 'out' }),
  ]) {
    await expect(stage.fit(data)).rejects.toThrow(/"a", which is infinite/);
  }
});

test("a TargetEncoder does not hand a row's own label to later stages", async () => {
  const random = seededRandom(5);
  const noise = session.fromRows(Array.from({ length: 300 }, (_, id) => ({ id: `row ${id}`, label: random() })));
  const model = await new Pipeline([
    new braise.TargetEncoder({ inputCol: 'id', outputCol: 'mean' }),
    new VectorAssembler({ inputCols: ['mean'] }),
    new GBTRegressor({ maxIter: 30 }),
  ]).fit(noise);
  expect(model.stages[2].learningCurve.training.at(-1)).toBeGreaterThan(0.25);
});

test('sparse vectors survive SQL, and are never spelled out for trees', async () => {
  const text = new braise.PipelineModel([
    new braise.Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new braise.HashingTF({ inputCol: 'words', outputCol: 'features' }),
  ]);
  const direct = text.transform(table);
  const learner = new braise.LogisticRegression({ labelCol: 'flag', regParam: 0.01 });
  expect((await learner.fit(direct.filter('true'))).params).toEqual((await learner.fit(direct)).params);
  await expect(new GBTClassifier({ labelCol: 'flag' }).fit(direct)).rejects.toThrow(/sparse one of 262,144 positions/);
});

test('date parts do not depend on the time zone', async () => {
  const partsIn = (zone) => {
    vi.stubEnv('TZ', zone);
    return new braise.DateParts({ inputCol: 't', parts: ['day', 'hour'] })
      .transform(session.sql("select timestamptz '2024-03-10 01:30:00+02' as t"))
      .drop('t')
      .collect();
  };
  for (const zone of ['Pacific/Kiritimati', 'America/Los_Angeles'])
    expect(await partsIn(zone)).toEqual([{ t_day: 9, t_hour: 23 }]);
  vi.unstubAllEnvs();
});

test.each([
  ['GBTClassifier', { labelCol: 'kind' }],
  ['GBTRegressor', { labelCol: 'y', lossType: 'huber' }],
])('a %s with %j that is boosted over folds goes on from its saved round to the same model', async (name, params) => {
  const learner = new braise[name]({
    ...params,
    maxIter: 12,
    validationFolds: 3,
    subsamplingRate: 0.8,
    earlyStoppingRounds: 3,
  });
  const data = assemble(table, 'a', 'b');
  const whole = await learner.fit(data);
  let [clock, saves, state] = [0, 0, undefined];
  const save = async (value) => {
    state = structuredClone(value);
    if (++saves === 17) throw new Error('crash');
  };
  // With this clock, every round is saved.
  vi.spyOn(performance, 'now').mockImplementation(() => (clock += 10_000));
  vi.spyOn(session.host, 'stateOfNextFit').mockReturnValue({ save, restore: async () => state });
  onTestFinished(() => vi.restoreAllMocks());
  await expect(learner.fit(data)).rejects.toThrow('crash');
  expect(state.position.member).toBe(1);
  expect((await learner.fit(data)).params).toEqual(whole.params);
  expect(saves).toBeLessThanOrEqual(37);
});

test('lists that a checkpoint leaves out come back the same, beside values that are out of fold', async () => {
  const { model, transformed } = await new Pipeline([
    new braise.Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new braise.CountVectorizer({ inputCol: 'words', outputCol: 'counts' }),
    new braise.TargetEncoder({ inputCol: 'city', outputCol: 'mean', labelCol: 'y' }),
    new VectorAssembler({ inputCols: ['counts', 'mean'] }),
  ]).fitTransform(table);
  const fitted = { inputs: await table.schema(), features: saveStages(model) };
  const stored = withoutLists(transformed, fitted).filter('true');
  expect(await stored.columns()).toEqual([...(await table.columns()), 'mean']);
  expect(await withLists(stored, fitted).collect()).toEqual(await transformed.collect());
});
