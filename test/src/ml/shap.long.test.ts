import { expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { treeShapley } from '../../../src/ml/explain/tree-shapley.js';
import { run } from '../../../workers/programs.js';
import { pythonWith } from '../../support/programs.js';
import { useSession } from '../../support/session.js';
import { gap, mixedRows } from '../../support/tables.js';

const { path, missing } = await pythonWith('shap==0.51.0');
const { session } = useSession();
const SCRIPT = `import json, sys, numpy as np, shap
trees, rows = map(json.loads, sys.argv[1:])
arrays = [{key: np.array(values) for key, values in tree.items()} for tree in trees]
explainer = shap.TreeExplainer({'trees': arrays}, feature_perturbation='tree_path_dependent')
values = explainer.shap_values(np.array(rows, dtype=float), check_additivity=False)
print(json.dumps([float(np.ravel(explainer.expected_value)[0]), values.tolist()]))`;

/** One tree, in the arrays that shap takes for a model of one's own. */
function forShap(forest, root) {
  const nodes = [];
  const visit = (node) => {
    const at =
      nodes.push({ children_left: -1, children_right: -1, children_default: -1, features: -2, thresholds: 0 }) - 1;
    if (node < 0)
      return (
        Object.assign(nodes[at], { values: [forest.leaves[~node]], node_sample_weight: forest.leafRows[~node] }),
        at
      );
    const [left, right] = [visit(forest.left[node]), visit(forest.right[node])];
    const rows = forest.nodeRows[node];
    const mean = [left, right].reduce(
      (sum, side) => sum + (nodes[side].values[0] * nodes[side].node_sample_weight) / rows,
      0,
    );
    nodes[at] = {
      children_left: left,
      children_right: right,
      children_default: forest.missingLeft[node] ? left : right,
      features: forest.feature[node],
      thresholds: Math.min(1e300, forest.threshold[node]),
      values: [mean],
      node_sample_weight: rows,
    };
    return at;
  };
  visit(root);
  return Object.fromEntries(Object.keys(nodes[0]).map((key) => [key, nodes.map((node) => node[key])]));
}

test.skipIf(missing)("the values of boosted trees are the shap package's, with blanks too", async () => {
  const rows = mixedRows(400).map(({ a, b, y }, i) => ({ a: i % 7 ? a : null, b, c: i % 13, y }));
  const inputCols = ['a', 'b', 'c'];
  const stages = [
    new braise.VectorAssembler({ inputCols }),
    new braise.GBTRegressor({ labelCol: 'y', maxIter: 12, maxDepth: 6 }),
  ];
  const [forest] = (await new braise.Pipeline(stages).fit(session.fromRows(rows))).stages[1].params.forests;
  const cases = rows.slice(0, 40).map((row) => inputCols.map((name) => row[name]));
  const given = [[...forest.roots].map((root) => forShap(forest, root)), cases].map((value) => JSON.stringify(value));
  const [base, values] = JSON.parse((await run(path, ['-c', SCRIPT, ...given])).stdout);

  const ours = treeShapley(
    forest,
    inputCols.map((_, f) => Float64Array.from(cases, (row) => row[f] ?? NaN)),
    cases.length,
  );
  expect(ours.base - forest.base).toBeCloseTo(base, 9);
  expect(
    gap(
      cases.map((_, row) => ours.effects.map((effects) => effects[row])),
      values,
    ),
  ).toBeLessThan(1e-9);
});
