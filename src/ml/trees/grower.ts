import { UNBOUNDED, splitBounds, within } from '../monotone.js';
import { pick, randomSequence } from '../random.js';
import type { GrownTree } from './forest.js';
import type { HistogramPool, SplitChoice, SplitRules, Totals } from './histogram-pool.js';
import { huberThreshold } from './huber.js';
import { BLOCK_ROWS } from './kernels.js';
import { countingFor, takeLeafCounts } from './leaf-counts.js';
import { quantilesByLeaf } from './leaf-quantiles.js';
import { MAX_COPIES } from './objectives.js';
import { writeLeafValues, writeRoutes, writeTargets, type RoutedSplit } from './routing-tables.js';
import { BLOCK_SUMS, type Pass, type Shard } from './shard.js';
import type { Team } from './team.js';

export interface GrowthRules {
  maxDepth: number;
  minCount: number;
  /** The least gain for each row of a leaf, in the shards' units. */
  minGain: number;
  lambda: number;
  stepSize: number;
  subsamplingRate: number;
  /** Draws rows with replacement. */
  bootstrap: boolean;
  featuresPerTree: number;
  featuresPerNode: number;
  /** In rows. */
  categorySmoothing: number;
  /** Monotone constraints. */
  directions?: number[];
}

interface OpenLeaf {
  id: number;
  choice: SplitChoice;
  /** Kept while it can spare summing one child: the larger child is the parent less the smaller. */
  histogram?: number;
}

/** Which tree to grow. */
export interface TreeTask {
  seed: number;
  output: number;
  heldOut: number;
}

/** Grows trees a level at a time, each level in one pass over the rows. */
export class Grower {
  private readonly rows: number;
  private readonly allFeatures: number[];
  private readonly counting: Pass['count'];
  private splitRules!: SplitRules;
  private featuresOfNode?: () => number[];

  constructor(
    private readonly shards: Shard[],
    private readonly team: Team,
    private readonly pool: HistogramPool,
    private readonly rules: GrowthRules,
  ) {
    this.rows = shards.reduce((sum, shard) => sum + shard.rows, 0);
    this.allFeatures = Array.from({ length: shards[0].features }, (_, f) => f);
    this.counting = countingFor(shards);
  }

  /** Works out the first output's gradients from the predictions as they are. */
  begin(heldOut: number, threshold?: number): void {
    writeLeafValues(this.shards, [0]);
    this.team.run({ finishTree: { output: 0, next: { output: 0, heldOut, threshold } } });
  }

  /**
   * Scaling by the sum of the gradients' sizes, not by the largest, means that no sum can overflow and that one outlier
   * does not round all others to nothing. Blocks are added in order, so the sum is the same for any number of shards.
   */
  private chooseScales(): { scale: number; hessianScale: number; countBits: number; perRow: number } {
    const sums = [0, 0];
    for (const { memory, at, rows } of this.shards) {
      const parts = new Float64Array(memory.buffer, at.magnitudes, Math.ceil(rows / BLOCK_ROWS) * BLOCK_SUMS);
      parts.forEach((part, i) => (sums[i % BLOCK_SUMS] += part));
    }
    if (!this.shards[0].objective) {
      const countBits = 32 - Math.clz32(this.rows);
      const scale = sums[0] > 0 ? 2 ** Math.min(50, 62 - countBits) / sums[0] : 1;
      return { scale, hessianScale: 1, countBits, perRow: 1 };
    }
    // Powers of two keep whole weights exact. A bootstrap sample can count one heavy row several times.
    const room = 2 ** 30 / (this.rules.bootstrap ? MAX_COPIES : 1);
    const [scale, hessianScale] = sums.map((sum) => (sum > 0 ? 2 ** Math.floor(Math.log2(room / sum)) : 1));
    return { scale, hessianScale, countBits: 32, perRow: (sums[1] * hessianScale) / this.rows };
  }

  private sampleFeatures(seed: number): void {
    const { featuresPerTree, featuresPerNode } = this.rules;
    if (featuresPerNode >= this.allFeatures.length) return;
    const random = randomSequence(seed);
    const chosen = pick(this.allFeatures, featuresPerTree, random);
    this.featuresOfNode = () => pick(chosen, featuresPerNode, random);
  }

  private open(id: number, histogram: number): OpenLeaf {
    if (this.featuresOfNode) this.pool.consider(this.featuresOfNode());
    return { id, histogram, choice: this.pool.search(histogram, this.splitRules) };
  }

  private close(leaf: OpenLeaf): void {
    if (leaf.histogram !== undefined) this.pool.release(leaf.histogram);
    leaf.histogram = undefined;
  }

  /** Grows one tree on the current gradients, and adds it to the predictions. */
  grow({ seed, output, heldOut }: TreeTask): GrownTree {
    const { shards, rules, counting } = this;
    const { objective } = shards[0];
    if (objective?.loss === 'huber') this.begin(heldOut, huberThreshold(shards, heldOut));
    const { scale, hessianScale, countBits, perRow } = this.chooseScales();
    const lambda = rules.lambda * hessianScale;
    // With hessians a leaf's rows are not counted, but reckoned from the mean hessian.
    const minCount = Math.max(1, rules.minCount > 1 ? (rules.minCount - 0.5) * perRow : 0);
    this.splitRules = { countBits, lambda, minCount, categorySmoothing: rules.categorySmoothing * perRow };
    this.sampleFeatures(seed);
    const sampling = rules.bootstrap ? { rate: 1, copies: rules.subsamplingRate } : { rate: rules.subsamplingRate };
    this.team.run({ root: { scale, hessianScale, countBits, seed, ...sampling } });
    let open = [this.open(0, this.pool.gather(shards, 0))];
    const totals: Totals[] = [open[0].choice.total];
    const splits: RoutedSplit[] = [];
    const bounds = [UNBOUNDED];
    const stepOf = ({ gradient, count }: Totals): number =>
      count === 0 ? 0 : ((gradient / scale) * hessianScale) / (count + lambda);
    let route: Pass['route'];

    for (let depth = 1; depth <= rules.maxDepth; depth++) {
      const leavesBefore = totals.length;
      const parents: OpenLeaf[] = [];
      for (const leaf of open) {
        const { total, left, feature, bin, missingLeft, categories } = leaf.choice;
        const gain = (leaf.choice.gain / scale / scale) * hessianScale;
        if (!(gain > (rules.minGain * total.count) / hessianScale) || totals.length === shards[0].maxLeaves) {
          this.close(leaf);
          continue;
        }
        totals[leaf.id] = left;
        const rightLeaf =
          totals.push({ gradient: total.gradient - left.gradient, count: total.count - left.count }) - 1;
        const direction = rules.directions?.[feature] ?? 0;
        [bounds[leaf.id], bounds[rightLeaf]] = splitBounds(
          bounds[leaf.id],
          direction,
          stepOf(left),
          stepOf(totals[rightLeaf]),
        );
        const smallerLeaf = 2 * left.count <= total.count ? leaf.id : rightLeaf;
        splits.push({ leaf: leaf.id, feature, bin, missingLeft, categories, gain, rightLeaf, smallerLeaf });
        parents.push(leaf);
      }
      const made = splits.slice(leavesBefore - 1);
      if (depth === rules.maxDepth || made.length === 0) {
        route = writeRoutes(shards, made, leavesBefore, true);
        break;
      }
      const subtract = parents.length <= shards[0].histograms && parents.every((leaf) => leaf.histogram !== undefined);
      const pass = { route: writeRoutes(shards, made, leavesBefore, subtract) };
      open = subtract ? this.openBySubtraction(parents, made, pass) : this.openInTurns(parents, made, totals, pass);
    }
    for (const leaf of open) this.close(leaf);

    let steps = totals.map((leafTotals, leaf) => within(stepOf(leafTotals), bounds[leaf]));
    if (objective?.loss === 'quantile') {
      this.team.run({ route });
      route = undefined;
      steps = quantilesByLeaf(shards, totals.length, objective.alpha, 'sampled');
    }
    const most = objective?.maxStep ?? Infinity;
    const leaves = steps.map((step) => Math.fround(rules.stepSize * Math.max(-most, Math.min(most, step))));
    writeLeafValues(shards, objective?.independent ? leaves.map(() => 0) : leaves);
    this.team.run({
      route,
      count: counting,
      finishTree: { output, next: { output: (output + 1) % (objective?.outputs ?? 1), heldOut } },
    });
    const leafRows = counting
      ? takeLeafCounts(shards, totals.length, counting)
      : totals.map(({ count }) => count / hessianScale);
    return { splits, leaves, leafRows };
  }

  private sum(targets: number[], made: RoutedSplit[], pass: Pass): void {
    writeTargets(this.shards, targets, made[made.length - 1].rightLeaf + 1, this.pool.histogramBytes);
    this.team.run({ ...pass, histograms: targets.length });
  }

  private openBySubtraction(parents: OpenLeaf[], made: RoutedSplit[], pass: Pass): OpenLeaf[] {
    this.sum(
      made.map((split) => split.smallerLeaf),
      made,
      pass,
    );
    return made.flatMap(({ leaf, rightLeaf, smallerLeaf }, i) => {
      const smaller = this.pool.gather(this.shards, i);
      const larger = parents[i].histogram;
      if (larger === undefined) throw new Error('A leaf that kept no histogram has none to subtract from.');
      this.pool.subtract(larger, smaller);
      return [leaf, rightLeaf].map((id) => this.open(id, id === smallerLeaf ? smaller : larger));
    });
  }

  /** For a level with more leaves than there is room for histograms. */
  private openInTurns(parents: OpenLeaf[], made: RoutedSplit[], totals: Totals[], pass: Pass): OpenLeaf[] {
    for (const parent of parents) this.close(parent);
    const ids = made
      .flatMap(({ leaf, rightLeaf }) => [leaf, rightLeaf])
      .filter((id) => totals[id].count >= 2 * this.splitRules.minCount);
    const { histograms } = this.shards[0];
    const open: OpenLeaf[] = [];
    for (let from = 0; from === 0 || from < ids.length; from += histograms) {
      const turn = ids.slice(from, from + histograms);
      this.sum(turn, made, from === 0 ? pass : {});
      for (const [position, id] of turn.entries()) {
        open.push(this.open(id, this.pool.gather(this.shards, position)));
        this.close(open[open.length - 1]);
      }
    }
    return open;
  }
}
