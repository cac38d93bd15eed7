import { remembered, valueFor } from '../../base/maps.js';
import { SET_BYTES, MAX_BINS } from '../trees/cuts.js';
import type { Forest } from '../trees/forest.js';
import { NO_SPLIT, featureOf, goesLeft } from './bins.js';
import type { Blended } from './scores.js';

/** A leaf of a symmetric tree may have had no rows, and whatever divides by its count needs one above 0. */
const FEWEST_ROWS = 1e-6;

function setOf(test: number, order: Uint8Array): Uint8Array {
  const set = new Uint8Array(SET_BYTES);
  order.forEach((bin, category) => (set[category >> 3] |= Number(goesLeft(test, bin)) << (category & 7)));
  return set;
}

/** The base and the trees as one ordinary forest for each output. They share all but their leaves. */
export function forestsOf({ base, cuts, categorical, categories, members }: Blended): Forest[] {
  const nodes = members.reduce((sum, { tests }) => sum + tests.length, 0);
  const trees = members.reduce((sum, { tests, leafRows }) => sum + leafRows.length - tests.length, 0);
  const [feature, left, right, setAt] = [0, 0, 0, -1].map((empty) => new Int32Array(nodes).fill(empty));
  const threshold = new Float64Array(nodes);
  const nodeRows = new Float64Array(nodes);
  const missingLeft = new Uint8Array(nodes);
  const leafRows = new Float64Array(nodes + trees);
  const leaves = base.map(() => new Float64Array(nodes + trees));
  const roots: number[] = [];
  const sets: number[] = [];
  let nodeCount = 0;
  let leafCount = 0;
  const rowsAt = (child: number): number => (child < 0 ? leafRows[~child] : nodeRows[child]);

  for (const member of members) {
    const inner = 2 ** member.depth - 1;
    const orders = new Map(member.orders.map(({ feature, bins }) => [feature, bins]));
    const setsByTest = new Map<number, number>();
    const copy = (tree: number, at: number): number => {
      if (at >= inner) {
        const leaf = tree * (inner + 1) + at - inner;
        leaves.forEach(
          (outputLeaves, k) => (outputLeaves[leafCount] = member.weight * member.leaves[leaf * base.length + k]),
        );
        leafRows[leafCount] = Math.max(FEWEST_ROWS, member.leafRows[leaf]);
        return ~leafCount++;
      }
      const test = member.tests[tree * inner + at];
      if (test === NO_SPLIT) return copy(tree, 2 * at + 1);
      const node = nodeCount++;
      const f = (feature[node] = featureOf(test));
      if (categorical[f]) {
        setAt[node] = remembered(setsByTest, test, () => sets.push(...setOf(test, valueFor(orders, f))) - SET_BYTES);
      } else {
        missingLeft[node] = Number(goesLeft(test, MAX_BINS));
        threshold[node] = cuts[f][(test & 255) - missingLeft[node]] ?? Infinity;
      }
      left[node] = copy(tree, 2 * at + 1);
      right[node] = copy(tree, 2 * at + 2);
      nodeRows[node] = rowsAt(left[node]) + rowsAt(right[node]);
      return node;
    };
    for (let tree = 0; tree * (inner + 1) < member.leafRows.length; tree++) roots.push(copy(tree, 0));
  }
  const shared = {
    roots: Int32Array.from(roots),
    feature: feature.subarray(0, nodeCount),
    threshold: threshold.subarray(0, nodeCount),
    missingLeft: missingLeft.subarray(0, nodeCount),
    left: left.subarray(0, nodeCount),
    right: right.subarray(0, nodeCount),
    gain: new Float64Array(nodeCount),
    setAt: setAt.subarray(0, nodeCount),
    sets: Uint8Array.from(sets),
    categories,
    nodeRows: nodeRows.subarray(0, nodeCount),
    leafRows: leafRows.subarray(0, leafCount),
  };
  return base.map((outputBase, k) => ({ ...shared, base: outputBase, leaves: leaves[k].subarray(0, leafCount) }));
}
