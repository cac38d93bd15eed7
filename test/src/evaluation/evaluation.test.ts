import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { foldRows } from '../../../src/evaluation/splits.js';
import { rankTrials } from '../../../src/recipe/search.js';
import { searchOf } from '../../../src/recipe/tuning.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, mixedRows } from '../../support/tables.js';

const { ConfigProperties, MLEvaluator, Pipeline } = braise;
const { session } = useSession();
const given = new braise.PipelineModel([]);
const configOf = (values) =>
  new ConfigProperties(Object.fromEntries(Object.entries(values).map(([key, value]) => [`evaluation.${key}`, value])));
const split = (data, values) => MLEvaluator.prototype.split(configOf(values), data);

async function evaluate(model, data, values = {}, evaluator = MLEvaluator.prototype) {
  return Object.fromEntries(
    (await evaluator.evaluate(configOf(values), model, data)).map((metric) => [metric.name, metric]),
  );
}

const events = session.sql(
  `select i, i % 20 = 0 as rare, 'g' || i % 7 as shop, date '2024-01-01' + (i * 37 % 50)::int as day from range(500) t(i)`,
);

test("a stratified split keeps each class's share, in any row order", async () => {
  const [train, held] = await split(events, { split: 'stratified', labelColumn: 'rare' });
  expect([await train.count(), await held.filter('rare').count()]).toEqual([400, 5]);
  const [, again] = await split(events.orderBy('i desc'), { stratifyColumn: 'rare' });
  expect(await columnOf(again.orderBy('i'), 'i')).toEqual(await columnOf(held, 'i'));
});

test('a split by time tests on the newest days, and one by group parts no group', async () => {
  const [train, held] = await split(events, { timeColumn: 'day' });
  expect(await held.count()).toBe(100);
  expect(Math.max(...(await columnOf(train, 'day')))).toBeLessThan(Math.min(...(await columnOf(held, 'day'))));
  for (const data of [events, events.filter("shop < 'g2'")]) {
    const [shops, others] = await Promise.all(
      (await split(data, { groupColumn: 'shop' })).map(async (part) => [...new Set(await columnOf(part, 'shop'))]),
    );
    expect([others.length, shops.filter((shop) => others.includes(shop))]).toEqual([1, []]);
  }
  await expect(split(events, { timeColumn: 'shop' })).rejects.toThrow(/"shop" is VARCHAR/);
  await expect(split(events, { split: 'group' })).rejects.toThrow(/evaluation.groupColumn/);
});

test('folds validate on each row once; by time they train on the past alone', async () => {
  const folds = (by, column) =>
    Promise.all([0, 1, 2].map((fold) => foldRows(events, { by, column, seed: 1, keyColumns: ['i'] }, fold, 3)));
  const validated = await Promise.all((await folds('random')).map(([, part]) => columnOf(part, 'i')));
  expect(validated.flat().sort((a, b) => a - b)).toEqual(await columnOf(events, 'i'));
  for (const [train, part] of await folds('time', 'day')) {
    expect(Math.max(...(await columnOf(train, 'day')))).toBeLessThan(Math.min(...(await columnOf(part, 'day'))));
  }
});

test('an undefined metric is null, with its reason', async () => {
  const data = session.fromRows(
    [0.2, 0.4]
      .map((probability_yes) => ({ y: 'no', prediction: 'no', probability_yes }))
      .concat({ y: null, prediction: 'yes', probability_yes: 0.9 }),
  );
  expect(await evaluate(given, data, { labelColumn: 'y' })).toMatchObject({
    ACCURACY: { value: 1 },
    LOG_LOSS: { value: expect.closeTo(-Math.log(0.8 * 0.6) / 2, 12) },
    PRECISION: { value: null, reason: 'no test row is predicted to be "yes"' },
    RECALL: { value: null, reason: 'no test row is "yes"' },
    AUROC: { value: null, reason: 'the test rows are all of one class' },
  });
  expect((await evaluate(given, data.drop('probability_yes'), { labelColumn: 'y' })).LOG_LOSS.reason).toMatch(
    /no probabilities/,
  );
});

test('the baseline knows the training rows alone, and the evaluators differ as named', async () => {
  const rows = mixedRows(200);
  const [train, held] = [rows.slice(0, 150), rows.slice(150)];
  const fit = (learner) =>
    new Pipeline([new braise.VectorAssembler({ inputCols: ['a', 'b'] }), learner]).fit(session.fromRows(train));
  const data = session.fromRows(held);
  const centre = train.reduce((sum, { y }) => sum + y, 0) / 150;
  const { MAE } = await evaluate(await fit(new braise.LinearRegression({ labelCol: 'y' })), data);
  expect(MAE.baseline).toBeCloseTo(held.reduce((sum, { y }) => sum + Math.abs(y - centre), 0) / 50, 10);

  const two = await fit(new braise.LogisticRegression({ labelCol: 'flag' }));
  const { CONFUSION_MATRIX, RECALL, ACCURACY, AUROC } = await evaluate(
    two,
    data,
    {},
    new braise.DefaultBinaryClassificationEvaluator(),
  );
  const [, [missed, found]] = CONFUSION_MATRIX.value.counts;
  expect([RECALL.value, AUROC.baseline]).toEqual([found / (found + missed), 0.5]);
  expect((await evaluate(two, data, {}, new braise.DefaultMultiClassificationEvaluator())).RECALL.value).toBeCloseTo(
    ACCURACY.value,
    12,
  );
  const three = await fit(new braise.LogisticRegression({ labelCol: 'kind' }));
  await expect(evaluate(three, data, {}, new braise.DefaultBinaryClassificationEvaluator())).rejects.toThrow(
    /3 classes/,
  );
});

test('ALS recovers tastes, and beats recommending what is popular', async () => {
  const random = seededRandom(77);
  const all = Array.from({ length: 60 * 40 }, (_, i) => ({
    user: i % 60,
    item: `film ${Math.floor(i / 60)}`,
    rating: (i % 60) % 4 === Math.floor(i / 60) % 4 ? 5 : 1,
  }));
  const [train, held] = session.fromRows(all.filter(() => random() < 0.8)).randomSplit([0.75, 0.25]);
  const explicit = await evaluate(await new braise.ALS({ rank: 6, regParam: 0.02 }).fit(train), held, {
    likedRating: 4,
    k: 5,
  });
  expect(explicit.RMSE.value).toBeLessThan(explicit.RMSE.baseline / 3);
  const implicit = await new braise.ALS({ rank: 4, implicitPrefs: true }).fit(train.filter('rating = 5'));
  const { NDCG, METRIC_K } = await evaluate(
    implicit,
    held.filter('rating = 5'),
    { k: 5 },
    new braise.RecommendationsEvaluator(),
  );
  expect([NDCG.value > 0.55, NDCG.baseline < 0.25, METRIC_K.value]).toEqual([true, true, 5]);
});

test('a grid is whole, and a random search is seeded, distinct and in range', () => {
  expect(searchOf({ params: { Trees: { depth: [1, 2, 3] } }, config: { rate: [0.1, 0.2] } }).choices).toHaveLength(6);
  const tuning = {
    config: { rate: { min: 0.001, max: 1, log: true }, depth: { min: 2, max: 4, integer: true } },
    trials: 60,
  };
  const drawn = searchOf(tuning).choices.map(({ config }) => config);
  expect(new Set(drawn.map(({ depth }) => depth))).toEqual(new Set([2, 3, 4]));
  expect(drawn.filter(({ rate }) => rate >= 0.001 && rate < 0.03).length).toBeGreaterThan(20);
  expect(searchOf(tuning)).toEqual(searchOf(tuning));
  expect(searchOf({ ...tuning, seed: 1 })).not.toEqual(searchOf(tuning));
  expect(searchOf({ config: { depth: [1, 2] }, trials: 9 }).choices).toHaveLength(2);
  expect(() => searchOf({ ...tuning, trials: undefined })).toThrow(/only a random search/);
});

test('a trial with an undefined fold never wins', () => {
  const search = searchOf({ config: { x: [1, 2, 3] }, folds: 2 });
  const results = (better, scores) => scores.map((score) => ({ metric: 'M', better, score, reason: 'no luck' }));
  expect(rankTrials(search, results('lower', [0, null, 5, 7, 4, 9])).best).toBe(1);
  expect(rankTrials(search, results('higher', [99, null, 5, 7, 4, 9])).best).toBe(2);
  expect(() => rankTrials(search, results('lower', [1, null, null, 1, null, null]))).toThrow(
    /M is undefined in each: no luck/,
  );
});
