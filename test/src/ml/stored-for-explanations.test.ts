import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { foldOf } from '../../../src/ml/random.js';
import { useSession } from '../../support/session.js';
import { columnOf, gap, mixedRows } from '../../support/tables.js';

const { GBTClassifier, GBTRegressor, VectorAssembler } = braise;
const { session } = useSession();
const rows = mixedRows(600).map((row, i) => ({ ...row, w: [0.5, 1.5][i % 2], held: foldOf(i, 3, 0) === 0 }));
const table = session.fromRows(rows);
const assemble = (data) => new VectorAssembler({ inputCols: ['a', 'b'] }).transform(data);
const data = assemble(table);

const rowsAt = ({ nodeRows, leafRows }, child) => (child < 0 ? leafRows[~child] : nodeRows[child]);

/** Counts by sending each row down each tree. */
function walked({ roots, feature, threshold, left, right, leaves }, weightOf) {
  const [nodeRows, leafRows] = [new Float64Array(feature.length), new Float64Array(leaves.length)];
  for (const root of roots) {
    for (const row of rows) {
      let node = root;
      for (; node >= 0; node = [row.a, row.b][feature[node]] <= threshold[node] ? left[node] : right[node])
        nodeRows[node] += weightOf(row);
      leafRows[~node] += weightOf(row);
    }
  }
  return { nodeRows, leafRows };
}

test.each([
  ['GBTRegressor', { labelCol: 'y' }],
  ['GBTRegressor', { labelCol: 'y', lossType: 'absolute', weightCol: 'w' }],
  ['GBTRegressor', { labelCol: 'y', lossType: 'poisson', maxDepth: 10 }],
  ['GBTClassifier', { labelCol: 'flag', weightCol: 'w' }],
  ['GBTClassifier', { labelCol: 'kind', validationIndicatorCol: 'held', stepSize: 0.8, earlyStoppingRounds: 3 }],
  ['RandomForestClassifier', { labelCol: 'kind', bootstrap: false }],
])('the counts of a %s with %j are those of the rows that reach each node', async (name, params) => {
  const weightOf = (row) => (params.weightCol ? row.w : Number(!(params.validationIndicatorCol && row.held)));
  for (const forest of (await new braise[name](params).fit(data)).params.forests) {
    const { nodeRows, leafRows } = forest;
    expect({ nodeRows, leafRows }).toEqual(walked(forest, weightOf));
  }
});

test.each([
  ['GBTClassifier', { labelCol: 'flag', subsamplingRate: 0.5, validationFolds: 3, maxIter: 20 }, 200],
  ['RandomForestRegressor', { labelCol: 'y' }, 600],
])('the counts of a %s with %j add up to the rows that each tree drew', async (name, params, drawn) => {
  const [forest] = (await new braise[name](params).fit(data)).params.forests;
  const { left, right, roots, nodeRows } = forest;
  expect(nodeRows.map((_, node) => rowsAt(forest, left[node]) + rowsAt(forest, right[node]))).toEqual(nodeRows);
  const mean = [...roots].reduce((sum, root) => sum + rowsAt(forest, root), 0) / roots.length;
  expect(gap(mean, drawn)).toBeLessThan(0.03);
});

test.each([
  [GBTRegressor, { labelCol: 'y' }, ['prediction']],
  [GBTRegressor, { labelCol: 'y', lossType: 'poisson' }, ['prediction']],
  [GBTClassifier, { labelCol: 'flag' }, ['probability_true']],
  [GBTClassifier, { labelCol: 'kind' }, ['probability_high', 'probability_low', 'probability_middle']],
])('held-out pairs are those of a model that never learned from their rows (%#)', async (Learner, own, columns) => {
  const params = { ...own, stepSize: 0.5, earlyStoppingRounds: 5 };
  const alone = await new Learner({ ...params, validationIndicatorCol: 'held' }).fit(data);
  const scored = alone.transform(data).filter('held');
  const expected = await Promise.all(columns.map((name) => columnOf(scored, name)));
  expect(gap(alone.params.heldOut.predictions, expected)).toBeLessThan(1e-4);

  const { heldOut, classes } = (await new Learner({ ...params, validationFolds: 3 }).fit(data)).params;
  const ofFirstFold = heldOut.predictions.map((values) => values.filter((_, row) => rows[row].held));
  expect(gap(ofFirstFold, expected)).toBeLessThan(1e-4);
  const labels = rows.map((row) => row[own.labelCol]);
  expect([...heldOut.labels]).toEqual(classes ? labels.map((label) => classes.indexOf(String(label))) : labels);
});

test('at most 2,000 pairs are kept, from all over the table, and none without validation', async () => {
  const big = assemble(session.sql('select i as a, sin(i) as b, i as label from range(40000) t(i)'));
  const fit = async (params) => (await new GBTRegressor({ maxIter: 20, stepSize: 0.5, ...params }).fit(big)).params;
  for (const params of [{ validationFolds: 2 }, { validationFraction: 0.2 }]) {
    const { labels, predictions } = (await fit(params)).heldOut;
    expect([new Set(labels).size, labels[0] < 100, labels.at(-1) > 39_900]).toEqual([2000, true, true]);
    expect(Math.max(...labels.map((label, i) => Math.abs(label - predictions[0][i])))).toBeLessThan(500);
  }
  expect(await fit({})).not.toHaveProperty('heldOut');
});
