import { allocate } from '../../base/wasm.js';
import { CUT_BYTES } from './cuts.js';
import { BLOCK_ROWS, FEATURE_STRIDE, HISTOGRAM_SUMS, type Kernels } from './kernels.js';
import {
  drawCopies,
  writeGradients,
  type GradientTask,
  type Objective,
  type RowArrays,
  type Sampling,
} from './objectives.js';

export const SET_ROUTE_BYTES = 40;
/** For each block: the sums of the gradients' sizes and of the hessians. */
export const BLOCK_SUMS = 2;

/** The bytes of a row's statistic, and of a sum of them. Long ones are more precise, and count rows beside hessians. */
export const SHORT_SUM = 8;
export const LONG_SUM = 16;

/** What all shards of one table have in common. */
export interface Shape {
  features: number;
  maxLeaves: number;
  /** How many histograms one pass can fill. */
  histograms: number;
  sumBytes: typeof SHORT_SUM | typeof LONG_SUM;
  /** Absent for plain squared loss, which needs no hessians and runs in the kernels alone. */
  objective?: Objective;
}

export function histogramBytes({ features, sumBytes }: Pick<Shape, 'features' | 'sumBytes'>): number {
  return features * HISTOGRAM_SUMS * sumBytes;
}

function regions(shape: Shape, blocks: number) {
  const { features, maxLeaves, histograms, sumBytes, objective } = shape;
  const rows = blocks * BLOCK_ROWS;
  const weighted = objective ? rows : 0;
  return {
    fewTables: 160 + 32 * 4,
    splits: maxLeaves * SET_ROUTE_BYTES,
    targets: maxLeaves * 4,
    leafValues: maxLeaves * 4,
    leafCounts: maxLeaves * 8,
    cuts: features * CUT_BYTES,
    values: BLOCK_ROWS * 8 + 32,
    marks: BLOCK_ROWS / 8,
    copies: BLOCK_ROWS,
    list: BLOCK_ROWS * 8,
    magnitudes: blocks * BLOCK_SUMS * 8,
    histograms: histograms * histogramBytes(shape),
    labels: rows * 4,
    predictions: rows * 4 * (objective?.outputs ?? 1),
    weights: weighted * 4,
    folds: weighted,
    hessians: weighted * 4,
    normalisers: weighted * 4,
    gradients: rows * 4,
    statistics: rows * sumBytes,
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

/** Views of a shard's values for each row. The predictions of one output follow those of the one before. */
export function arraysOf({ memory: { buffer }, at, rows, sumBytes, objective }: Shard): RowArrays {
  const floats = (address: number, length = objective ? rows : 0) => new Float32Array(buffer, address, length);
  return {
    labels: floats(at.labels, rows),
    predictions: floats(at.predictions, rows * (objective?.outputs ?? 1)),
    gradients: floats(at.gradients, rows),
    weights: floats(at.weights),
    hessians: floats(at.hessians),
    normalisers: floats(at.normalisers),
    folds: new Uint8Array(buffer, at.folds, objective ? rows : 0),
    statistics: new Int32Array(buffer, at.statistics, (rows * sumBytes) / 4),
  };
}

/** One sweep over all rows. It does, in this order, each part that it names. */
export interface Pass {
  /** Sends rows down the splits just made: with SIMD where `usedFeatures` is given, else one by one. */
  route?: { usedFeatures?: number; bySet?: boolean };
  /** Adds the finished tree to the predictions of `output`, and works out the `next` gradients. */
  finishTree?: { output: number; next: GradientTask };
  /** With `finishTree`, adds the rows that the tree learned from to their leaves' counts. */
  count?: 'rows' | 'weights';
  /** Quantises the gradients, and sums all rows into the first histogram. */
  root?: Sampling & { countBits: number };
  /** Sums the rows of the targeted leaves into this many histograms. */
  histograms?: number;
}

export function runPass(shard: Shard, kernels: Kernels, { route, finishTree, count, root, histograms }: Pass): void {
  const { at, features, sumBytes, objective } = shard;
  const arrays = objective && arraysOf(shard);
  const bytes = new Uint8Array(shard.memory.buffer);
  const magnitudes = new Float64Array(shard.memory.buffer, at.magnitudes);
  const wide = isWide(shard);
  const idBytes = wide ? 2 : 1;
  bytes.fill(0, at.histograms, at.histograms + (histograms ?? (root ? 1 : 0)) * histogramBytes(shard));

  for (let block = 0, first = 0; first < shard.rows; block++, first += BLOCK_ROWS) {
    const rows = Math.min(BLOCK_ROWS, shard.rows - first);
    const bins = at.bins + block * features * FEATURE_STRIDE;
    const leafIds = at.leafIds + first * idBytes;
    const gradients = at.gradients + first * 4;
    const hessians = at.hessians + first * 4;
    const statistics = at.statistics + first * sumBytes;
    const used = route?.usedFeatures;
    if (used !== undefined) kernels.routeFew(bins, leafIds, at.fewTables, used, at.marks, rows);
    else if (route?.bySet) kernels.routeSets(bins, leafIds, wide, at.splits, rows);
    else if (route) kernels.routeMany(bins, leafIds, wide, at.splits, rows);
    if (finishTree) {
      const predictions = at.predictions + (finishTree.output * shard.rows + first) * 4;
      if (count) {
        const weights = count === 'weights' ? at.weights + first * 4 : 0;
        kernels.addAndCountLeaves(
          predictions,
          leafIds,
          wide,
          at.leafValues,
          statistics,
          sumBytes,
          weights,
          at.leafCounts,
          rows,
        );
      } else kernels.addLeaves(predictions, leafIds, wide, at.leafValues, rows);
      bytes.fill(0, leafIds, leafIds + Math.ceil(rows / 64) * 64 * idBytes);
      if (objective?.loss === 'logistic') {
        const labels = at.labels + first * 4;
        const weights = at.weights + first * 4;
        kernels.logisticGradients(
          labels,
          predictions,
          weights,
          at.folds + first,
          finishTree.next.heldOut,
          gradients,
          hessians,
          rows,
        );
        magnitudes.set(
          [kernels.sumMagnitudes(gradients, rows), kernels.sumMagnitudes(hessians, rows)],
          block * BLOCK_SUMS,
        );
      } else if (arrays) {
        const sums = writeGradients(objective, arrays, finishTree.next, first, first + rows);
        magnitudes.set(sums, block * BLOCK_SUMS);
      } else {
        magnitudes[block * BLOCK_SUMS] = kernels.squaredGradients(at.labels + first * 4, predictions, gradients, rows);
      }
    }
    if (root) {
      const { scale, hessianScale, countBits } = root;
      const copies = root.copies === undefined ? 0 : at.copies;
      if (root.copies)
        drawCopies(bytes.subarray(copies, copies + rows), root.copies, root.seed, shard.firstRow + first);
      if (sumBytes === LONG_SUM)
        kernels.quantiseLong(gradients, hessians, copies, scale, hessianScale, countBits, statistics, rows);
      else if (arrays) kernels.quantiseWithHessians(gradients, hessians, scale, hessianScale, statistics, rows);
      else kernels.quantise(gradients, scale, countBits, statistics, rows);
      if (root.rate < 1) kernels.sampleRows(statistics, sumBytes, rows, shard.firstRow + first, root.seed, root.rate);
      kernels.sumAll(at.histograms, bins, features, statistics, sumBytes, rows);
    }
    if (histograms) {
      if (used === undefined) kernels.markRows(leafIds, wide, at.targets, at.marks, rows);
      const end = kernels.listMarked(at.marks, leafIds, wide, at.targets, at.list, rows);
      kernels.sumListed(at.histograms, bins, features, statistics, sumBytes, at.list, end);
    }
  }
}
