import type { GrownTree } from './forest.js';
import type { HistogramPool, SplitChoice, SplitRules, Totals } from './histogram-pool.js';
import { BLOCK_ROWS } from './kernels.js';
import { writeLeafValues, writeRoutes, writeTargets, type RoutedSplit } from './routing-tables.js';
import type { Pass, Shard } from './shard.js';
import type { Team } from './team.js';

export interface GrowthRules {
  maxDepth: number;
  minCount: number;
  /** The least gain for each row of a leaf, in the shards' units. */
  minGain: number;
  lambda: number;
  stepSize: number;
  subsamplingRate: number;
}

interface OpenLeaf {
  id: number;
  choice: SplitChoice;
  /** Kept while it can spare summing one child: the larger child is the parent less the smaller. */
  histogram?: number;
}

/** Grows trees a level at a time, each level in one pass over the rows. */
export class Grower {
  private readonly splitRules: SplitRules;

  constructor(
    private readonly shards: Shard[],
    private readonly team: Team,
    private readonly pool: HistogramPool,
    private readonly rules: GrowthRules,
  ) {
    const rows = shards.reduce((sum, shard) => sum + shard.rows, 0);
    this.splitRules = { countBits: 32 - Math.clz32(rows), lambda: rules.lambda, minCount: rules.minCount };
    writeLeafValues(shards, [0]);
    team.run({ finishTree: true });
  }

  /**
   * Scaling by the sum of the gradients' sizes, not by the largest, means that no sum can overflow and that one outlier
   * does not round all others to nothing. Blocks are added in order, so the sum is the same for any number of shards.
   */
  private gradientScale(): number {
    let sum = 0;
    for (const { memory, at, rows } of this.shards) {
      for (const part of new Float64Array(memory.buffer, at.magnitudes, Math.ceil(rows / BLOCK_ROWS))) sum += part;
    }
    return sum > 0 ? 2 ** Math.min(50, 62 - this.splitRules.countBits) / sum : 1;
  }

  private open(id: number, histogram: number): OpenLeaf {
    return { id, histogram, choice: this.pool.search(histogram, this.splitRules) };
  }

  private close(leaf: OpenLeaf): void {
    if (leaf.histogram !== undefined) this.pool.release(leaf.histogram);
    leaf.histogram = undefined;
  }

  /** Grows one tree on the current gradients, and adds it to the predictions. */
  grow(seed: number): GrownTree {
    const { shards, rules } = this;
    const scale = this.gradientScale();
    this.team.run({ root: { scale, countBits: this.splitRules.countBits, seed, rate: rules.subsamplingRate } });
    let open = [this.open(0, this.pool.gather(shards, 0))];
    const totals: Totals[] = [open[0].choice.total];
    const splits: RoutedSplit[] = [];
    let route: Pass['route'];

    for (let depth = 1; depth <= rules.maxDepth; depth++) {
      const leavesBefore = totals.length;
      const parents: OpenLeaf[] = [];
      for (const leaf of open) {
        const { total, left, feature, bin, missingLeft } = leaf.choice;
        const gain = leaf.choice.gain / scale / scale;
        if (!(gain > rules.minGain * total.count) || totals.length === shards[0].maxLeaves) {
          this.close(leaf);
          continue;
        }
        totals[leaf.id] = left;
        const rightLeaf =
          totals.push({ gradient: total.gradient - left.gradient, count: total.count - left.count }) - 1;
        const smallerLeaf = 2 * left.count <= total.count ? leaf.id : rightLeaf;
        splits.push({ leaf: leaf.id, feature, bin, missingLeft, gain, rightLeaf, smallerLeaf });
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

    const leaves = totals.map(({ gradient, count }) =>
      count === 0 ? 0 : Math.fround((rules.stepSize * gradient) / scale / (count + rules.lambda)),
    );
    writeLeafValues(shards, leaves);
    this.team.run({ route, finishTree: true });
    return { splits, leaves };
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
      const larger = parents[i].histogram!;
      this.pool.subtract(larger, smaller);
      return [leaf, rightLeaf].map((id) => this.open(id, id === smallerLeaf ? smaller : larger));
    });
  }

  /** For a level with more leaves than there is room for histograms. */
  private openInTurns(parents: OpenLeaf[], made: RoutedSplit[], totals: Totals[], pass: Pass): OpenLeaf[] {
    for (const parent of parents) this.close(parent);
    const ids = made
      .flatMap(({ leaf, rightLeaf }) => [leaf, rightLeaf])
      .filter((id) => totals[id].count >= 2 * this.rules.minCount);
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
