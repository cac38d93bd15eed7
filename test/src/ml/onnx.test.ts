import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { graphOf } from '../../../src/ml/onnx/export.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { chainPredictor } from '../../../src/serving/chain-predictor.js';
import { TableReader } from '../../../src/serving/raw-table.js';
import { runOnnx } from '../../support/onnx.js';
import { useSession } from '../../support/session.js';
import { gap, mixedRows, pick } from '../../support/tables.js';

const { session } = useSession();
const withHoles = (rows) =>
  rows.map((row, i) => ({ ...row, shop: i % 6, a: i % 7 ? row.a : null, city: i % 9 ? row.city : null }));
const table = session.fromRows(withHoles(mixedRows(400)));
const fresh = [
  ...withHoles(mixedRows(60, 3)),
  { a: 1e9, b: -5, city: 'Nowhere', shop: 77 },
  { a: 0, b: null, city: 'Lima', shop: null },
];
const inputs = pick(fresh, 'a', 'b', 'city', 'shop');

async function chainOf(stages) {
  const model = await new braise.Pipeline(stages).fit(table);
  return { model, chain: new TrainedModel(new braise.PipelineModel([]), model).chain(await table.schema()) };
}

const predict = (chain, rows) => chainPredictor(chain, new TableReader(session.database, chain.fields, {}))(rows);

const indexer = new braise.StringIndexer({ inputCols: ['city', 'shop'], outputCols: ['cityIndex', 'shopIndex'] });
const plain = [indexer, new braise.VectorAssembler({ inputCols: ['a', 'b', 'cityIndex', 'shopIndex'] })];
const encoded = [
  indexer,
  new braise.OneHotEncoder({ inputCols: ['cityIndex', 'shopIndex'], outputCols: ['cities', 'shops'], dropLast: false }),
  new braise.Imputer({ inputCol: 'a', outputCol: 'filled' }),
  new braise.QuantileDiscretizer({ inputCol: 'b', outputCol: 'bucket', numBuckets: 4 }),
  new braise.TargetEncoder({ inputCols: ['city', 'shop'], outputCols: ['cityMean', 'shopMean'], labelCol: 'y' }),
  new braise.VectorAssembler({ inputCols: ['filled', 'b', 'bucket', 'cityMean', 'shopMean'], outputCol: 'raw' }),
  new braise.StandardScaler({ inputCol: 'raw', outputCol: 'standard', withMean: true }),
  new braise.PCA({ inputCol: 'standard', outputCol: 'main', k: 2 }),
  new braise.MinMaxScaler({ inputCol: 'main', outputCol: 'ranged' }),
  new braise.LinearEncoder({ inputCol: 'raw', outputCol: 'trend', labelCol: 'y' }),
  new braise.VectorAssembler({ inputCols: ['standard', 'ranged', 'trend', 'cities', 'shops'] }),
];
const sets = { categoricalFeatures: 'indexed', maxIter: 15 };

test.each([
  ['boosted trees', [...plain, new braise.GBTRegressor({ labelCol: 'y', maxIter: 15 })]],
  [
    'sets of categories and a log link',
    [...plain, new braise.GBTRegressor({ labelCol: 'y', lossType: 'poisson', ...sets })],
  ],
  ['a blend', [...plain, new braise.BlendRegressor({ labelCol: 'y', categoricalFeatures: 'indexed', numFolds: 2 })]],
  [
    'a blend with a linear model',
    [...encoded, new braise.BlendRegressor({ labelCol: 'y', linearCol: 'trend', numFolds: 2 })],
  ],
  [
    'a blend of classes',
    [...plain, new braise.BlendClassifier({ labelCol: 'kind', categoricalFeatures: 'indexed', numFolds: 2 })],
  ],
  [
    'a threshold',
    [...plain, new braise.GBTClassifier({ labelCol: 'flag', maxIter: 3, threshold: 0.6, positiveLabel: 'false' })],
  ],
  [
    'categories with codes of their own',
    [
      ...plain,
      new braise.GBTRegressor({ labelCol: 'y', maxIter: 5, categoricalFeatures: ['b'], categorySmoothing: 0 }),
    ],
  ],
  ['trees without a split', [...plain, new braise.GBTRegressor({ labelCol: 'y', maxDepth: 0, maxIter: 2 })]],
  ['two classes', [...plain, new braise.GBTClassifier({ labelCol: 'flag', ...sets })]],
  ['three classes', [...encoded, new braise.GBTClassifier({ labelCol: 'kind', maxIter: 10 })]],
  ['a forest', [...plain, new braise.RandomForestRegressor({ labelCol: 'y' })]],
  ['a forest of two classes', [...plain, new braise.RandomForestClassifier({ labelCol: 'flag', numTrees: 7 })]],
  ['a forest of three classes', [...plain, new braise.RandomForestClassifier({ labelCol: 'kind', numTrees: 7 })]],
  ['a linear model', [...encoded, new braise.LinearRegression({ labelCol: 'y', regParam: 0.1 })]],
  ['a logistic model', [...encoded, new braise.LogisticRegression({ labelCol: 'flag', regParam: 0.01 })]],
  [
    'an indexed label, turned back into text',
    [
      ...plain,
      new braise.StringIndexer({ inputCol: 'kind', outputCol: 'label' }),
      new braise.LogisticRegression({ predictionCol: 'position', regParam: 0.01 }),
      new braise.IndexToString({ inputCol: 'position', outputCol: 'prediction' }),
    ],
  ],
])('ONNX Runtime and predict give the batch answers for %s', async (_, stages) => {
  const { model, chain } = await chainOf(stages);
  const names = chain.outputs.map(({ name }) => name);
  const batch = await model
    .transform(session.fromRows(inputs.map((row) => ({ ...row, kind: 'low' }))))
    .select(...names)
    .collect();
  expect(pick(await predict(chain, inputs), ...names)).toEqual(batch);
  const graph = graphOf(chain);
  expect(graph.inputs.map(({ name }) => name).sort()).toEqual(['a', 'b', 'city', 'shop']);
  expect(gap(await runOnnx(graph, inputs), batch)).toBeLessThan(1e-5);
});

/** What the graph of one stage gives for each text, beside what the stage itself does. */
async function readBoth(stage, field, texts) {
  const chain = new TrainedModel(new braise.PipelineModel([]), new braise.PipelineModel([stage])).chain([field]);
  const rows = texts.map((text) => ({ [field.name]: text || null }));
  const predicted = (await predict(chain, rows)).map((row) => chain.outputs.map(({ name }) => row[name] ?? NaN));
  const graph = graphOf(chain);
  const exported = (await runOnnx(graph, rows)).map((row) => graph.outputs.map(({ name }) => row[name]));
  return { predicted, exported, graph };
}

test.each([
  [
    undefined,
    ['1969-12-31 23:59:59.57', '2024-02-29T01:30:00+05:30', '2021-01-03T23:00:00-02', '2000-3-1 7:05Z', '0987-06-05'],
  ],
  ['%d-%b-%y', ['31-Jan-24', '1-MAY-69', '29-feb-68']],
  ['%m/%d/%Y %I:%M %p', ['1/2/2024 12:05 AM', '12/31/1900 12:59 pm', '02/28/2100 1:00 PM']],
  ['%B %d, %Y', ['September 3, 2020']],
])('dates in the format %s have the same parts in ONNX', async (format, spelled) => {
  const parts = 'year quarter month week day dayOfWeek dayOfYear hour minute epochDays'.split(' ');
  const spread = Array.from({ length: 300 }, (_, i) =>
    new Date(Date.UTC(1890, 0, 1) + i * 365.13 * 864e5).toISOString(),
  );
  const stage = new braise.DateParts({ inputCol: 'at', parts });
  const { predicted, exported, graph } = await readBoth(stage, { name: 'at', type: 'TIMESTAMP', format }, [
    ...spelled,
    '',
    'N/A',
    ...spread,
  ]);
  expect(exported).toEqual(predicted);
  for (const at of ['2023-02-29', '3rd of May'])
    await expect(runOnnx(graph, [{ at }])).rejects.toThrow(
      /"at" has a value in a spelling that this graph cannot read/,
    );
});

test.each([
  [{}, ['$1,200.50', '-7%', '.5', '1e3', '+£3']],
  [
    { decimal: '.', unit: '$' },
    ['$1,234,567.25', '($12)', '$(12.5)', '-$4', '$-4', '12,34,567', '7 $', '1,5', "1'000"],
  ],
  [{ decimal: ',', unit: '€', range: [10, 90] }, ['1.234,5 €', '39.690 €', '1\u00a0200 €', '−3,5€', '12', '39,690']],
  [{ decimal: '.', unit: 'kg' }, ['3 kg', '4.5Kg', '6 KG', '7 kgs.']],
  [{ decimal: '.', unit: 'rs' }, ['Rs. 1,200', 'rs 5']],
  [{ hours: true }, ['16:13', '4:13 pm', '12:01 AM', '12 PM', '29:11:07.5']],
])('numbers spelled as %j are the same in ONNX', async (spelling, spelled) => {
  const stage = new braise.NumberParser({ inputCol: 'text', outputCol: 'prediction', ...spelling });
  const { predicted, exported, graph } = await readBoth(stage, { name: 'text', type: 'VARCHAR' }, [
    ...spelled,
    '',
    'unknown',
  ]);
  expect(predicted.flat().filter(Number.isFinite)).toHaveLength(spelled.length);
  expect(exported).toEqual(predicted);
  await expect(runOnnx(graph, [{ text: '1 day 02:00' }])).rejects.toThrow('cannot read');
});

test('what ONNX cannot express is refused by name', async () => {
  const { chain } = await chainOf([
    new braise.Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new braise.HashingTF({ inputCol: 'words', outputCol: 'features', uid: 'hasher' }),
    new braise.LogisticRegression({ labelCol: 'flag', maxIter: 1 }),
  ]);
  expect(() => graphOf(chain)).toThrow('ONNX cannot express Tokenizer, hasher (HashingTF).');
});

test('of two learners, the last gives the prediction, and both give their columns', async () => {
  const first = new braise.LinearRegression({ labelCol: 'y', predictionCol: 'rough' });
  const last = new braise.GBTRegressor({ labelCol: 'y', predictionCol: 'fine', maxIter: 5 });
  const { chain } = await chainOf([...plain, first, last]);
  const expected = (await predict(chain, inputs)).map(({ rough, fine }) => ({ rough, prediction: fine }));
  const exported = await runOnnx(graphOf(chain), inputs);
  expect(Object.keys(exported[0]).sort()).toEqual(['prediction', 'rough']);
  expect(gap(exported, expected)).toBeLessThan(1e-5);
});
