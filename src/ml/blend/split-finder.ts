import { mix32 } from '../../base/hash.js';
import { valueFor } from '../../base/maps.js';
import { allocate, instantiate, type Kernel } from '../../base/wasm.js';
import { MAX_BINS } from '../trees/cuts.js';
import { NO_SPLIT, featureOf } from './bins.js';
import type { Candidate } from './portfolio.js';

// These are as in kernels/member-trees.ts.
const GRID_BYTES = 384;
const LAST_BINS = 256;
const PASS_FEATURES = 4;
export const LANES = 4;

/** Each count of bins has this many random grids to choose from. */
const GRIDS = 32;
/** Categories are tried one by one, up to this many. */
const CATEGORY_SLOTS = 32;
/** A level of a wider table tries this many features, and favours those that have gained. */
const MAX_LEVEL_FEATURES = 48;

/** Cuts `bins` bins into at most `slots` slots, of which the first and the last have a random size. */
function writeGrid(grid: Uint8Array, bins: number, slots: number, shift: number): void {
  const width = Math.max(1, bins / (slots - 1));
  const offset = width > 1 ? shift * (width - 1) : 0;
  for (let bin = 0; bin < bins; bin++) {
    grid[bin] = 1 + Math.min(slots - 1, Math.floor((bin + offset) / width));
    grid[LAST_BINS + grid[bin]] = bin;
  }
  const used = (grid[GRID_BYTES - 1] = grid[bins - 1]);
  // The last slot also holds the values that only scoring will see.
  grid.fill(used, bins, MAX_BINS);
  grid[LAST_BINS + used] = MAX_BINS - 1;
}

export interface Columns {
  rows: number;
  /** For each feature: how many bins it uses, or 0 to pass it over. */
  binCounts: number[];
  categorical: boolean[];
  /** As `featureKinds` gives them. */
  featureKinds: number[];
}

/** Chooses the splits of one tree after another. The caller fills `bins` once, and `list` and `statistics` for each tree. */
export class SplitFinder {
  readonly bins: Uint8Array;
  readonly list: Int32Array;
  readonly statistics: Float32Array;
  /** After `grow`, each row's leaf. */
  readonly leafOfRow: Uint8Array;
  /** What each feature's splits have gained. */
  readonly gains: Float64Array;

  private readonly kernels: Record<'sumSlots' | 'searchSlots' | 'descend', Kernel>;
  private readonly at;
  private readonly words: Uint32Array;
  private readonly floats: Float32Array;
  private readonly slots: number;
  private readonly usable: number[];
  private readonly gridsOf: number[];

  constructor(
    private readonly columns: Columns,
    private readonly candidate: Candidate,
    private readonly random: () => number,
  ) {
    const { rows, binCounts, categorical } = columns;
    const slotsOf = (f: number): number => Math.min(binCounts[f], categorical[f] ? CATEGORY_SLOTS : candidate.cuts) + 1;
    const kindOf = (f: number): string => `${binCounts[f]} ${slotsOf(f)}`;
    this.usable = [...binCounts.keys()].filter((f) => binCounts[f] > 0);
    const kinds = new Map(this.usable.map((f) => [kindOf(f), f]));
    this.slots = 1 + Math.max(1, ...[...kinds.values()].map(slotsOf));
    const widest = 2 ** Math.max(0, candidate.depth - 1);
    const { memory, at } = allocate({
      bins: rows * binCounts.length,
      list: rows * 4,
      statistics: rows * LANES * 4,
      nodes: rows,
      grids: kinds.size * GRIDS * GRID_BYTES,
      plan: PASS_FEATURES * 16,
      histograms: widest * PASS_FEATURES * this.slots * LANES * 4,
      gains: this.slots * 12,
      best: widest * 12,
      tests: widest * 4,
    });
    const { buffer } = memory;
    this.at = at;
    this.kernels = instantiate(memory);
    this.words = new Uint32Array(buffer);
    this.floats = new Float32Array(buffer);
    this.bins = new Uint8Array(buffer, at.bins, rows * binCounts.length);
    this.list = new Int32Array(buffer, at.list, rows);
    this.statistics = new Float32Array(buffer, at.statistics, rows * LANES);
    this.leafOfRow = new Uint8Array(buffer, at.nodes, rows);
    this.gains = new Float64Array(binCounts.length);

    const addresses = new Map([...kinds.keys()].map((kind, i) => [kind, at.grids + i * GRIDS * GRID_BYTES]));
    for (const [kind, f] of kinds) {
      for (let i = 0; i < GRIDS; i++) {
        const grid = new Uint8Array(buffer, valueFor(addresses, kind) + i * GRID_BYTES, GRID_BYTES);
        writeGrid(grid, binCounts[f], slotsOf(f), (i + random()) / GRIDS);
      }
    }
    this.gridsOf = binCounts.map((_, f) => addresses.get(kindOf(f)) ?? 0);
  }

  private chooseFeatures(): number[] {
    const { usable, gains, random } = this;
    const wanted = this.candidate.featureShare * usable.length;
    if (wanted <= MAX_LEVEL_FEATURES) {
      let count = Math.max(1, Math.floor(wanted + random()));
      return usable.filter((_, i) => random() * (usable.length - i) < count && count-- > 0);
    }
    const mean = gains.reduce((sum, gain) => sum + gain) / usable.length || 1;
    const chosen = new Set<number>();
    const stride = usable.reduce((sum, f) => sum + gains[f] + mean, 0) / MAX_LEVEL_FEATURES;
    // One draw from each stretch of the summed weights.
    let reached = 0;
    let stretch = 0;
    let next = random() * stride;
    for (const f of usable) {
      for (reached += gains[f] + mean; next < reached; next = (++stretch + random()) * stride) chosen.add(f);
    }
    return [...chosen];
  }

  private searchLevel(nodes: number, listed: number, leastHessian: number): void {
    const { at, words, kernels, slots, columns } = this;
    const { symmetric, lambda, noise } = this.candidate;
    const features = this.chooseFeatures();
    const seed = mix32(Math.floor(this.random() * 2 ** 31));
    for (let from = 0; from < features.length; from += PASS_FEATURES) {
      const count = Math.min(PASS_FEATURES, features.length - from);
      for (let i = 0, word = at.plan >> 2; i < PASS_FEATURES; i++) {
        const f = features[from + (i % count)];
        words[word++] = at.bins + f * columns.rows;
        words[word++] = this.gridsOf[f] + Math.floor(this.random() * GRIDS) * GRID_BYTES;
        words[word++] = f;
        words[word++] = columns.featureKinds[f];
      }
      kernels.sumSlots(at.plan, at.list, listed, at.nodes, at.statistics, at.histograms, slots, nodes);
      const rules = [symmetric, lambda, leastHessian, noise, seed];
      kernels.searchSlots(at.plan, count, at.histograms, slots, nodes, ...rules, at.gains, at.best);
    }
  }

  /** Gives the tests of a whole tree, level by level, from the first `listed` rows of the list. */
  grow(listed: number, leastHessian: number): Uint32Array {
    const { at, words, floats } = this;
    const { depth, symmetric } = this.candidate;
    const tests = new Uint32Array(2 ** depth - 1);
    const best = at.best >> 2;
    this.leafOfRow.fill(0);
    for (let nodes = 1; nodes < 2 ** depth; nodes *= 2) {
      words.fill(0, best, best + nodes * 3);
      this.searchLevel(nodes, listed, leastHessian);
      for (let node = 0; node < nodes; node++) {
        const bestAt = best + (symmetric ? 0 : node * 3);
        const test = floats[bestAt] > 0 ? words[bestAt + 2] : NO_SPLIT;
        tests[nodes - 1 + node] = words[(at.tests >> 2) + node] = test;
        if (!symmetric || node === 0) this.gains[featureOf(test)] += floats[bestAt + 1];
      }
      this.kernels.descend(at.bins, this.columns.rows, at.tests, at.nodes);
    }
    return tests;
  }
}
