import { allocate } from '../../base/wasm.js';
import { CUT_BYTES, categoryBin, writeCuts } from './cuts.js';
import type { Forest } from './forest.js';
import { PREDICT_ROWS, kernelsOn } from './kernels.js';
import { withHelpers, type ForestPredictor } from './shared-prediction.js';

/** The kernel numbers a tree's leaves with one byte. */
const MAX_KERNEL_LEAVES = 256;
/** For fewer rows, walking the trees is quicker than a block. */
const MIN_KERNEL_ROWS = 32;

export function walkForest(forest: Forest, features: Float64Array[], rows: number): Float64Array {
  const { feature, threshold, missingLeft, left, right, leaves, setAt, sets } = forest;
  const sums = new Float64Array(rows).fill(forest.base);
  for (const root of forest.roots) {
    for (let row = 0; row < rows; row++) {
      let node = root;
      while (node >= 0) {
        const value = features[feature[node]][row];
        if (setAt[node] >= 0) {
          const bin = categoryBin(value);
          node = sets[setAt[node] + (bin >> 3)] & (1 << (bin & 7)) ? left[node] : right[node];
        } else node = value <= threshold[node] || (missingLeft[node] && Number.isNaN(value)) ? left[node] : right[node];
      }
      sums[row] += leaves[~node];
    }
  }
  return sums;
}

/** For each feature that any node tests, its thresholds in order. */
function thresholdsByFeature({ feature, threshold }: Forest): Map<number, number[]> {
  const sets = new Map<number, Set<number>>();
  feature.forEach((f, node) => sets.set(f, (sets.get(f) ?? new Set<number>()).add(threshold[node])));
  return new Map([...sets].map(([f, set]) => [f, [...Float64Array.from(set).sort()]]));
}

/** Compiles the forest for kernels/predict.ts; undefined if a tree is too large for it, or splits by category. */
export function compileForest(forest: Forest): ForestPredictor | undefined {
  if (forest.sets.length > 0) return undefined;
  const cuts = thresholdsByFeature(forest);
  const used = [...cuts.keys()];
  const { memory, at } = allocate({
    cuts: used.length * CUT_BYTES,
    bins: used.length * 2 * PREDICT_ROWS,
    values: PREDICT_ROWS * 8,
    sums: PREDICT_ROWS * 8,
    stack: 32 * PREDICT_ROWS,
    sizes: forest.roots.length * 4,
    steps: forest.feature.length * 8,
    leaves: forest.leaves.length * 8,
  });
  const binsOf = new Map(used.map((f, i) => [f, at.bins + i * 2 * PREDICT_ROWS]));
  const view = new DataView(memory.buffer);
  let step = at.steps;
  let leaf = 0;
  let firstLeaf = 0;
  /** Writes a subtree's steps, and gives the number of its last leaf. */
  const emit = (node: number): number => {
    if (node < 0) {
      view.setFloat64(at.leaves + leaf * 8, forest.leaves[~node], true);
      return leaf++ - firstLeaf;
    }
    const f = forest.feature[node];
    const left = emit(forest.left[node]);
    const right = emit(forest.right[node]);
    view.setUint32(step, binsOf.get(f)! + forest.missingLeft[node] * PREDICT_ROWS, true);
    view.setInt8(step + 4, cuts.get(f)!.indexOf(forest.threshold[node]) - 128);
    view.setUint8(step + 5, Number(forest.left[node] < 0) + 2 * Number(forest.right[node] < 0));
    view.setUint8(step + 6, left);
    view.setUint8(step + 7, right);
    step += 8;
    return right;
  };
  for (const [tree, root] of forest.roots.entries()) {
    firstLeaf = leaf;
    const splits = emit(root);
    if (splits >= MAX_KERNEL_LEAVES) return undefined;
    view.setUint32(at.sizes + tree * 4, splits, true);
  }

  const kernels = kernelsOn(memory);
  const capacities = used.map((f, i) => writeCuts(memory, at.cuts + i * CUT_BYTES, cuts.get(f)!));
  const values = new Float64Array(memory.buffer, at.values, PREDICT_ROWS);
  const sums = new Float64Array(memory.buffer, at.sums, PREDICT_ROWS);
  return (features, rows) => {
    const predictions = new Float64Array(rows);
    for (let from = 0; from < rows; from += PREDICT_ROWS) {
      const count = Math.min(PREDICT_ROWS, rows - from);
      for (let i = 0; i < used.length; i++) {
        const bins = at.bins + i * 2 * PREDICT_ROWS;
        values.set(features[used[i]].subarray(from, from + count));
        kernels.binValues(at.values, count, at.cuts + i * CUT_BYTES, capacities[i], bins);
        kernels.prepareBins(bins, bins + PREDICT_ROWS);
      }
      sums.fill(forest.base);
      kernels.predictBlock(at.sizes, forest.roots.length, at.steps, at.leaves, at.stack, at.sums);
      predictions.set(sums.subarray(0, count), from);
    }
    return predictions;
  };
}

const compiled = new WeakMap<Forest, ForestPredictor | undefined>();

/** Both ways add the trees in the same order, so a row's prediction does not depend on its batch. */
export function predictForest(forest: Forest, features: Float64Array[], rows: number): Float64Array {
  if (rows >= MIN_KERNEL_ROWS && !compiled.has(forest)) {
    const predict = compileForest(forest);
    compiled.set(forest, predict && withHelpers(forest, predict));
  }
  const predictor = rows >= MIN_KERNEL_ROWS ? compiled.get(forest) : undefined;
  return predictor ? predictor(features, rows) : walkForest(forest, features, rows);
}
