import { CUT_BYTES } from './cuts.js';
import { BLOCK_ROWS, FEATURE_STRIDE, HISTOGRAM_STRIDE, allocate, type Kernels } from './kernels.js';

/** What all shards of one table have in common. */
export interface Shape {
  features: number;
  maxLeaves: number;
  /** How many histograms one pass can fill. */
  histograms: number;
}

function regions({ features, maxLeaves, histograms }: Shape, blocks: number) {
  const rows = blocks * BLOCK_ROWS;
  return {
    fewTables: 160 + 32 * 4,
    splits: maxLeaves * 8,
    targets: maxLeaves * 4,
    leafValues: maxLeaves * 4,
    cuts: features * CUT_BYTES,
    values: BLOCK_ROWS * 8 + 32,
    marks: BLOCK_ROWS / 8,
    list: BLOCK_ROWS * 8,
    magnitudes: blocks * 8,
    histograms: histograms * features * HISTOGRAM_STRIDE,
    labels: rows * 4,
    predictions: rows * 4,
    gradients: rows * 4,
    statistics: rows * 8,
    leafIds: rows * (isWide({ maxLeaves }) ? 2 : 1),
    bins: blocks * features * FEATURE_STRIDE,
  };
}

/** Consecutive training rows in a WebAssembly memory of their own, so that no 4 GB limit binds the whole table. */
export interface Shard extends Shape {
  memory: WebAssembly.Memory;
  at: Record<keyof ReturnType<typeof regions>, number>;
  firstRow: number;
  rows: number;
}

export function isWide({ maxLeaves }: Pick<Shape, 'maxLeaves'>): boolean {
  return maxLeaves > 256;
}

export function shardBytes(shape: Shape, blocks: number): number {
  return Object.values(regions(shape, blocks)).reduce((sum, bytes) => sum + bytes);
}

export function createShard(shape: Shape, firstRow: number, rows: number): Shard {
  return { ...shape, ...allocate(regions(shape, Math.ceil(rows / BLOCK_ROWS))), firstRow, rows };
}

/** One sweep over all rows. It does, in this order, each part that it names. */
export interface Pass {
  /** Sends rows down the splits just made: with SIMD where `usedFeatures` is given, else one by one. */
  route?: { usedFeatures?: number };
  /** Adds the finished tree to the predictions, and works out the next gradients. */
  finishTree?: boolean;
  /** Quantises the gradients, and sums all rows into the first histogram. */
  root?: { scale: number; countBits: number; seed: number; rate: number };
  /** Sums the rows of the targeted leaves into this many histograms. */
  histograms?: number;
}

export function runPass(shard: Shard, kernels: Kernels, { route, finishTree, root, histograms }: Pass): void {
  const { at, features } = shard;
  const bytes = new Uint8Array(shard.memory.buffer);
  const magnitudes = new Float64Array(shard.memory.buffer, at.magnitudes);
  const wide = isWide(shard);
  const idBytes = wide ? 2 : 1;
  bytes.fill(0, at.histograms, at.histograms + (histograms ?? (root ? 1 : 0)) * features * HISTOGRAM_STRIDE);

  for (let block = 0, first = 0; first < shard.rows; block++, first += BLOCK_ROWS) {
    const rows = Math.min(BLOCK_ROWS, shard.rows - first);
    const bins = at.bins + block * features * FEATURE_STRIDE;
    const leafIds = at.leafIds + first * idBytes;
    const gradients = at.gradients + first * 4;
    const statistics = at.statistics + first * 8;
    const used = route?.usedFeatures;
    if (used !== undefined) kernels.routeFew(bins, leafIds, at.fewTables, used, at.marks, rows);
    else if (route) kernels.routeMany(bins, leafIds, wide, at.splits, rows);
    if (finishTree) {
      const predictions = at.predictions + first * 4;
      kernels.addLeaves(predictions, leafIds, wide, at.leafValues, rows);
      bytes.fill(0, leafIds, leafIds + Math.ceil(rows / 64) * 64 * idBytes);
      kernels.squaredGradients(at.labels + first * 4, predictions, gradients, rows);
      magnitudes[block] = kernels.sumMagnitudes(gradients, rows);
    }
    if (root) {
      kernels.quantise(gradients, root.scale, root.countBits, statistics, rows);
      if (root.rate < 1) kernels.sampleRows(statistics, rows, shard.firstRow + first, root.seed, root.rate);
      kernels.sumAll(at.histograms, bins, features, statistics, rows);
    }
    if (histograms) {
      if (used === undefined) kernels.markRows(leafIds, wide, at.targets, at.marks, rows);
      const end = kernels.listMarked(at.marks, leafIds, wide, at.targets, at.list, rows);
      kernels.sumListed(at.histograms, bins, features, statistics, at.list, end);
    }
  }
}
