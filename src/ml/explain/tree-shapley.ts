import { remembered } from '../../base/maps.js';
import { allocate, instantiate, type Kernel } from '../../base/wasm.js';
import { withCategoryBins } from '../trees/categories.js';
import type { Forest } from '../trees/forest.js';

// These are as in kernels/shapley.ts.
const EDGE_BYTES = 40;
const IS_LEFT = 1;
const BLANK_LEFT = 2;
const PAIR_BYTES = 32;

/** Two pairs of points are exact for a path of eight features, and a tree is at most 30 deep. */
const MAX_PAIRS = 8;
const BLOCK_VALUES = 32_768;
const LEAST_FRACTION = 1e-12;

/** A row's score is `base` plus each feature's effect. */
export interface Shapley {
  base: number;
  effects: Float64Array[];
}

/** The points and weights that integrate a polynomial of a degree below `2 × count` from 0 to 1. */
function gaussLegendre(count: number): [point: number, weight: number][] {
  return Array.from({ length: count }, (_, i) => {
    let x = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    let slope = 1;
    for (let step = 0; step < 20; step++) {
      let value = 1;
      let lower = 0;
      for (let n = 1; n <= count; n++) [value, lower] = [((2 * n - 1) * x * value - (n - 1) * lower) / n, value];
      slope = (count * (x * value - lower)) / (x * x - 1);
      x -= value / slope;
    }
    return [(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)];
  });
}

interface EdgedTree {
  first: number;
  edges: number;
  pairs: number;
}

/** Gives the trees that split, and each leaf's share of its tree's rows. */
function writeEdges(
  forest: Forest,
  features: number,
  view: DataView,
): { trees: EdgedTree[]; leafFractions: Float64Array } {
  const { leafRows, nodeRows } = forest;
  if (!leafRows || !nodeRows) throw new Error('Trees without the counts of their rows cannot be explained.');
  const rowsAt = (node: number): number => (node < 0 ? leafRows[~node] : nodeRows[node]);
  const leafFractions = new Float64Array(forest.leaves.length);
  const lastEdge = new Int32Array(features);
  const trees: EdgedTree[] = [];
  let written = 0;
  for (const root of forest.roots) {
    const tree = { first: written, edges: 0, pairs: 1 };
    const visit = (node: number, above: number, distinct: number, reach: number): void => {
      if (node < 0) {
        leafFractions[~node] = reach;
        tree.pairs = Math.max(tree.pairs, Math.ceil(distinct / 4));
        return;
      }
      const feature = forest.feature[node];
      const earlier = lastEdge[feature];
      const before = earlier ? view.getFloat64((tree.first + earlier - 1) * EDGE_BYTES + 32, true) : 1;
      const left = forest.left[node];
      const right = forest.right[node];
      const leftFraction = Math.min(1 - LEAST_FRACTION, Math.max(LEAST_FRACTION, rowsAt(left) / rowsAt(node) || 0));
      for (const child of [left, right]) {
        const fraction = child === left ? leftFraction : 1 - leftFraction;
        const at = written++ * EDGE_BYTES;
        view.setInt32(at, above, true);
        view.setInt32(at + 4, earlier, true);
        view.setInt32(at + 8, feature, true);
        view.setInt32(at + 12, child < 0 ? ~child : -1, true);
        view.setInt32(at + 16, (child === left ? IS_LEFT : 0) | (forest.missingLeft[node] ? BLANK_LEFT : 0), true);
        view.setInt32(at + 20, forest.setAt[node], true);
        view.setFloat64(at + 24, forest.threshold[node], true);
        view.setFloat64(at + 32, Math.max(Number.MIN_VALUE, before * fraction), true);
        lastEdge[feature] = ++tree.edges;
        visit(child, tree.edges, distinct + Number(!earlier), reach * fraction);
      }
      lastEdge[feature] = earlier;
    };
    visit(root, 0, 0, 1);
    if (tree.edges > 0) trees.push(tree);
  }
  return { trees, leafFractions };
}

type Explain = (forest: Forest, slots: Float64Array[], rows: number) => Shapley;

function compile(shape: Forest, features: number): Explain {
  const edges = 2 * shape.feature.length;
  const scratch = new DataView(new ArrayBuffer(edges * EDGE_BYTES));
  const { trees, leafFractions } = writeEdges(shape, features, scratch);
  const widest = trees.reduce((most, tree) => Math.max(most, (tree.edges + 1) * tree.pairs), 1);
  const blockRows = Math.ceil(BLOCK_VALUES / features);
  const { memory, at } = allocate({
    edges: scratch.byteLength,
    leaves: shape.leaves.byteLength,
    sets: shape.sets.length,
    points: MAX_PAIRS * MAX_PAIRS * PAIR_BYTES,
    values: blockRows * features * 8,
    effects: blockRows * features * 8,
    tables: 3 * widest * PAIR_BYTES,
    states: widest,
    work: widest * PAIR_BYTES,
  });
  const doubles = (address: number, length: number): Float64Array => new Float64Array(memory.buffer, address, length);
  new Uint8Array(memory.buffer, at.edges).set(new Uint8Array(scratch.buffer));
  new Uint8Array(memory.buffer, at.sets).set(shape.sets);
  const pointsOf = (pairs: number): number => at.points + (pairs - 1) * MAX_PAIRS * PAIR_BYTES;
  for (let pairs = 1; pairs <= MAX_PAIRS; pairs++) {
    const pairPoints = doubles(pointsOf(pairs), 4 * pairs);
    gaussLegendre(2 * pairs).forEach(([point, weight], i) => {
      pairPoints[4 * (i >> 1) + (i & 1)] = point;
      pairPoints[4 * (i >> 1) + 2 + (i & 1)] = weight;
    });
  }
  const { addShapley } = instantiate<{ addShapley: Kernel }>(memory);
  const [values, sums] = [at.values, at.effects].map((address) => doubles(address, blockRows * features));

  return ({ base, leaves }, slots, rows) => {
    doubles(at.leaves, leaves.length).set(leaves);
    const effects = slots.map(() => new Float64Array(rows));
    for (let from = 0; from < rows; from += blockRows) {
      const count = Math.min(blockRows, rows - from);
      slots.forEach((featureValues, f) => {
        for (let row = 0; row < count; row++) values[row * features + f] = featureValues[from + row];
      });
      sums.fill(0, 0, count * features);
      const block = [at.values, at.effects, count, features, at.tables, at.states, at.work];
      for (const { first, edges, pairs } of trees)
        addShapley(at.edges + first * EDGE_BYTES, edges, at.leaves, at.sets, pointsOf(pairs), pairs, ...block);
      effects.forEach((featureEffects, f) => {
        for (let row = 0; row < count; row++) featureEffects[from + row] = sums[row * features + f];
      });
    }
    return { base: leaves.reduce((sum, value, leaf) => sum + value * leafFractions[leaf], base), effects };
  };
}

/** By their roots, since a blend's forests differ only in their leaves. */
const compiled = new WeakMap<Forest['roots'], Explain>();

/** A feature that is left out takes each branch by its share of the training rows, so the forest must have those counts. */
export function treeShapley(forest: Forest, slots: Float64Array[], rows: number): Shapley {
  const explain = remembered(compiled, forest.roots, () => compile(forest, slots.length));
  return explain(forest, withCategoryBins(slots, forest.categories), rows);
}
