// From predictions to gradients, and from those to the statistics that kernels/sums.ts describes.

import { WEIGHT_UNITS } from './layout';

@inline function leafValue<Id>(leafIds: usize, values: usize, r: usize): f32 {
  return load<f32>(values + (<usize>load<Id>(leafIds + r * sizeof<Id>()) << 2));
}

@inline function addLeavesBy<Id>(predictions: usize, leafIds: usize, values: usize, rows: usize): void {
  let r: usize = 0;
  for (; r + 4 <= rows; r += 4) {
    const p = predictions + (r << 2);
    const added = f32x4(
      leafValue<Id>(leafIds, values, r), leafValue<Id>(leafIds, values, r + 1),
      leafValue<Id>(leafIds, values, r + 2), leafValue<Id>(leafIds, values, r + 3),
    );
    store<v128>(p, f32x4.add(load<v128>(p), added));
  }
  for (; r < rows; r++) store<f32>(predictions + (r << 2), load<f32>(predictions + (r << 2)) + leafValue<Id>(leafIds, values, r));
}

export function addLeaves(predictions: usize, leafIds: usize, wide: bool, values: usize, rows: usize): void {
  if (wide) addLeavesBy<u16>(predictions, leafIds, values, rows);
  else addLeavesBy<u8>(predictions, leafIds, values, rows);
}

@inline function addAndCount<Id>(predictions: usize, leafIds: usize, values: usize, statistics: usize, sumBytes: usize, weights: usize, counts: usize, r: usize): void {
  const leaf = <usize>load<Id>(leafIds + r * sizeof<Id>()), p = predictions + (r << 2), count = counts + (leaf << 3);
  store<f32>(p, load<f32>(p) + load<f32>(values + (leaf << 2)));
  const learned = <i64>(load<u32>(statistics + r * sumBytes) != 0);
  store<i64>(count, load<i64>(count) + (weights ? learned * <i64>ceil(load<f32>(weights + (r << 2)) * WEIGHT_UNITS) : learned));
}

/** As `addLeaves`, and adds each row that has a hessian to its leaf's i64 in `counts`: as 1, or by its weight unless `weights` is 0. */
export function addAndCountLeaves(
  predictions: usize, leafIds: usize, wide: bool, values: usize, statistics: usize, sumBytes: usize, weights: usize, counts: usize, rows: usize,
): void {
  if (wide) for (let r: usize = 0; r < rows; r++) addAndCount<u16>(predictions, leafIds, values, statistics, sumBytes, weights, counts, r);
  else if (weights) for (let r: usize = 0; r < rows; r++) addAndCount<u8>(predictions, leafIds, values, statistics, sumBytes, weights, counts, r);
  else for (let r: usize = 0; r < rows; r++) addAndCount<u8>(predictions, leafIds, values, statistics, sumBytes, 0, counts, r);
}

/** Adds the sizes of 16 values to the two halves of `sum`. */
@inline function addSizes(sum: v128, a: v128, b: v128, c: v128, d: v128): v128 {
  const sizes = f32x4.add(f32x4.add(f32x4.abs(a), f32x4.abs(b)), f32x4.add(f32x4.abs(c), f32x4.abs(d)));
  return f64x2.add(sum, f64x2.add(f64x2.promote_low_f32x4(sizes), f64x2.promote_low_f32x4(i64x2.shuffle(sizes, sizes, 1, 0))));
}

@inline function writeResiduals(labels: usize, predictions: usize, gradients: usize, at: usize): v128 {
  const residuals = f32x4.sub(load<v128>(labels + at), load<v128>(predictions + at));
  store<v128>(gradients + at, residuals);
  return residuals;
}

/** Writes the negative gradients of squared loss, and gives the sum of their sizes. After the last row, labels and predictions are 0. */
export function squaredGradients(labels: usize, predictions: usize, gradients: usize, rows: usize): f64 {
  let sum = f64x2.splat(0);
  for (let at: usize = 0; at < rows << 2; at += 64) {
    const a = writeResiduals(labels, predictions, gradients, at), b = writeResiduals(labels, predictions, gradients, at + 16);
    const c = writeResiduals(labels, predictions, gradients, at + 32), d = writeResiduals(labels, predictions, gradients, at + 48);
    sum = addSizes(sum, a, b, c, d);
  }
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/** Also clears the padding after the last row. */
export function sumMagnitudes(values: usize, rows: usize): f64 {
  memory.fill(values + (rows << 2), 0, (-rows & 63) << 2);
  let sum = f64x2.splat(0);
  for (let p = values; p < values + (rows << 2); p += 64) {
    sum = addSizes(sum, load<v128>(p), load<v128>(p, 16), load<v128>(p, 32), load<v128>(p, 48));
  }
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

export function quantise(gradients: usize, scale: f64, countBits: i32, statistics: usize, rows: usize): void {
  // Adding 1.5 × 2^52 rounds a double to a whole number, and leaves that number in its low bits.
  const magic = f64x2.splat(6755399441055744.0), scales = f64x2.splat(scale), one = i64x2.splat(1);
  for (let r: usize = 0; r < rows; r += 2) {
    const gradient = f64x2.promote_low_f32x4(v128.load64_zero(gradients + (r << 2)));
    const whole = i64x2.sub(f64x2.add(f64x2.mul(gradient, scales), magic), magic);
    store<v128>(statistics + (r << 3), i64x2.add(i64x2.shl(whole, countBits), one));
  }
  memory.fill(statistics + (rows << 3), 0, (-rows & 63) << 3);
}

/** Clears the rows that a round leaves out. The draw depends on the row's number and the seed alone. */
export function sampleRows(statistics: usize, sumBytes: usize, rows: usize, firstRow: u32, seed: u32, rate: f64): void {
  const limit = <u32>(rate * 4294967295.0);
  for (let r: usize = 0; r < rows; r++) {
    let hash = (firstRow + <u32>r) * 0x9e3779b1 ^ seed;
    hash = (hash ^ (hash >>> 16)) * 0x85ebca6b;
    hash = (hash ^ (hash >>> 13)) * 0xc2b2ae35;
    const p = statistics + r * sumBytes, kept = 0 - <i64>((hash ^ (hash >>> 16)) <= limit);
    store<i64>(p, load<i64>(p) & kept);
    if (sumBytes == 16) store<i64>(p, load<i64>(p, 8) & kept, 8);
  }
}

/** As `quantise`, with the hessian in place of the count. Rounding it up keeps every row that counts from having no weight. */
export function quantiseWithHessians(gradients: usize, hessians: usize, scale: f64, hessianScale: f64, statistics: usize, rows: usize): void {
  const magic = f64x2.splat(6755399441055744.0), scales = f64x2.splat(scale), hessianScales = f64x2.splat(hessianScale);
  for (let r: usize = 0; r < rows; r += 2) {
    const gradient = f64x2.mul(f64x2.promote_low_f32x4(v128.load64_zero(gradients + (r << 2))), scales);
    const hessian = f64x2.ceil(f64x2.mul(f64x2.promote_low_f32x4(v128.load64_zero(hessians + (r << 2))), hessianScales));
    store<v128>(statistics + (r << 3), i32x4.shuffle(f64x2.add(hessian, magic), f64x2.add(gradient, magic), 0, 4, 2, 6));
  }
}

/** Writes long statistics. Each row counts as often as its byte in `copies` says, or once if `copies` is 0. */
export function quantiseLong(
  gradients: usize, hessians: usize, copies: usize, scale: f64, hessianScale: f64, countBits: i32, statistics: usize, rows: usize,
): void {
  for (let r: usize = 0; r < rows; r++) {
    const times: i64 = copies ? <i64>load<u8>(copies + r) : 1;
    const hessian = <i64>ceil(<f64>load<f32>(hessians + (r << 2)) * hessianScale);
    const gradient = <i64>nearest(<f64>load<f32>(gradients + (r << 2)) * scale);
    store<i64>(statistics + (r << 4), times * ((hessian << countBits) + <i64>(hessian > 0)));
    store<i64>(statistics + (r << 4), times * gradient, 8);
  }
}
