import { UNBOUNDED, splitBounds, within } from '../monotone.js';
import { pick, randomSequence } from '../random.js';
import type { GrownTree } from './forest.js';
import type { HistogramPool, SplitChoice, SplitRules, Totals } from './histogram-pool.js';
import { huberThreshold } from './huber.js';
import { countingFor, takeLeafCounts } from './leaf-counts.js';
import { quantilesByLeaf } from './leaf-quantiles.js';
import { chooseQuantisation } from './quantisation.js';
import { writeLeafValues, writeRoutes, writeTargets, type RoutedSplit } from './routing-tables.js';
import { SHORT_SUM, type Pass, type Shard } from './shard.js';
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
    this.allFeatures = Array.from({ length: shards[0].features }, (_, f) => f);
    this.counting = countingFor(shards);
  }

  /** Works out the first output's gradients from the predictions as they are. */
  begin(heldOut: number, threshold?: number): void {
    writeLeafValues(this.shards, [0]);
    this.team.run({ finishTree: { output: 0, next: { output: 0, heldOut, threshold } } });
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
    const { objective, sumBytes } = shards[0];
    if (objective?.loss === 'huber') this.begin(heldOut, huberThreshold(shards, heldOut));
    const { scale, hessianScale, countBits, meanHessian } = chooseQuantisation(shards);
    const lambda = rules.lambda * hessianScale;
    // Short sums are asked for more than one row only where each row's hessian is 1.
    const minCount = sumBytes === SHORT_SUM && rules.minCount > 1 ? rules.minCount * hessianScale : rules.minCount;
    this.splitRules = { countBits, lambda, minCount, categorySmoothing: rules.categorySmoothing * meanHessian };
    this.sampleFeatures(seed);
    const sampling = rules.bootstrap ? { rate: 1, copies: rules.subsamplingRate } : { rate: rules.subsamplingRate };
    this.team.run({ root: { scale, hessianScale, countBits, seed, ...sampling } });
    let open = [this.open(0, this.pool.gather(shards, 0))];
    const totals: Totals[] = [open[0].choice.total];
    const splits: RoutedSplit[] = [];
    const bounds = [UNBOUNDED];
    const stepOf = ({ gradient, hessian }: Totals): number =>
      hessian === 0 ? 0 : ((gradient / scale) * hessianScale) / (hessian + lambda);
    let route: Pass['route'];

    for (let depth = 1; depth <= rules.maxDepth; depth++) {
      const leavesBefore = totals.length;
      const parents: OpenLeaf[] = [];
      for (const leaf of open) {
        const { total, left, feature, bin, missingLeft, categories } = leaf.choice;
        const gain = (leaf.choice.gain / scale / scale) * hessianScale;
        const gainsEnough = gain > 0 && gain >= (rules.minGain * total.hessian) / hessianScale;
        if (!gainsEnough || totals.length === shards[0].maxLeaves) {
          this.close(leaf);
          continue;
        }
        totals[leaf.id] = left;
        const rightLeaf =
          totals.push({
            gradient: total.gradient - left.gradient,
            hessian: total.hessian - left.hessian,
            count: total.count - left.count,
          }) - 1;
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
      : totals.map(({ hessian }) => hessian / hessianScale);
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
