import type { Categories } from './categories.js';

/**
 * Trees in flat arrays. A child of 0 or more is a node; a negative one is the leaf `~child`. A row goes left where its
 * value is at most the threshold.
 */
export interface Forest {
  /** The score before any tree. A row's score is this plus one leaf of each tree. */
  base: number;
  /** Where each tree starts, written as a child is: a tree without splits is a leaf. */
  roots: Int32Array;
  /** For each node, the position in the feature vector that it tests. */
  feature: Int32Array;
  /** For each node that splits by order, the highest value that goes left. */
  threshold: Float64Array;
  /** For each node, 1 if a blank goes left. */
  missingLeft: Uint8Array;
  /** Each node's left child. */
  left: Int32Array;
  /** Each node's right child. */
  right: Int32Array;
  /** How much each node's split lowered the training loss. */
  gain: Float64Array;
  /** What each leaf adds to the score. */
  leaves: Float64Array;
  /** For a node that splits by category, where its set starts in `sets`; else -1. */
  setAt: Int32Array;
  /** 32 bytes a set: a bit for each category's bin that goes left. */
  sets: Uint8Array;
  /** @internal Which code each of those bins stands for. In older models a code is its own bin. */
  categories?: Categories[];
  /**
   * @internal For each node, how many of the rows that its tree learned from reached it. A row counts by its weight,
   * on a scale where the mean is 1, and as often as a bootstrap drew it. Older models lack this.
   */
  nodeRows?: Float64Array;
  /** @internal As `nodeRows`, for each leaf. */
  leafRows?: Float64Array;
}

/** The split of leaf `leaf`, which keeps its ID on the left. The tree's nth split makes leaf n + 1 on the right. */
export interface Split {
  leaf: number;
  feature: number;
  bin: number;
  missingLeft: boolean;
  categories?: Uint8Array;
  gain: number;
}

export interface GrownTree {
  splits: Split[];
  leaves: number[];
  leafRows: number[];
}

type Growing = { [Key in Exclude<keyof Forest, 'base' | 'categories'>]-?: number[] };

export class ForestBuilder {
  private readonly arrays: Growing;

  constructor(
    private readonly base: number,
    earlier?: Forest,
  ) {
    const start = (key: keyof Growing): number[] => Array.from(earlier?.[key] ?? []);
    this.arrays = {
      roots: start('roots'),
      feature: start('feature'),
      threshold: start('threshold'),
      missingLeft: start('missingLeft'),
      left: start('left'),
      right: start('right'),
      gain: start('gain'),
      leaves: start('leaves'),
      setAt: start('setAt'),
      sets: start('sets'),
      nodeRows: start('nodeRows'),
      leafRows: start('leafRows'),
    };
  }

  get trees(): number {
    return this.arrays.roots.length;
  }

  /** Keeps only the first trees. */
  truncate(trees: number): void {
    const { roots, leaves, leafRows, sets, ...byNode } = this.arrays;
    const nodes = roots.splice(trees).find((root) => root >= 0) ?? byNode.feature.length;
    sets.length = byNode.setAt.slice(nodes).find((at) => at >= 0) ?? sets.length;
    for (const values of Object.values(byNode)) values.length = nodes;
    leaves.length = leafRows.length = nodes + trees;
  }

  /** `unit` takes the tree's values back to the label's scale. */
  add(tree: GrownTree, cuts: number[][], unit: number): void {
    const { roots, feature, threshold, missingLeft, left, right, gain, leaves, setAt, sets } = this.arrays;
    const firstLeaf = leaves.length;
    // For each leaf, the place that points to it.
    const links: [number[], number][] = [[roots, roots.push(~firstLeaf) - 1]];
    for (const split of tree.splits) {
      const node = feature.push(split.feature) - 1;
      const [children, parent] = links[split.leaf];
      children[parent] = node;
      threshold.push(cuts[split.feature][split.bin] ?? Infinity);
      missingLeft.push(Number(split.missingLeft));
      setAt.push(split.categories ? sets.push(...split.categories) - 32 : -1);
      gain.push(split.gain * unit * unit);
      left.push(~(firstLeaf + split.leaf));
      right.push(~(firstLeaf + links.length));
      links[split.leaf] = [left, node];
      links.push([right, node]);
    }
    for (const value of tree.leaves) leaves.push(value * unit);
    this.addRows(tree);
  }

  /** Undoes the splits from the last to the first, each of which gives its right leaf's rows back to the left one. */
  private addRows({ splits, leafRows }: GrownTree): void {
    const rows = leafRows.slice();
    const byNode = new Float64Array(splits.length);
    for (let n = splits.length - 1; n >= 0; n--) byNode[n] = rows[splits[n].leaf] += rows[n + 1];
    for (const count of byNode) this.arrays.nodeRows.push(count);
    for (const count of leafRows) this.arrays.leafRows.push(count);
  }

  build(): Forest {
    const { arrays } = this;
    return {
      base: this.base,
      roots: Int32Array.from(arrays.roots),
      feature: Int32Array.from(arrays.feature),
      threshold: Float64Array.from(arrays.threshold),
      missingLeft: Uint8Array.from(arrays.missingLeft),
      left: Int32Array.from(arrays.left),
      right: Int32Array.from(arrays.right),
      gain: Float64Array.from(arrays.gain),
      leaves: Float64Array.from(arrays.leaves),
      setAt: Int32Array.from(arrays.setAt),
      sets: Uint8Array.from(arrays.sets),
      nodeRows: Float64Array.from(arrays.nodeRows),
      leafRows: Float64Array.from(arrays.leafRows),
    };
  }
}

/** Each feature's share of all that the splits gained. */
export function importancesOf(forests: Forest[], features: number): number[] {
  const sums = new Float64Array(features);
  for (const { feature, gain } of forests) feature.forEach((f, node) => (sums[f] += gain[node]));
  const total = sums.reduce((sum, gain) => sum + gain);
  return Array.from(sums, (gain) => gain / total || 0);
}
