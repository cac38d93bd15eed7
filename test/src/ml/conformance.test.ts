import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import * as builtIn from '../../../src/ml/built-in-stages.js';
import { checkStage } from '../../../src/testing/index.js';
import { mixedRows, pick } from '../../support/tables.js';

const { Estimator, Model, Pipeline, Transformer, sql } = braise;
const rows = mixedRows(48);
const out = (inputCol) => ({ inputCol, outputCol: 'out' });
const vector = [new braise.VectorAssembler({ inputCols: ['a', 'b'] })];
const index = [new braise.StringIndexer({ inputCol: 'city', outputCol: 'index' })];
const words = [new braise.Tokenizer({ inputCol: 'text', outputCol: 'words' })];
const counts = [...words, new braise.HashingTF({ inputCol: 'words', outputCol: 'counts', numFeatures: 64 })];

// For each stage: the columns that it gets, the stages before it, and its parameters.
const STAGES = {
  ALS: ['city kind y', [], { userCol: 'city', itemCol: 'kind', ratingCol: 'y', rank: 2 }],
  BlendClassifier: ['a b kind', vector, { labelCol: 'kind', numFolds: 2 }],
  BlendRegressor: ['a b y', vector, { labelCol: 'y', numFolds: 2 }],
  Bucketizer: ['a', [], { ...out('a'), splits: [-Infinity, 2, 5, Infinity] }],
  CountVectorizer: ['text', words, out('words')],
  DateParts: ['time', [], { inputCol: 'time' }],
  GBTClassifier: ['a b kind', vector, { labelCol: 'kind', maxIter: 8, subsamplingRate: 0.8 }],
  GBTRegressor: ['a b y', vector, { labelCol: 'y', maxIter: 8 }],
  HashingTF: ['text', words, out('words')],
  IDF: ['text', counts, out('counts')],
  Imputer: ['a', [], out('a')],
  IndexToString: ['city', index, out('index')],
  KMeans: ['a b', vector, { k: 3 }],
  LinearEncoder: ['a b y', vector, { ...out('features'), labelCol: 'y', standardization: true }],
  LinearRegression: ['a b y', vector, { labelCol: 'y', regParam: 0.1, elasticNetParam: 0.5 }],
  LogisticRegression: ['a b flag', vector, { labelCol: 'flag', regParam: 0.01 }],
  MinMaxScaler: ['a b', vector, out('features')],
  NGram: ['text', words, out('words')],
  Normalizer: ['a b', vector, out('features')],
  NumberParser: ['a', [], out('a')],
  OneHotEncoder: ['city', index, out('index')],
  PCA: ['a b', vector, { ...out('features'), k: 1 }],
  QuantileDiscretizer: ['a', [], { ...out('a'), numBuckets: 4 }],
  RandomForestClassifier: ['a b flag', vector, { labelCol: 'flag', numTrees: 6 }],
  RandomForestRegressor: ['a b y', vector, { labelCol: 'y', numTrees: 6 }],
  RegexTokenizer: ['text', [], { ...out('text'), pattern: '\\W+' }],
  SQLTransformer: ['a', [], { statement: 'select *, a * 2 as out from __THIS__' }],
  StandardScaler: ['a b', vector, { ...out('features'), withMean: true }],
  StopWordsRemover: ['text', words, out('words')],
  StringIndexer: ['city', [], out('city')],
  TargetEncoder: ['city y', [], { ...out('city'), labelCol: 'y' }],
  Tokenizer: ['text', [], out('text')],
  VectorAssembler: ['a b', [], { inputCols: ['a', 'b'] }],
};

const UNFITTED = Object.keys(builtIn).filter((name) => !name.endsWith('Model'));
const classifies = (name) => /Classifier|Logistic/.test(name);
// A stage without a line above is tried as a learner with its defaults.
const asLearner = (name) =>
  classifies(name) ? ['a b flag', vector, { labelCol: 'flag' }] : ['a b y', vector, { labelCol: 'y' }];

test('every stage that has a line here is built in', () => {
  expect(UNFITTED).toEqual(expect.arrayContaining(Object.keys(STAGES)));
});

test.each(UNFITTED)('%s conforms', async (name) => {
  const [columns, before, params] = STAGES[name] ?? asLearner(name);
  const results = await checkStage(new Pipeline([...before, new braise[name](params)]), {
    rows: pick(rows, ...columns.split(' ')),
  });
  // No built-in stage may refuse anything but no rows, or one row where it needs two classes.
  const refused = Object.keys(results).filter((check) => results[check] !== 'passed' && check !== 'noRows');
  expect(refused).toEqual(classifies(name) ? ['oneRow'] : []);
});

class Shifted extends Model {
  transform = (data) => data.withColumn('out', sql`(a - ${this.params.mean}) / ${this.params.unit ?? 1}`);
}

function estimator(learn) {
  return new (class Own extends Estimator {
    async fit(data) {
      const [stats] = await data.select('avg(a) as mean', 'stddev_pop(a) as unit').collect();
      if (stats.mean === null) throw new braise.BraiseError('No rows.');
      return learn(stats);
    }
  })();
}

const bySql = (expression) =>
  new (class BySql extends Transformer {
    transform = (data) => data.withColumn('out', expression);
  })();

class Forgetful extends Model {
  mean = 0;
  transform = (data) => data.withColumn('out', sql`a - ${this.mean}`);
}

let fits = 0;
const check = (stage, more) =>
  checkStage(stage, { rows: pick(rows, 'a'), customStages: [Shifted, Forgetful], ...more });

test("a user's sound stage passes, and a skip is honoured", async () => {
  expect(await check(estimator(({ mean }) => new Shifted({ mean })))).toMatchObject({
    saveAndLoad: 'passed',
    noRows: 'refused',
  });
  expect(
    await check(bySql('coalesce(a, 0)'), {
      skip: { zeroAndMissing: 'a blank means none', saveAndLoad: 'has no params' },
    }),
  ).toMatchObject({ zeroAndMissing: 'skipped' });
});

test.each([
  ['saveAndLoad', estimator(({ mean }) => Object.assign(new Forgetful({ uid: 'Own' }), { mean }))],
  ['repeatableFit', estimator(() => new Shifted({ mean: fits++ }))],
  ['anyBatch', bySql('a - avg(a) over ()')],
  ['constantColumns', estimator(({ mean, unit }) => new Shifted({ mean, unit: unit < 1e-9 ? 0 : unit }))],
  ['tinyScale', estimator(({ mean, unit }) => new Shifted({ mean, unit: unit < 1e-9 ? Infinity : unit }))],
  ['zeroAndMissing', bySql('coalesce(a, 0)')],
])('the check %s catches a stage that breaks it', async (name, stage) => {
  await expect(check(stage)).rejects.toThrow(`- ${name}:`);
});
