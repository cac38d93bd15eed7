import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { labelOf, learnerOf } from '../../../src/ml/learner.js';
import { saveStages } from '../../../src/ml/persistence.js';
import { graphOf } from '../../../src/ml/onnx/export.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { classifierOf, withExtras } from '../../../src/model/extras.js';
import { inShort } from '../../../src/model/in-short.js';
import { runOnnx } from '../../support/onnx.js';
import { useSession } from '../../support/session.js';
import { gap, mixedRows, pick } from '../../support/tables.js';

const { ClassificationModel, Model, Pipeline, PipelineModel, RegressionModel, VectorAssembler } = braise;
const { session } = useSession();
const rows = pick(mixedRows(60), 'a', 'b', 'y', 'kind', 'flag');
const table = session.fromRows(rows);
const vector = new VectorAssembler({ inputCols: ['a', 'b'] });
const trained = (pipeline) => new TrainedModel(new PipelineModel([]), pipeline);
const explained = async (model) =>
  (await (await withExtras(model, { explain: 'all' }, { config: new ConfigProperties({}) })).score(table)).collect();

async function withMethods(Base, labelCol, methods) {
  class Mine extends Base {}
  Object.assign(Mine.prototype, methods);
  const { params } = await Mine.readTrainingSet(vector.transform(table), { labelCol });
  return trained(new PipelineModel([vector, new Mine(params)]));
}

test('the learner is the last stage that predicts, loaded or stored', async () => {
  const classifier = new braise.LogisticRegression({ labelCol: 'flag', predictionCol: 'flagged', regParam: 0.1 });
  const pipeline = await new Pipeline([vector, classifier, new braise.LinearRegression({ labelCol: 'y' })]).fit(table);
  const model = trained(pipeline);
  expect(model.learner).toBe(pipeline.stages[2]);
  expect(classifierOf(model)).toBeUndefined();
  expect(labelOf(saveStages(pipeline))).toBe('y');
  expect(await (await model.score(table)).columns()).toEqual(expect.arrayContaining(['flagged', 'prediction']));
});

test('a stage that declares nothing is a learner by its predictionCol', async () => {
  class Doubled extends Model {
    transform = (data) => data.withColumn(this.params.predictionCol, '2 * a');
  }
  const imputer = await new braise.Imputer({ inputCol: 'b', outputCol: 'filled' }).fit(table);
  const stages = [imputer, new Doubled({ predictionCol: 'guess', labelCol: 'y' }), vector];
  expect(learnerOf(stages).traits).toMatchObject({ predictionCol: 'guess', labelCol: 'y', outcomes: [] });
  expect(learnerOf([imputer, vector])).toBeUndefined();
  const scored = await trained(new PipelineModel(stages)).score(table);
  expect(await scored.columns()).toEqual([...Object.keys(rows[0]), 'guess']);
});

test('a training set has the labelled rows, and the weighted mean label', async () => {
  const data = session.sql('from (values (1, 2, 10, 1), (3, 4, null, 1), (5, 6, 20, 3), (7, 8, 9, 0)) t(a, b, y, w)');
  const read = (rows) => RegressionModel.readTrainingSet(vector.transform(rows), { labelCol: 'y', weightCol: 'w' });
  const { features, labels, weights, params } = await read(data);
  expect([...features.slots, labels, weights].map((values) => [...values])).toEqual([
    [1, 5],
    [2, 6],
    [10, 20],
    [1, 3],
  ]);
  expect(params).toMatchObject({ labelMean: 17.5, features: 2, predictionCol: 'prediction' });
  await expect(read(data.filter('y is null'))).rejects.toThrow('has nothing to learn from');
});

test("a user's classifier gets the columns, reasons and export of a built-in one", async () => {
  const model = await withMethods(ClassificationModel, 'flag', {
    probabilities: ({ slots: [a] }) => [1, -1].map((sign) => a.map((x) => 1 / (1 + Math.exp(sign * (x - 3))))),
    effects: ({ slots: [a, b] }) => ({ base: -3, effects: [a, b.map(() => 0)] }),
    toOnnx(graph, features) {
      const scores = graph.op('MatMul', [features, graph.doubles([0, 1, 0, 0], [2, 2])]);
      return graph.op('Softmax', [graph.op('Add', [scores, graph.doubles([0, -3])])], { axis: 1 });
    },
  });
  const scored = await explained(model);
  expect(pick(scored, 'prediction', 'effect_a', 'effect_base')).toEqual(
    rows.map(({ a }) => ({ prediction: a > 3, effect_a: a, effect_base: -3 })),
  );
  const exported = await runOnnx(graphOf(model.chain(await table.schema())), rows);
  const names = ['prediction', 'probability', 'probability_true'];
  expect(gap(pick(exported, ...names), pick(scored, ...names))).toBeLessThan(1e-12);
});

const predict = ({ slots }) => slots[0];

test.each([
  [{ predict: () => new Float64Array(2) }, 'Mine.predict gave 2 numbers for 60 rows'],
  [{ predict: ({ slots }) => [...slots[0]] }, 'Mine.predict gave a plain array of 60 items for 60 rows'],
  [{ predict: async ({ slots }) => slots[0] }, 'Mine.predict gave a promise'],
  [
    { predict, effects: ({ slots }) => ({ base: 0, effects: [slots[0]] }) },
    /Mine.effects gave .* 1 item.* of 2, .* feature/,
  ],
  [{ predict, effects: ({ slots }) => ({ effects: slots }) }, 'Mine.effects gave no base'],
  [{ probabilities: ({ slots }) => slots }, /Mine.probabilities gave .* 2 items.* of 3, .* class/],
  [{ probabilities: ({ slots }) => [...slots, slots[0].subarray(1)] }, 'Mine.probabilities gave 59 numbers for 60'],
])('a result of the wrong size is refused: %#', async (methods, message) => {
  const model = await (methods.predict
    ? withMethods(RegressionModel, 'y', methods)
    : withMethods(ClassificationModel, 'kind', methods));
  await expect(methods.effects ? explained(model) : model.transform(table).collect()).rejects.toThrow(message);
});

const logistic = ({ slots: [a] }) => [1, -1].map((sign) => a.map((x) => 1 / (1 + Math.exp(sign * x))));
const onlyA = ({ slots: [a, b] }) => ({ base: 0, effects: [a, b.map(() => 0)] });
const exponential = ({ slots: [a] }) => a.map(Math.exp);

test.each([
  ['inflated', (features) => logistic(features).map((values) => values.map((p) => 1.1 * p))],
  ['negative', ({ rows }) => [-0.5, 1.5].map((p) => new Float64Array(rows).fill(p))],
])('probabilities that are %s are refused', async (_, probabilities) => {
  const model = await withMethods(ClassificationModel, 'flag', { probabilities });
  await expect(model.transform(table).collect()).rejects.toThrow('Mine.probabilities gave a row whose');
});

test('effects must add up to the prediction, or to its logarithm where that is declared', async () => {
  const glm = { predict: exponential, effects: onlyA };
  await expect(explained(await withMethods(RegressionModel, 'y', glm))).rejects.toThrow('do not add up');
  const scored = await explained(await withMethods(RegressionModel, 'y', { ...glm, effectScale: 'log' }));
  for (const row of scored) expect((row.effect_a + row.effect_base) / Math.exp(row.a)).toBeCloseTo(1, 9);

  const reversed = { probabilities: (features) => logistic(features).reverse(), effects: onlyA };
  await expect(explained(await withMethods(ClassificationModel, 'flag', reversed))).rejects.toThrow(
    'the log-odds of the second class',
  );
});

test("a misspelt column key is refused, and a learner's other parameters are not", async () => {
  const read = (more) => RegressionModel.readTrainingSet(vector.transform(table), { labelCol: 'y', ...more });
  await expect(read({ weightcol: 'a' })).rejects.toThrow('Did you mean "weightCol"?');
  expect((await read({ offsetCol: 'a', lambda: 1 })).params.labelCol).toBe('y');
});

test('the closing sentence does not pass the baseline off as a model that has blank predictions', () => {
  const outcomes = { kind: 'regression', labels: Float64Array.of(1, 3), predictions: Float64Array.of(1, NaN) };
  const baseline = { ...outcomes, predictions: Float64Array.of(2, 2) };
  expect(inShort({ outcomes, baseline }, { label: 'y' }, false)).toBeUndefined();
});

test('a toOnnx that forgets its result is refused', async () => {
  const model = await withMethods(RegressionModel, 'y', { predict, toOnnx: () => undefined });
  const chain = model.chain(await table.schema());
  expect(() => graphOf(chain)).toThrow('Mine.toOnnx gave no value of the graph');
});
