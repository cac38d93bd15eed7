import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { treeShapley } from '../../../src/ml/explain/tree-shapley.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { categoryBin } from '../../../src/ml/trees/cuts.js';
import { withExtras } from '../../../src/model/extras.js';
import { seededRandom, useSession } from '../../support/session.js';
import { gap, mixedRows } from '../../support/tables.js';

const { Pipeline, PipelineModel, StringIndexer, VectorAssembler } = braise;
const { session } = useSession();
const random = seededRandom(2);
const rows = mixedRows(500).map((row, i) => ({ ...row, a: i % 9 ? row.a : null, noise: random() }));
const table = session.fromRows(rows);
const indexer = new StringIndexer({ inputCol: 'city', outputCol: 'index' });
const plain = [indexer, new VectorAssembler({ inputCols: ['a', 'b', 'index', 'noise'] })];
const sets = { categoricalFeatures: 'indexed' };

/** The tree's mean over the features that are not `known`. */
function expected(forest, node, values, known) {
  if (node < 0) return forest.leaves[~node];
  const [f, sides] = [forest.feature[node], [forest.left[node], forest.right[node]]];
  const rowsAt = (at) => (at < 0 ? forest.leafRows[~at] : forest.nodeRows[at]);
  if (!(known & (1 << f)))
    return sides.reduce((sum, side) => sum + (rowsAt(side) / rowsAt(node)) * expected(forest, side, values, known), 0);
  const bin = categoryBin(values[f]);
  const byOrder = Number.isNaN(values[f]) ? forest.missingLeft[node] : values[f] <= forest.threshold[node];
  const isLeft = forest.setAt[node] >= 0 ? forest.sets[forest.setAt[node] + (bin >> 3)] & (1 << (bin & 7)) : byOrder;
  return expected(forest, sides[isLeft ? 0 : 1], values, known);
}

function bruteForce(forest, values) {
  const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
  const worth = Array.from({ length: 2 ** values.length }, (_, known) =>
    forest.roots.reduce((sum, root) => sum + expected(forest, root, values, known), 0),
  );
  return values.map((_, f) =>
    worth.reduce((sum, without, known) => {
      const size = known.toString(2).replaceAll('0', '').length;
      const weight = (factorial(size) * factorial(values.length - size - 1)) / factorial(values.length);
      return known & (1 << f) ? sum : sum + weight * (worth[known | (1 << f)] - without);
    }, 0),
  );
}

test.each([2, 6, 14])('trees of depth %i get the values that trying every subset gives', async (maxDepth) => {
  const extra = ['a * b', 'sin(b)', 'noise * a', 'b % 7', 'a % 2', 'noise + y / 9'];
  const wide = table.select('*', ...extra.map((value, i) => `${value} as x${i}`));
  const inputCols = ['a', 'b', 'index', 'noise', ...extra.map((_, i) => `x${i}`)];
  const learner = new braise.RandomForestRegressor({ labelCol: 'y', maxDepth, numTrees: 2, ...sets });
  const [forest] = (await new Pipeline([indexer, new VectorAssembler({ inputCols }), learner]).fit(wide)).stages.at(-1)
    .params.forests;
  const cases = [
    [3, 40, 1, 0.5, 120, 0.3, 2, 3, 1, 2],
    [NaN, 80, 9, 0.1, NaN, -0.9, NaN, 6, 0.2, 3],
  ];
  const { effects } = treeShapley(
    forest,
    inputCols.map((_, f) => Float64Array.from(cases, (values) => values[f])),
    2,
  );
  cases.forEach((values, row) =>
    expect(
      gap(
        effects.map((effect) => effect[row]),
        bruteForce(forest, values),
      ),
    ).toBeLessThan(1e-10),
  );
});

async function explained(stages, explain = 'all', values = {}) {
  const model = new TrainedModel(new PipelineModel([]), await new Pipeline(stages).fit(table));
  const explaining = await withExtras(model, { explain }, { config: new ConfigProperties(values) });
  return (await explaining.score(table.limit(60))).collect();
}

const effectsOf = (row) => Object.entries(row).filter(([name]) => name.startsWith('effect_'));
const logOdds = (probability) => Math.log(probability / (1 - probability));
const mixed = (labelCol) => [
  indexer,
  new braise.OneHotEncoder({ inputCol: 'index', outputCol: 'flags' }),
  new VectorAssembler({ inputCols: ['a', 'b', 'flags', 'noise'], outputCol: 'inputs' }),
  new braise.LinearEncoder({
    inputCol: 'inputs',
    outputCol: 'trend',
    labelCol,
    targetType: labelCol === 'y' ? 'continuous' : 'classes',
    standardization: true,
    penalty: 5,
  }),
  new VectorAssembler({ inputCols: ['a', 'b', 'index', 'noise', 'trend'] }),
];
const blended = { linearCol: 'trend', numFolds: 2, ...sets };
const predicted = (row) => row.prediction;
const ofTrue = (row) => logOdds(row.probability_true);
const ofLikeliest = (row) => logOdds(row.probability);

test.each([
  ['GBTRegressor', { labelCol: 'y', maxIter: 40 }, plain, predicted],
  ['GBTRegressor', { labelCol: 'y', lossType: 'poisson', maxIter: 40 }, plain, predicted],
  ['GBTRegressor', { labelCol: 'y', maxIter: 40 }, mixed('y'), predicted],
  ['LinearRegression', { labelCol: 'y' }, mixed('y'), predicted],
  ['BlendRegressor', { labelCol: 'y', ...blended }, mixed('y'), predicted],
  ['GBTClassifier', { labelCol: 'flag', maxIter: 20 }, plain, ofTrue],
  ['LogisticRegression', { labelCol: 'flag', regParam: 0.1, family: 'multinomial' }, mixed('flag'), ofTrue],
  ['RandomForestClassifier', { labelCol: 'flag', maxDepth: 3 }, plain, ofTrue],
  ['GBTClassifier', { labelCol: 'kind', maxIter: 15 }, plain, ofLikeliest],
  ['BlendClassifier', { labelCol: 'kind', ...blended }, mixed('kind'), ofLikeliest],
])(
  "%s %j: the effects are those of the user's columns, add up, and pass noise over",
  async (name, params, before, targetOf) => {
    const scored = await explained([...before, new braise[name](params)]);
    expect(effectsOf(scored[0]).map(([column]) => column)).toEqual(
      ['a', 'b', 'city', 'noise', 'base'].map((name) => `effect_${name}`),
    );
    const sums = scored.map((row) => effectsOf(row).reduce((sum, [, effect]) => sum + effect, 0));
    expect(gap(sums, scored.map(targetOf))).toBeLessThan(1e-6);
    const size = (column) => scored.reduce((sum, row) => sum + Math.abs(row[`effect_${column}`]), 0);
    expect(size('noise')).toBeLessThan(0.12 * size('a'));
    // The label rises with `a`, so a high one must never be the reason for a low prediction.
    const high = scored.filter((row) => row.a > 8.5 && (targetOf !== ofLikeliest || row.prediction === 'high'));
    expect(Math.min(...high.map((row) => row.effect_a))).toBeGreaterThan(0);
  },
);

test('reasons are the largest effects, and turn round with the positive class', async () => {
  const stages = [...plain, new braise.GBTClassifier({ labelCol: 'flag', maxIter: 10 })];
  const [all, reasons] = [await explained(stages), await explained(stages, 5, { 'evaluation.positiveLabel': 'false' })];
  all.forEach((row, i) => {
    const [[name, effect]] = effectsOf(row)
      .slice(0, -1)
      .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
    expect(reasons[i]).toMatchObject({
      reason_1: name.slice('effect_'.length),
      reason_1_effect: -effect,
      reason_5: null,
    });
  });
});

test('dates and words go back to their columns', async () => {
  const [row] = await explained([
    new braise.DateParts({ inputCol: 'time', parts: ['day', 'hour'] }),
    new braise.Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new braise.HashingTF({ inputCol: 'words', outputCol: 'counts' }),
    new braise.LinearEncoder({ inputCol: 'counts', outputCol: 'tone', labelCol: 'y' }),
    new VectorAssembler({ inputCols: ['time_day', 'time_hour', 'tone'], outputCol: 'raw' }),
    new braise.PCA({ inputCol: 'raw', outputCol: 'features', k: 3 }),
    new braise.LinearRegression({ labelCol: 'y' }),
  ]);
  expect(effectsOf(row).map(([name]) => name)).toEqual(['effect_text', 'effect_time', 'effect_base']);
  expect(Math.abs(row.effect_text)).toBeGreaterThan(5 * Math.abs(row.effect_time));
});

test.each([
  [[new braise.KMeans({ k: 2 })], /KMeans is neither trees nor a linear model/],
  [
    [
      new braise.GBTRegressor({ labelCol: 'y', maxIter: 1 }),
      new braise.SQLTransformer({ statement: 'select * replace (exp(prediction) as prediction) from __THIS__' }),
    ],
    /SQLTransformer comes after its learner/,
  ],
])('a model that cannot be explained says why', async (stages, reason) => {
  await expect(explained([...plain, ...stages])).rejects.toThrow(reason);
});
