import { MISSING_BIN } from './binning';
import { HISTOGRAM_STRIDE } from './layout';

@inline function gradientOf(statistic: i64, countBits: i64): f64 {
  return <f64>(statistic >> countBits);
}

@inline function countOf(statistic: i64, countBits: i64): f64 {
  return <f64>(statistic & ((<i64>1 << countBits) - 1));
}

@inline function scoreOf(left: i64, total: i64, countBits: i64, lambda: f64, minCount: f64): f64 {
  const right = total - left, leftCount = countOf(left, countBits), rightCount = countOf(right, countBits);
  const a = gradientOf(left, countBits), b = gradientOf(right, countBits);
  const allowed = leftCount >= minCount && rightCount >= minCount;
  return allowed ? (a * a) / (leftCount + lambda) + (b * b) / (rightCount + lambda) : 0;
}

/** A kind of 2 is a feature that may only raise the prediction, and 3 one that may only lower it. */
@inline function keepsOrder(kind: u8, left: i64, total: i64, countBits: i64, lambda: f64): bool {
  if (kind < 2) return true;
  const right = total - left;
  const rise = gradientOf(right, countBits) / (countOf(right, countBits) + lambda) - gradientOf(left, countBits) / (countOf(left, countBits) + lambda);
  return kind == 2 ? rise > 0 : rise < 0;
}

/** Sorts the bins that hold enough rows by their smoothed mean gradient, into `order`, and gives how many they are. */
function sortCategories(sums: usize, countBits: i64, smoothing: f64, order: usize, means: usize): i32 {
  let used = 0;
  for (let bin = 0; bin < 256; bin++) {
    const sum = load<i64>(sums + (<usize>bin << 3)), count = countOf(sum, countBits);
    if (count == 0 || count < smoothing / 2) continue;
    const mean = gradientOf(sum, countBits) / (count + smoothing);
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
 * values go left, then gradient and count of the leaf and of its left child; then a bit for each category that goes
 * left. `result` needs 2,400 bytes.
 */
export function findSplit(
  histogram: usize, binCounts: usize, kinds: usize, features: usize,
  bits: i32, lambda: f64, minCount: f64, smoothing: f64, result: usize,
): void {
  const countBits = <i64>bits;
  let total: i64 = 0;
  for (let bin: usize = 0; bin < 256; bin++) total += load<i64>(histogram + (bin << 3));
  const gradient = gradientOf(total, countBits), count = countOf(total, countBits);
  const unsplit = (gradient * gradient) / (count + lambda);
  // The margin keeps rounding from passing for a gain.
  let best = unsplit * (1 + 1e-12), bestFeature = -1, bestBin = 0, bestLeft: i64 = 0, missingLeft = false;

  for (let f: usize = 0; f < features; f++) {
    const sums = histogram + f * HISTOGRAM_STRIDE, bins = <i32>load<u8>(binCounts + f);
    const kind = load<u8>(kinds + f);
    if (bins > 0 && kind == 1) {
      // The left side takes up to half of the categories, from either end. Rare and unseen ones stay with the rest.
      const order = result + 96, used = sortCategories(sums, countBits, smoothing, order, order + 256);
      for (let end = 0; end < 2; end++) {
        let taken: i64 = 0, bestSize = 0;
        for (let i = 0; i < (used + 1) >> 1; i++) {
          taken += load<i64>(sums + (<usize>load<u8>(order + (end ? used - 1 - i : i)) << 3));
          const score = scoreOf(taken, total, countBits, lambda, minCount);
          if (score > best) { best = score; bestFeature = <i32>f; bestBin = -1; bestLeft = taken; bestSize = i + 1; }
        }
        if (bestSize > 0) memory.fill(result + 64, 0, 32);
        for (let i = 0; i < bestSize; i++) {
          const bin = <usize>load<u8>(order + (end ? used - 1 - i : i)), p = result + 64 + (bin >> 3);
          store<u8>(p, <u32>load<u8>(p) | (1 << <u32>(bin & 7)));
        }
      }
      continue;
    }
    const missing = load<i64>(sums + (<usize>MISSING_BIN << 3));
    let left: i64 = 0;
    for (let bin = 0; bin < bins; bin++) {
      const sum = load<i64>(sums + (<usize>bin << 3));
      if (sum == 0) continue;
      left += sum;
      let score = scoreOf(left, total, countBits, lambda, minCount);
      if (score > best && keepsOrder(kind, left, total, countBits, lambda)) {
        best = score; bestFeature = <i32>f; bestLeft = left;
        // Parting the missing values from all others must hold for any value, however large.
        bestBin = left + missing == total ? bins - 1 : bin;
        // Where training saw no missing value, one joins the larger side.
        missingLeft = missing == 0 && 2 * countOf(left, countBits) > count;
      }
      if (missing == 0) continue;
      score = scoreOf(left + missing, total, countBits, lambda, minCount);
      if (score > best && keepsOrder(kind, left + missing, total, countBits, lambda)) { best = score; bestFeature = <i32>f; bestBin = bin; bestLeft = left + missing; missingLeft = true; }
    }
  }
  store<f64>(result, bestFeature < 0 ? 0 : best - unsplit);
  store<f64>(result, <f64>bestFeature, 8);
  store<f64>(result, <f64>bestBin, 16);
  store<f64>(result, missingLeft ? 1 : 0, 24);
  store<f64>(result, gradient, 32);
  store<f64>(result, count, 40);
  store<f64>(result, gradientOf(bestLeft, countBits), 48);
  store<f64>(result, countOf(bestLeft, countBits), 56);
}
