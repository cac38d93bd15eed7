// Rows never move: each holds the ID of its leaf. When a leaf splits, its left child keeps the ID.
// A row goes right if (bin + shift) mod 256 > threshold. A shift of 1 wraps the missing bin round to the left.

import { FEATURE_STRIDE } from './layout';

@inline function lookUp(table: usize, ids: v128, high: v128): v128 {
  return v128.or(i8x16.swizzle(load<v128>(table), ids), i8x16.swizzle(load<v128>(table, 16), high));
}

@inline function featuresOf(tables: usize, leafIds: usize): v128 {
  const ids = load<v128>(leafIds);
  return lookUp(tables, ids, i8x16.sub(ids, i8x16.splat(16)));
}

@inline function pick(values: v128, features: v128, feature: v128, bins: v128): v128 {
  return v128.or(values, v128.and(bins, i8x16.eq(features, feature)));
}

@inline function move(tables: usize, leafIds: usize, bins: v128, marks: usize): void {
  const ids = load<v128>(leafIds), high = i8x16.sub(ids, i8x16.splat(16));
  const right = i8x16.gt_u(i8x16.add(bins, lookUp(tables + 32, ids, high)), lookUp(tables + 64, ids, high));
  store<v128>(leafIds, i8x16.max_u(ids, v128.and(right, lookUp(tables + 96, ids, high))));
  store<u16>(marks, <u16>i8x16.bitmask(i8x16.eq(right, lookUp(tables + 128, ids, high))));
}

/**
 * Routes the rows of up to 32 leaves, and marks those of each smaller child. `tables` has 32 bytes each of: position in
 * the list of used features, shift, threshold, right child, smaller side (0 left, 255 right); then that list, as u32.
 */
export function routeFew(bins: usize, leafIds: usize, tables: usize, used: usize, marks: usize, rows: usize): void {
  for (let r: usize = 0; r < rows; r += 64) {
    const ids = leafIds + r;
    const f0 = featuresOf(tables, ids), f1 = featuresOf(tables, ids + 16);
    const f2 = featuresOf(tables, ids + 32), f3 = featuresOf(tables, ids + 48);
    let v0 = i8x16.splat(0), v1 = v0, v2 = v0, v3 = v0;
    for (let k: usize = 0; k < used; k++) {
      const feature = i8x16.splat(<i8>k), p = bins + <usize>load<u32>(tables + (k << 2), 160) * FEATURE_STRIDE + r;
      v0 = pick(v0, f0, feature, load<v128>(p));
      v1 = pick(v1, f1, feature, load<v128>(p, 16));
      v2 = pick(v2, f2, feature, load<v128>(p, 32));
      v3 = pick(v3, f3, feature, load<v128>(p, 48));
    }
    const mark = marks + (r >> 3);
    move(tables, ids, v0, mark);
    move(tables, ids + 16, v1, mark + 2);
    move(tables, ids + 32, v2, mark + 4);
    move(tables, ids + 48, v3, mark + 6);
  }
}

@inline function routeEach<Id>(bins: usize, leafIds: usize, splits: usize, rows: usize): void {
  for (let r: usize = 0; r < rows; r++) {
    const p = leafIds + r * sizeof<Id>(), id = <u32>load<Id>(p), split = splits + (<usize>id << 3);
    const bin = (<u32>load<u8>(bins + load<u32>(split) + r) + load<u8>(split, 4)) & 255;
    store<Id>(p, <Id>select<u32>(load<u16>(split, 6), id, bin > <u32>load<u8>(split, 5)));
  }
}

/** Routes the rows of any number of leaves. A split is 8 bytes: u32 offset of its bins, shift, threshold, u16 right child. */
export function routeMany(bins: usize, leafIds: usize, wide: bool, splits: usize, rows: usize): void {
  if (wide) routeEach<u16>(bins, leafIds, splits, rows);
  else routeEach<u8>(bins, leafIds, splits, rows);
}

/** Marks the rows whose leaf has a histogram, which is those with an entry of 0 or more in `targets`. */
export function markRows(leafIds: usize, wide: bool, targets: usize, marks: usize, rows: usize): void {
  for (let first: usize = 0; first < rows; first += 32) {
    let skipped: u32 = 0;
    for (let r = first; r < first + 32; r++) {
      const id = wide ? <usize>load<u16>(leafIds + (r << 1)) : <usize>load<u8>(leafIds + r);
      skipped = (skipped >>> 1) | (load<u32>(targets + (id << 2)) & 0x80000000);
    }
    store<u32>(marks + (first >> 3), ~skipped);
  }
}

@inline function routeBySet<Id>(bins: usize, leafIds: usize, sets: usize, rows: usize): void {
  for (let r: usize = 0; r < rows; r++) {
    const p = leafIds + r * sizeof<Id>(), id = <u32>load<Id>(p), split = sets + <usize>id * 40;
    const bin = <usize>load<u8>(bins + load<u32>(split) + r);
    const right = (<u32>load<u8>(split + (bin >> 3), 8) >> <u32>(bin & 7)) & 1;
    store<Id>(p, <Id>select<u32>(load<u32>(split, 4), id, right != 0));
  }
}

/** Routes by any set of bins. A split is 40 bytes: u32 offset of its bins, u32 right child, a bit for each bin that goes right. */
export function routeSets(bins: usize, leafIds: usize, wide: bool, sets: usize, rows: usize): void {
  if (wide) routeBySet<u16>(bins, leafIds, sets, rows);
  else routeBySet<u8>(bins, leafIds, sets, rows);
}
