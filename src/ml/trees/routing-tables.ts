import type { Split } from './forest.js';
import { FEATURE_STRIDE } from './kernels.js';
import { SET_ROUTE_BYTES, isWide, type Pass, type Shard } from './shard.js';

// The tables that kernels/routing.ts reads.

export interface RoutedSplit extends Split {
  rightLeaf: number;
  smallerLeaf: number;
}

const FEW_LEAVES = 32;

function broadcast(shards: Shard[], region: keyof Shard['at'], table: ArrayBufferView): void {
  const bytes = new Uint8Array(table.buffer, table.byteOffset, table.byteLength);
  for (const { memory, at } of shards) new Uint8Array(memory.buffer).set(bytes, at[region]);
}

function writeFewRoutes(shards: Shard[], splits: RoutedSplit[]): number {
  const used = [...new Set(splits.map((split) => split.feature))];
  // A leaf that stays whole has no feature, a threshold that no bin exceeds, and a smaller side that no row is on.
  const tables = new Uint8Array(160 + FEW_LEAVES * 4).fill(255, 0, 32).fill(255, 64, 96).fill(1, 128, 160);
  for (const { leaf, feature, bin, missingLeft, rightLeaf, smallerLeaf } of splits) {
    tables[leaf] = used.indexOf(feature);
    tables[32 + leaf] = Number(missingLeft);
    tables[64 + leaf] = bin + Number(missingLeft);
    tables[96 + leaf] = rightLeaf;
    tables[128 + leaf] = smallerLeaf === leaf ? 0 : 255;
  }
  new Uint32Array(tables.buffer, 160).set(used);
  broadcast(shards, 'fewTables', tables);
  return used.length;
}

function writeManyRoutes(shards: Shard[], splits: RoutedSplit[], leaves: number): void {
  const table = new DataView(new ArrayBuffer(leaves * 8));
  for (let leaf = 0; leaf < leaves; leaf++) table.setUint8(leaf * 8 + 5, 255);
  for (const { leaf, feature, bin, missingLeft, rightLeaf } of splits) {
    table.setUint32(leaf * 8, feature * FEATURE_STRIDE, true);
    table.setUint8(leaf * 8 + 4, Number(missingLeft));
    table.setUint8(leaf * 8 + 5, bin + Number(missingLeft));
    table.setUint16(leaf * 8 + 6, rightLeaf, true);
  }
  broadcast(shards, 'splits', table);
}

function writeSetRoutes(shards: Shard[], splits: RoutedSplit[], leaves: number): void {
  const table = new Uint8Array(leaves * SET_ROUTE_BYTES);
  for (const { leaf, feature, bin, missingLeft, categories, rightLeaf } of splits) {
    new Uint32Array(table.buffer, leaf * SET_ROUTE_BYTES).set([feature * FEATURE_STRIDE, rightLeaf]);
    const right = table.subarray(leaf * SET_ROUTE_BYTES + 8);
    if (categories) right.set(categories.map((bits) => ~bits));
    else
      for (let higherBin = bin + 1; higherBin < (missingLeft ? 255 : 256); higherBin++)
        right[higherBin >> 3] |= 1 << (higherBin & 7);
  }
  broadcast(shards, 'splits', table);
}

/** Tells the shards of the splits just made among `leaves` leaves. SIMD routing marks each smaller child's rows. */
export function writeRoutes(shards: Shard[], splits: RoutedSplit[], leaves: number, simd: boolean): Pass['route'] {
  if (splits.length === 0) return undefined;
  if (splits.some((split) => split.categories)) {
    writeSetRoutes(shards, splits, leaves);
    return { bySet: true };
  }
  if (simd && leaves <= FEW_LEAVES && !isWide(shards[0])) return { usedFeatures: writeFewRoutes(shards, splits) };
  writeManyRoutes(shards, splits, leaves);
  return {};
}

/** Tells the shards which leaves get the next pass's histograms, in order. */
export function writeTargets(shards: Shard[], targets: number[], leaves: number, histogramBytes: number): void {
  const table = new Int32Array(leaves).fill(-1);
  targets.forEach((leaf, position) => (table[leaf] = position * histogramBytes));
  broadcast(shards, 'targets', table);
}

export function writeLeafValues(shards: Shard[], values: number[]): void {
  broadcast(shards, 'leafValues', Float32Array.from(values));
}
