/**
 * Trees in flat arrays. A child of 0 or more is a node; a negative one is the leaf `~child`. A row goes left where its
 * value is at most the threshold.
 */
export interface Forest {
  base: number;
  roots: Int32Array;
  feature: Int32Array;
  threshold: Float64Array;
  missingLeft: Uint8Array;
  left: Int32Array;
  right: Int32Array;
  /** How much each node's split lowered the training loss. */
  gain: Float64Array;
  leaves: Float64Array;
}

/** The split of leaf `leaf`, which keeps its ID on the left. The tree's nth split makes leaf n + 1 on the right. */
export interface Split {
  leaf: number;
  feature: number;
  bin: number;
  missingLeft: boolean;
  gain: number;
}

export interface GrownTree {
  splits: Split[];
  leaves: number[];
}

type Growing = { [Key in Exclude<keyof Forest, 'base'>]: number[] };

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
    };
  }

  get trees(): number {
    return this.arrays.roots.length;
  }

  /** `unit` takes the tree's values back to the label's scale. */
  add(tree: GrownTree, cuts: number[][], unit: number): void {
    const { roots, feature, threshold, missingLeft, left, right, gain, leaves } = this.arrays;
    const firstLeaf = leaves.length;
    // For each leaf, the place that points to it.
    const links: [number[], number][] = [[roots, roots.push(~firstLeaf) - 1]];
    for (const split of tree.splits) {
      const node = feature.push(split.feature) - 1;
      const [children, parent] = links[split.leaf];
      children[parent] = node;
      threshold.push(cuts[split.feature][split.bin] ?? Infinity);
      missingLeft.push(Number(split.missingLeft));
      gain.push(split.gain * unit * unit);
      left.push(~(firstLeaf + split.leaf));
      right.push(~(firstLeaf + links.length));
      links[split.leaf] = [left, node];
      links.push([right, node]);
    }
    for (const value of tree.leaves) leaves.push(value * unit);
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
    };
  }
}
