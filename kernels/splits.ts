import { MISSING_BIN } from './binning';
import { HISTOGRAM_SUMS } from './layout';

// A sum is worked on as two i64, as a long statistic is laid out: the hessian and the count, and then the gradient.

/** The layout of the histogram that is being searched. In short sums the hessian and the count are one number. */
let isLong = false, countBits: i64 = 0, countMask: i64 = 0, hessianShift: i64 = 0;

@inline function sumAt(sums: usize, bin: usize): v128 {
  if (isLong) return load<v128>(sums + (bin << 4));
  const sum = load<i64>(sums + (bin << 3));
  return i64x2.replace_lane(i64x2.splat(sum & countMask), 1, sum >> countBits);
}

@inline function gradientOf(sum: v128): f64 {
  return <f64>i64x2.extract_lane(sum, 1);
}

@inline function hessianOf(sum: v128): f64 {
  return <f64>(i64x2.extract_lane(sum, 0) >>> hessianShift);
}

@inline function countOf(sum: v128): i64 {
  return i64x2.extract_lane(sum, 0) & countMask;
}

@inline function scoreOf(left: v128, total: v128, lambda: f64, minCount: i64): f64 {
  const right = i64x2.sub(total, left), a = gradientOf(left), b = gradientOf(right);
  const allowed = countOf(left) >= minCount && countOf(right) >= minCount;
  return allowed ? (a * a) / (hessianOf(left) + lambda) + (b * b) / (hessianOf(right) + lambda) : 0;
}

/** A kind of 2 is a feature that may only raise the prediction, and 3 one that may only lower it. */
@inline function keepsOrder(kind: u8, left: v128, total: v128, lambda: f64): bool {
  if (kind < 2) return true;
  const right = i64x2.sub(total, left);
  const rise = gradientOf(right) / (hessianOf(right) + lambda) - gradientOf(left) / (hessianOf(left) + lambda);
  return kind == 2 ? rise > 0 : rise < 0;
}

@inline function writeTotals(address: usize, sum: v128): void {
  store<f64>(address, gradientOf(sum));
  store<f64>(address, hessianOf(sum), 8);
  store<f64>(address, <f64>countOf(sum), 16);
}

/** Sorts the bins that hold enough rows by their smoothed mean gradient, into `order`, and gives how many they are. */
function sortCategories(sums: usize, smoothing: f64, order: usize, means: usize): i32 {
  let used = 0;
  for (let bin = 0; bin < 256; bin++) {
    const sum = sumAt(sums, bin), hessian = hessianOf(sum);
    if (hessian == 0 || hessian < smoothing / 2) continue;
    const mean = gradientOf(sum) / (hessian + smoothing);
    let at = <usize>used;
    used++;
    for (; at > 0 && load<f64>(means + ((at - 1) << 3)) > mean; at--) {
      store<f64>(means + (at << 3), load<f64>(means + ((at - 1) << 3)));
      store<u8>(order + at, load<u8>(order + at - 1));
    }
    store<f64>(means + (at << 3), mean);
    store<u8>(order + at, <u8>bin);
  }
  return used;
}

/**
 * Finds a leaf's best split. `binCounts` has a byte for each feature, 0 to pass it over, and `kinds` a 1 for categories. Writes
 * as f64: gain (0 if there is no split), feature, last bin on the left (-1 for a set of categories), whether missing
 * values go left, then gradient, hessian and count of the leaf and of its left child; then a bit for each category that
 * goes left. `result` needs 2,416 bytes.
 */
export function findSplit(
  histogram: usize, binCounts: usize, kinds: usize, features: usize,
  sumBytes: usize, bits: i32, lambda: f64, fewest: f64, smoothing: f64, result: usize,
): void {
  isLong = sumBytes == 16;
  countBits = <i64>bits;
  countMask = (<i64>1 << countBits) - 1;
  hessianShift = isLong ? countBits : 0;
  const minCount = <i64>fewest, none = i64x2.splat(0);
  let total = none;
  for (let bin: usize = 0; bin < 256; bin++) total = i64x2.add(total, sumAt(histogram, bin));
  const unsplit = (gradientOf(total) * gradientOf(total)) / (hessianOf(total) + lambda);
  // The margin keeps rounding from passing for a gain.
  let best = unsplit * (1 + 1e-12), bestFeature = -1, bestBin = 0, bestLeft = none, missingLeft = false;

  for (let f: usize = 0; f < features; f++) {
    const sums = histogram + f * HISTOGRAM_SUMS * sumBytes, bins = <i32>load<u8>(binCounts + f);
    const kind = load<u8>(kinds + f);
    if (bins > 0 && kind == 1) {
      // The left side takes up to half of the categories, from either end. Rare and unseen ones stay with the rest.
      const order = result + 112, used = sortCategories(sums, smoothing, order, order + 256);
      for (let end = 0; end < 2; end++) {
        let taken = none, bestSize = 0;
        for (let i = 0; i < (used + 1) >> 1; i++) {
          taken = i64x2.add(taken, sumAt(sums, <usize>load<u8>(order + (end ? used - 1 - i : i))));
          const score = scoreOf(taken, total, lambda, minCount);
          if (score > best) { best = score; bestFeature = <i32>f; bestBin = -1; bestLeft = taken; bestSize = i + 1; }
        }
        if (bestSize > 0) memory.fill(result + 80, 0, 32);
        for (let i = 0; i < bestSize; i++) {
          const bin = <usize>load<u8>(order + (end ? used - 1 - i : i)), p = result + 80 + (bin >> 3);
          store<u8>(p, <u32>load<u8>(p) | (1 << <u32>(bin & 7)));
        }
      }
      continue;
    }
    const missing = sumAt(sums, MISSING_BIN), hasMissing = countOf(missing) > 0;
    let left = none;
    for (let bin = 0; bin < bins; bin++) {
      const sum = sumAt(sums, bin);
      if (countOf(sum) == 0) continue;
      left = i64x2.add(left, sum);
      let score = scoreOf(left, total, lambda, minCount);
      if (score > best && keepsOrder(kind, left, total, lambda)) {
        best = score; bestFeature = <i32>f; bestLeft = left;
        // Parting the missing values from all others must hold for any value, however large.
        bestBin = countOf(left) + countOf(missing) == countOf(total) ? bins - 1 : bin;
        // Where training saw no missing value, one joins the larger side.
        missingLeft = !hasMissing && 2 * hessianOf(left) > hessianOf(total);
      }
      if (!hasMissing) continue;
      const withMissing = i64x2.add(left, missing);
      score = scoreOf(withMissing, total, lambda, minCount);
      if (score > best && keepsOrder(kind, withMissing, total, lambda)) { best = score; bestFeature = <i32>f; bestBin = bin; bestLeft = withMissing; missingLeft = true; }
    }
  }
  store<f64>(result, bestFeature < 0 ? 0 : best - unsplit);
  store<f64>(result, <f64>bestFeature, 8);
  store<f64>(result, <f64>bestBin, 16);
  store<f64>(result, missingLeft ? 1 : 0, 24);
  writeTotals(result + 32, total);
  writeTotals(result + 56, bestLeft);
}
