import { UNBOUNDED, featureKinds, splitBounds, within, type Bounds } from '../monotone.js';
import { randomSequence } from '../random.js';
import { MAX_BINS } from '../trees/cuts.js';
import { NO_SPLIT, featureOf, withBlanksLeft } from './bins.js';
import { linkOf, targetOf, writeGradients } from './objective.js';
import type { Candidate } from './portfolio.js';
import type { Problem } from './problem.js';
import { LANES, SplitFinder } from './split-finder.js';
import { meanTargets } from './start.js';

const GRADIENT_LANES = LANES - 1;
/** In rows. It pulls a small category towards the middle of the order. */
const CATEGORY_SMOOTHING = 10;
/** Bounds a Newton step in log-odds or logarithms, which is wild where hessians are tiny. */
const MAX_LEAF = 5;

export interface Tree {
  tests: Uint32Array;
  leaves: Float32Array;
  leafRows: Float32Array;
}

/** Adds these rows' values, of which each may have several, to their leaves'. */
function addByLeaf(rows: Int32Array, leafOfRow: Uint8Array, values: Float32Array, sums: Float64Array): void {
  const outputs = values.length / leafOfRow.length;
  if (outputs === 1) {
    for (let i = 0; i < rows.length; i++) sums[leafOfRow[rows[i]]] += values[rows[i]];
    return;
  }
  for (let i = 0; i < rows.length; i++)
    for (let k = 0, at = rows[i] * outputs, leaf = leafOfRow[rows[i]] * outputs; k < outputs; k++)
      sums[leaf + k] += values[at + k];
}

function addLeaves(leafOfRow: Uint8Array, leaves: Float32Array, scores: Float64Array): void {
  const outputs = scores.length / leafOfRow.length;
  if (outputs === 1) {
    for (let row = 0; row < scores.length; row++) scores[row] += leaves[leafOfRow[row]];
    return;
  }
  for (let row = 0, at = 0; row < leafOfRow.length; row++)
    for (let k = 0, leaf = leafOfRow[row] * outputs; k < outputs; k++) scores[at++] += leaves[leaf + k];
}

/**
 * Makes a member's trees, and adds each to the scores. One tree serves all classes: its splits are chosen on three
 * random mixtures of their gradients (SketchBoost, Iosipoi and Vakhrushev 2022), and its leaves have a value for each.
 */
export class TreeMaker {
  readonly orders: { feature: number; bins: Uint8Array }[] = [];
  private readonly finder: SplitFinder;
  private readonly random: () => number;
  private readonly gradients: Float32Array;
  private readonly hessians: Float32Array;
  private readonly means: number[];
  private readonly hasBlanks: boolean[];

  constructor(
    private readonly problem: Problem,
    private readonly candidate: Candidate,
    private readonly fit: { training: Int32Array; base: number[]; scores: Float64Array },
    seed: number,
  ) {
    const { rows, outputs, weights, categorical, cuts, linearSlots } = problem;
    this.random = randomSequence(seed);
    this.gradients = new Float32Array(rows * outputs);
    this.hessians = new Float32Array(rows * outputs);
    this.means = meanTargets(problem, fit.training);
    // A forest learns from these throughout, and they order the categories.
    for (const row of fit.training) {
      for (let k = 0; k < outputs; k++) {
        this.gradients[row * outputs + k] = weights[row] * (targetOf(problem, row, k) - this.means[k]);
        this.hessians[row * outputs + k] = weights[row];
      }
    }
    const binCounts = cuts.map((featureCuts, f) => {
      if (!candidate.readsLinear && linearSlots.includes(f)) return 0;
      return categorical[f] ? this.orderCategories(f) : featureCuts.length + 1;
    });
    this.hasBlanks = cuts.map((_, f) => fit.training.some((row) => problem.bins[f * rows + row] === MAX_BINS));
    this.finder = new SplitFinder(
      { rows, binCounts, categorical, featureKinds: featureKinds(categorical, problem.directions) },
      candidate,
      this.random,
    );
    this.finder.bins.set(problem.bins);
    for (const { feature, bins } of this.orders) {
      const featureBins = this.finder.bins.subarray(feature * rows, (feature + 1) * rows);
      for (let row = 0; row < rows; row++) featureBins[row] = bins[featureBins[row]];
    }
  }

  get gains(): Float64Array {
    return this.finder.gains;
  }

  /** Sorts a feature's categories by their mean label, and gives how many there are. An unseen one counts as a blank. */
  private orderCategories(feature: number): number {
    const { rows, outputs, bins, weights } = this.problem;
    const mixture = Array.from({ length: outputs }, () => (outputs > 1 ? this.random() - 0.5 : 1));
    const sums = new Float64Array(MAX_BINS + 1);
    const sizes = new Float64Array(MAX_BINS + 1);
    for (const row of this.fit.training) {
      const bin = bins[feature * rows + row];
      for (let k = 0; k < outputs; k++) sums[bin] += mixture[k] * this.gradients[row * outputs + k];
      sizes[bin] += weights[row];
    }
    const meanOf = (bin: number): number => sums[bin] / (sizes[bin] + CATEGORY_SMOOTHING);
    const seen = [...sizes.keys()].filter((bin) => bin < MAX_BINS && sizes[bin] > 0);
    const order = new Uint8Array(MAX_BINS + 1).fill(MAX_BINS);
    seen.sort((a, b) => meanOf(a) - meanOf(b)).forEach((bin, place) => (order[bin] = place));
    this.orders.push({ feature, bins: order });
    return seen.length;
  }

  /** Draws the rows that choose the splits, and writes their statistics. Gives how many they are, and their mean hessian. */
  private sampleRows(): { listed: number; meanHessian: number } {
    const { gradients, hessians } = this;
    const { list, statistics } = this.finder;
    const { outputs } = this.problem;
    const mixtures = Float32Array.from({ length: outputs * GRADIENT_LANES }, (_, i) => {
      if (outputs <= GRADIENT_LANES) return Number(i % GRADIENT_LANES === Math.floor(i / GRADIENT_LANES));
      return this.random() < 0.5 ? -1 : 1;
    });
    const limit = Math.floor(this.candidate.rowShare * (2 ** 31 - 1));
    let state = Math.floor(this.random() * 2 ** 31) | 0;
    let listed = 0;
    let total = 0;
    const { training } = this.fit;
    for (let i = 0; i < training.length; i++) {
      // A linear congruential draw, since a hash for each row would take as long as the rest.
      state = (Math.imul(state, 1664525) + 1013904223) | 0;
      list[listed] = training[i];
      listed += ((state >>> 1) - limit) >>> 31;
    }
    // One output is much quicker without mixtures.
    if (outputs === 1) {
      for (let i = 0; i < listed; i++) {
        const row = list[i];
        statistics[row * LANES] = gradients[row];
        total += statistics[row * LANES + 3] = hessians[row];
      }
      return { listed, meanHessian: total / listed || 1 };
    }
    for (let i = 0; i < listed; i++) {
      const row = list[i];
      let a = 0;
      let b = 0;
      let c = 0;
      let hessian = 0;
      for (let k = 0, at = row * outputs; k < outputs; k++, at++) {
        a += gradients[at] * mixtures[k * GRADIENT_LANES];
        b += gradients[at] * mixtures[k * GRADIENT_LANES + 1];
        c += gradients[at] * mixtures[k * GRADIENT_LANES + 2];
        hessian += hessians[at];
      }
      statistics[row * LANES] = a;
      statistics[row * LANES + 1] = b;
      statistics[row * LANES + 2] = c;
      total += statistics[row * LANES + 3] =
        hessian / (this.candidate.scheme === 'forest' ? outputs : Math.min(outputs, 3));
    }
    return { listed, meanHessian: total / listed || 1 };
  }

  /** Each leaf's mean label is drawn towards its parent's, and so on up, which spares a forest pruning. */
  private forestLeaves(sums: Float64Array, sizes: Float64Array): Float32Array {
    const { problem, means } = this;
    const { depth, lambda, rounds } = this.candidate;
    const { outputs } = problem;
    const shifts = new Float64Array(sums.length);
    for (let width = 2 ** (depth - 1); width >= 1; width /= 2) {
      for (let first = 0; first < 2 ** depth; first += width) {
        for (let k = 0; k < outputs; k++) {
          let sum = 0;
          let size = 0;
          const from = first * outputs + k;
          const to = (first + width) * outputs;
          for (let at = from; at < to; at += outputs) {
            sum += sums[at];
            size += sizes[at];
          }
          const shift = (sum + lambda * shifts[from]) / (size + lambda);
          for (let at = from; at < to; at += outputs) shifts[at] = shift;
        }
      }
    }
    const base = this.fit.base;
    return Float32Array.from(
      shifts,
      (shift, at) => (linkOf(problem, means[at % outputs] + shift) - base[at % outputs]) / rounds,
    );
  }

  private boostedLeaves(sums: Float64Array, hessians: Float64Array): Float32Array {
    const { step, lambda } = this.candidate;
    const most = this.problem.classifies || this.problem.power ? MAX_LEAF : Infinity;
    const leaves = new Float32Array(sums.length);
    for (let at = 0; at < leaves.length; at++)
      leaves[at] = step * Math.max(-most, Math.min(most, sums[at] / (hessians[at] + lambda)));
    return leaves;
  }

  /** Where training has no blank to learn from, one joins the larger side. */
  private sendBlanks({ tests, leafRows }: Pick<Tree, 'tests' | 'leafRows'>): void {
    const sizes = new Float32Array(2 * tests.length + 1);
    sizes.set(leafRows, tests.length);
    for (let node = tests.length - 1; node >= 0; node--) {
      const left = sizes[2 * node + 1];
      const right = sizes[2 * node + 2];
      const test = tests[node];
      sizes[node] = left + right;
      if (left > right && !this.hasBlanks[featureOf(test)]) tests[node] = withBlanksLeft(test);
    }
  }

  private keepMonotone({ tests, leaves, leafRows }: Tree, directions: number[]): void {
    const meanOf = (first: number, width: number): number => {
      let sum = 0;
      let rows = 0;
      for (let leaf = first; leaf < first + width; leaf++) {
        sum += leafRows[leaf] * leaves[leaf];
        rows += leafRows[leaf];
      }
      return sum / rows || 0;
    };
    const visit = (node: number, first: number, width: number, bounds: Bounds): void => {
      if (width === 1) return void (leaves[first] = within(leaves[first], bounds));
      const half = width / 2;
      const direction = tests[node] === NO_SPLIT ? 0 : directions[featureOf(tests[node])];
      const [left, right] = splitBounds(bounds, direction, meanOf(first, half), meanOf(first + half, half));
      visit(2 * node + 1, first, half, left);
      visit(2 * node + 2, first + half, half, right);
    };
    visit(0, 0, leaves.length, UNBOUNDED);
  }

  next(): Tree {
    const { problem, candidate, gradients, hessians, finder } = this;
    const { outputs, weights } = problem;
    const { training, scores } = this.fit;
    const isForest = candidate.scheme === 'forest';
    if (!isForest) writeGradients(problem, scores, training, gradients, hessians);
    const { listed, meanHessian } = this.sampleRows();
    const tests = finder.grow(listed, (candidate.leafRows - 0.5) * meanHessian);

    const { leafOfRow } = finder;
    const leafWeights = new Float64Array(tests.length + 1);
    const sums = new Float64Array(leafWeights.length * outputs);
    const sizes = new Float64Array(leafWeights.length * outputs);
    addByLeaf(training, leafOfRow, weights, leafWeights);
    const leafRows = new Float32Array(leafWeights);
    addByLeaf(training, leafOfRow, gradients, sums);
    addByLeaf(training, leafOfRow, hessians, sizes);
    this.sendBlanks({ tests, leafRows });
    const leaves = isForest ? this.forestLeaves(sums, sizes) : this.boostedLeaves(sums, sizes);
    if (problem.directions) this.keepMonotone({ tests, leaves, leafRows }, problem.directions);
    addLeaves(leafOfRow, leaves, scores);
    return { tests, leaves, leafRows };
  }
}
