import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { foldOf } from '../../../src/ml/random.js';
import { useSession } from '../../support/session.js';
import { gap, mixedRows } from '../../support/tables.js';

const { VectorAssembler } = braise;
const { session } = useSession();
const rows = mixedRows(600).map((row, i) => ({ ...row, w: [0.5, 1.5][i % 2], held: foldOf(i, 3, 0) === 0 }));
const data = new VectorAssembler({ inputCols: ['a', 'b'] }).transform(session.fromRows(rows));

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
