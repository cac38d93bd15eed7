import { valueFor } from '../../base/maps.js';
import { OTHER_BIN } from '../trees/categories.js';
import { SET_BYTES, MAX_BINS } from '../trees/cuts.js';
import type { Forest } from '../trees/forest.js';
import type { OnnxGraph } from './graph.js';

const BINS = MAX_BINS + 1;

const keyOf = ({ sets, setAt }: Forest, node: number): string =>
  Buffer.from(sets.subarray(setAt[node], setAt[node] + SET_BYTES)).toString('hex');

/** As `withCategoryBins`, or without `codes` as `categoryBin`. */
function binOfCode(graph: OnnxGraph, value: string, codes?: Float64Array): string {
  if (!codes) {
    const clipped = graph.op('Max', [graph.op('Min', [value, OTHER_BIN]), 0]);
    return graph.op('Neg', [graph.op('Floor', [graph.op('Sub', [0.5, clipped])])]);
  }
  const matches = graph.cast(graph.op('Equal', [value, graph.doubles([...codes])]), 'double');
  const belowOther = graph.doubles(Array.from(codes, (_, bin) => OTHER_BIN - bin));
  return graph.op('Sub', [OTHER_BIN, graph.rowSums(graph.op('Mul', [matches, belowOther]))]);
}

/** ONNX's trees compare numbers only. So each set of categories becomes one more feature, which is 0 inside the set. */
function withSetFeatures(
  graph: OnnxGraph,
  vector: string,
  width: number,
  forests: Forest[],
): { wider: string; positions: Map<number, Map<string, number>> } {
  const positions = new Map<number, Map<string, number>>();
  for (const forest of forests) {
    forest.feature.forEach((f, node) => {
      if (forest.setAt[node] >= 0)
        positions.set(f, (positions.get(f) ?? new Map<string, number>()).set(keyOf(forest, node), 0));
    });
  }
  const added = [...positions].map(([f, sets]) => {
    const outside = new Uint8Array(BINS * sets.size);
    [...sets.keys()].forEach((key, i) => {
      const bits = Buffer.from(key, 'hex');
      for (let bin = 0; bin < BINS; bin++) outside[bin * sets.size + i] = Number(!(bits[bin >> 3] & (1 << (bin & 7))));
      sets.set(key, width++);
    });
    const value = graph.column(vector, f);
    const codes = forests[0].categories?.find(({ feature }) => feature === f)?.codes;
    const bin = graph.where(graph.op('IsNaN', [value]), MAX_BINS, binOfCode(graph, value, codes));
    const rows = graph.op('Reshape', [graph.cast(bin, 'int64'), graph.integers([-1])]);
    return graph.cast(graph.op('Gather', [graph.flags(outside, [BINS, sets.size]), rows]), 'double');
  });
  return { wider: graph.concat([vector, ...added]), positions };
}

/** One column of scores for each forest. ONNX gives the trees' sum as a 32-bit float, so the base is added afterwards. */
export function forestScores(graph: OnnxGraph, vector: string, width: number, forests: Forest[]): string {
  const { wider, positions } = withSetFeatures(graph, vector, width, forests);
  const nodes: {
    tree: number;
    id: number;
    feature: number;
    value: number;
    blankLeft: number;
    left: number;
    right: number;
  }[] = [];
  const leaves: { tree: number; id: number; output: number; value: number }[] = [];
  let tree = 0;
  forests.forEach((forest, output) => {
    // Early stopping may leave no tree at all, and ONNX needs one.
    for (const root of forest.roots.length > 0 ? forest.roots : [undefined]) {
      const first = nodes.length;
      const visit = (node: number | undefined): number => {
        const entry = { tree, id: nodes.length - first, feature: 0, value: 0, blankLeft: 0, left: 0, right: 0 };
        nodes.push(entry);
        if (node === undefined || node < 0) {
          leaves.push({ tree, id: entry.id, output, value: node === undefined ? 0 : forest.leaves[~node] });
          return entry.id;
        }
        const bySet = forest.setAt[node] >= 0;
        entry.feature = bySet
          ? valueFor(valueFor(positions, forest.feature[node]), keyOf(forest, node))
          : forest.feature[node];
        entry.value = bySet ? 0.5 : forest.threshold[node];
        entry.blankLeft = forest.missingLeft[node];
        entry.left = visit(forest.left[node]);
        entry.right = visit(forest.right[node]);
        return entry.id;
      };
      visit(root);
      tree++;
    }
  });
  const sums = graph.op('TreeEnsembleRegressor', [wider], {
    n_targets: forests.length,
    nodes_treeids: { ints: nodes.map((node) => node.tree) },
    nodes_nodeids: { ints: nodes.map((node) => node.id) },
    nodes_modes: { strings: nodes.map((node) => (node.left > 0 ? 'BRANCH_LEQ' : 'LEAF')) },
    nodes_featureids: { ints: nodes.map((node) => node.feature) },
    nodes_values_as_tensor: { doubles: nodes.map((node) => node.value) },
    nodes_missing_value_tracks_true: { ints: nodes.map((node) => node.blankLeft) },
    nodes_truenodeids: { ints: nodes.map((node) => node.left) },
    nodes_falsenodeids: { ints: nodes.map((node) => node.right) },
    target_treeids: { ints: leaves.map((leaf) => leaf.tree) },
    target_nodeids: { ints: leaves.map((leaf) => leaf.id) },
    target_ids: { ints: leaves.map((leaf) => leaf.output) },
    target_weights_as_tensor: { doubles: leaves.map((leaf) => leaf.value) },
  });
  return graph.op('Add', [graph.cast(sums, 'double'), graph.doubles(forests.map(({ base }) => base))]);
}
