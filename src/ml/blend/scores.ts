import { withCategoryBins, type Categories } from '../trees/categories.js';
import { NO_SPLIT, binInto, featureOf } from './bins.js';
import type { Trees } from './member.js';
import { withinRange, type LinearRange } from './start.js';
import type { Trend } from './problem.js';
import { reachOf } from './trend.js';

const BLOCK_ROWS = 128;

/** All that a blend needs to score: `base`, plus each tree's leaf times its weight, plus the linear score times `slope`. */
export interface Blended {
  base: number[];
  cuts: number[][];
  categorical: boolean[];
  /** In older models a category's code is its own bin. */
  categories?: Categories[];
  members: (Trees & { weight: number })[];
  slope: number;
  /** For each output, where the feature vector has its linear score. */
  linear: (LinearRange & { slot: number })[];
  trend?: Trend;
}

/** The features that any tree tests. */
export function testedFeatures({ members, cuts }: Blended): number[] {
  const isTested = new Uint8Array(cuts.length);
  for (const { tests } of members) for (const test of tests) if (test !== NO_SPLIT) isTested[featureOf(test)] = 1;
  return [...cuts.keys()].filter((f) => isTested[f]);
}

/** `bins` and `sums` lie row by row. */
function addTrees(
  { depth, tests, leaves, weight }: Blended['members'][number],
  bins: Uint8Array,
  rows: number,
  sums: Float64Array,
): void {
  const features = bins.length / rows;
  const outputs = sums.length / rows;
  const inner = 2 ** depth - 1;
  for (let first = 0, firstLeaf = 0; first < tests.length; first += inner, firstLeaf += inner + 1) {
    for (let row = 0; row < rows; row++) {
      let node = 0;
      for (let level = 0; level < depth; level++) {
        const test = tests[first + node] | 0;
        // As `goesLeft`, without a branch.
        node = 2 * node + 1 + (((test & 255) - ((bins[row * features + (test >>> 16)] - (test >>> 8)) & 255)) >>> 31);
      }
      const leaf = (firstLeaf + node - inner) * outputs;
      for (let k = 0; k < outputs; k++) sums[row * outputs + k] += weight * leaves[leaf + k];
    }
  }
}

/** For each output, the base and the trees. */
export function walkTrees(blended: Blended, tested: number[], slots: Float64Array[], rows: number): Float64Array[] {
  const { base, cuts, members } = blended;
  const features = withCategoryBins(slots, blended.categories);
  const scores = base.map(() => new Float64Array(rows));
  for (let from = 0; from < rows; from += BLOCK_ROWS) {
    const count = Math.min(BLOCK_ROWS, rows - from);
    const plain = new Uint8Array(count * cuts.length);
    for (const f of tested) binInto(features[f].subarray(from, from + count), cuts[f], plain, f, cuts.length);
    const bins = plain.slice();
    const sums = new Float64Array(count * base.length).map((_, i) => base[i % base.length]);
    for (const member of members) {
      for (const { feature, bins: order } of member.orders)
        for (let at = feature; at < bins.length; at += cuts.length) bins[at] = order[plain[at]];
      addTrees(member, bins, count, sums);
    }
    sums.forEach((sum, i) => (scores[i % base.length][from + Math.floor(i / base.length)] = sum));
  }
  return scores;
}

export function addLinear(
  { slope, linear, trend }: Blended,
  slots: Float64Array[],
  scores: Float64Array[],
): Float64Array[] {
  linear.forEach((range, output) => {
    const outputScores = scores[output];
    for (let row = 0; row < outputScores.length; row++)
      outputScores[row] += slope * withinRange(slots[range.slot][row], range, reachOf(trend, slots, row));
  });
  return scores;
}
