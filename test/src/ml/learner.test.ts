import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { labelOf, learnerOf } from '../../../src/ml/learner.js';
import { saveStages } from '../../../src/ml/persistence.js';
import { graphOf } from '../../../src/ml/onnx/export.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { classifierOf, withExtras } from '../../../src/model/extras.js';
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

test('a toOnnx that forgets its result is refused', async () => {
  const model = await withMethods(RegressionModel, 'y', { predict, toOnnx: () => undefined });
  const chain = model.chain(await table.schema());
  expect(() => graphOf(chain)).toThrow('Mine.toOnnx gave no value of the graph');
});
