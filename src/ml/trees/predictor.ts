import { valueFor } from '../../base/maps.js';
import { allocate } from '../../base/wasm.js';
import { withCategoryBins } from './categories.js';
import { SET_BYTES, CATEGORY_CUTS, CUT_BYTES, categoryBin, writeCuts } from './cuts.js';
import type { Forest } from './forest.js';
import { PREDICT_ROWS, kernelsOn } from './kernels.js';
import { withHelpers, type ForestPredictor } from './shared-prediction.js';

/** The kernel numbers a tree's leaves with one byte. */
const MAX_KERNEL_LEAVES = 256;
/** For fewer rows, walking the trees is quicker than a block. */
const MIN_KERNEL_ROWS = 32;

// These are as in kernels/predict.ts.
const LEFT_IS_LEAF = 1;
const RIGHT_IS_LEAF = 2;
const BY_SET = 4;
const SPLIT_BYTES = 8 + SET_BYTES;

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

/** A feature is binned by its thresholds, and apart from that by its categories. The second is known as `~feature`. */
function binningOf({ feature, setAt }: Forest, node: number): number {
  return setAt[node] >= 0 ? ~feature[node] : feature[node];
}

/** For each binning that any node tests, its cuts in order. */
function cutsByBinning(forest: Forest): Map<number, number[]> {
  const found = new Map<number, Set<number>>();
  forest.threshold.forEach((threshold, node) => {
    const binning = binningOf(forest, node);
    found.set(binning, (found.get(binning) ?? new Set<number>()).add(threshold));
  });
  return new Map(
    [...found].map(([binning, set]) => [binning, binning < 0 ? CATEGORY_CUTS : [...Float64Array.from(set).sort()]]),
  );
}

/** Compiles the forest for kernels/predict.ts; undefined if a tree is too large for it. */
export function compileForest(forest: Forest): ForestPredictor | undefined {
  const cuts = cutsByBinning(forest);
  const used = [...cuts.keys()];
  const { memory, at } = allocate({
    cuts: used.length * CUT_BYTES,
    bins: used.length * 2 * PREDICT_ROWS,
    values: PREDICT_ROWS * 8,
    sums: PREDICT_ROWS * 8,
    stack: 32 * PREDICT_ROWS,
    sides: PREDICT_ROWS,
    splits: forest.setAt.filter((setAt) => setAt >= 0).length * SPLIT_BYTES,
    sizes: forest.roots.length * 4,
    steps: forest.feature.length * 8,
    leaves: forest.leaves.length * 8,
  });
  const binsOf = new Map(used.map((binning, i) => [binning, at.bins + i * 2 * PREDICT_ROWS]));
  const view = new DataView(memory.buffer);
  let step = at.steps;
  let split = at.splits;
  let leaf = 0;
  let firstLeaf = 0;
  /** Writes what a node's step tests. */
  const emitTest = (node: number): void => {
    const binning = binningOf(forest, node);
    if (binning >= 0) {
      view.setUint32(step, valueFor(binsOf, binning) + forest.missingLeft[node] * PREDICT_ROWS, true);
      view.setInt8(step + 4, valueFor(cuts, binning).indexOf(forest.threshold[node]) - 128);
      return;
    }
    view.setUint32(step, split, true);
    view.setUint32(split, valueFor(binsOf, binning), true);
    new Uint8Array(memory.buffer).set(
      forest.sets.subarray(forest.setAt[node], forest.setAt[node] + SET_BYTES),
      split + 8,
    );
    split += SPLIT_BYTES;
  };
  /** Writes a subtree's steps, and gives the number of its last leaf. */
  const emit = (node: number): number => {
    if (node < 0) {
      view.setFloat64(at.leaves + leaf * 8, forest.leaves[~node], true);
      return leaf++ - firstLeaf;
    }
    const left = emit(forest.left[node]);
    const right = emit(forest.right[node]);
    emitTest(node);
    const leaves = (forest.left[node] < 0 ? LEFT_IS_LEAF : 0) | (forest.right[node] < 0 ? RIGHT_IS_LEAF : 0);
    view.setUint8(step + 5, leaves | (forest.setAt[node] >= 0 ? BY_SET : 0));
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
  const capacities = used.map((binning, i) => writeCuts(memory, at.cuts + i * CUT_BYTES, valueFor(cuts, binning)));
  const values = new Float64Array(memory.buffer, at.values, PREDICT_ROWS);
  const sums = new Float64Array(memory.buffer, at.sums, PREDICT_ROWS);
  return (features, rows) => {
    const predictions = new Float64Array(rows);
    for (let from = 0; from < rows; from += PREDICT_ROWS) {
      const count = Math.min(PREDICT_ROWS, rows - from);
      for (let i = 0; i < used.length; i++) {
        const bins = at.bins + i * 2 * PREDICT_ROWS;
        const isBySet = used[i] < 0;
        values.set(features[isBySet ? ~used[i] : used[i]].subarray(from, from + count));
        kernels.binValues(at.values, count, at.cuts + i * CUT_BYTES, capacities[i], bins);
        if (!isBySet) kernels.prepareBins(bins, bins + PREDICT_ROWS);
      }
      sums.fill(forest.base);
      kernels.predictBlock(at.sizes, forest.roots.length, at.steps, at.leaves, at.stack, at.sides, at.sums);
      predictions.set(sums.subarray(0, count), from);
    }
    return predictions;
  };
}

const compiled = new WeakMap<Forest, ForestPredictor | undefined>();

/** The kernel and the walk add the trees in the same order, so a row's prediction does not depend on its batch. */
export function predictForest(forest: Forest, features: Float64Array[], rows: number): Float64Array {
  if (rows >= MIN_KERNEL_ROWS && !compiled.has(forest)) {
    const predict = compileForest(forest);
    compiled.set(forest, predict && withHelpers(forest, predict));
  }
  const predictor = rows >= MIN_KERNEL_ROWS ? compiled.get(forest) : undefined;
  const binned = withCategoryBins(features, forest.categories);
  return predictor ? predictor(binned, rows) : walkForest(forest, binned, rows);
}
