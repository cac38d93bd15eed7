import { MISSING_BIN } from './binning';
import { HISTOGRAM_SUMS } from './layout';
import { countOf, gradientOf, hessianOf, minus, none, plus, sumAt } from './sums';

@inline function scoreOf<Sum>(left: Sum, total: Sum, countBits: i64, lambda: f64, minCount: i64): f64 {
  const right = minus<Sum>(total, left), a = gradientOf<Sum>(left, countBits), b = gradientOf<Sum>(right, countBits);
  const allowed = countOf<Sum>(left, countBits) >= minCount && countOf<Sum>(right, countBits) >= minCount;
  return allowed ? (a * a) / (hessianOf<Sum>(left, countBits) + lambda) + (b * b) / (hessianOf<Sum>(right, countBits) + lambda) : 0;
}

/** A kind of 2 is a feature that may only raise the prediction, and 3 one that may only lower it. */
@inline function keepsOrder<Sum>(kind: u8, left: Sum, total: Sum, countBits: i64, lambda: f64): bool {
  if (kind < 2) return true;
  const right = minus<Sum>(total, left);
  const rise = gradientOf<Sum>(right, countBits) / (hessianOf<Sum>(right, countBits) + lambda) - gradientOf<Sum>(left, countBits) / (hessianOf<Sum>(left, countBits) + lambda);
  return kind == 2 ? rise > 0 : rise < 0;
}

@inline function writeTotals<Sum>(address: usize, sum: Sum, countBits: i64): void {
  store<f64>(address, gradientOf<Sum>(sum, countBits));
  store<f64>(address, hessianOf<Sum>(sum, countBits), 8);
  store<f64>(address, <f64>countOf<Sum>(sum, countBits), 16);
}

/** Sorts the bins that hold enough rows by their smoothed mean gradient, into `order`, and gives how many they are. */
function sortCategories<Sum>(sums: usize, countBits: i64, smoothing: f64, order: usize, means: usize): i32 {
  let used = 0;
  for (let bin = 0; bin < 256; bin++) {
    const sum = sumAt<Sum>(sums, bin), hessian = hessianOf<Sum>(sum, countBits);
    if (hessian == 0 || hessian < smoothing / 2) continue;
    const mean = gradientOf<Sum>(sum, countBits) / (hessian + smoothing);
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

function findSplitAs<Sum>(
  histogram: usize, binCounts: usize, kinds: usize, features: usize,
  countBits: i64, lambda: f64, minCount: i64, smoothing: f64, result: usize,
): void {
  let total = none<Sum>();
  for (let bin: usize = 0; bin < 256; bin++) total = plus<Sum>(total, sumAt<Sum>(histogram, bin));
  const unsplit = (gradientOf<Sum>(total, countBits) * gradientOf<Sum>(total, countBits)) / (hessianOf<Sum>(total, countBits) + lambda);
  // The margin keeps rounding from passing for a gain.
  let best = unsplit * (1 + 1e-12), bestFeature = -1, bestBin = 0, bestLeft = none<Sum>(), missingLeft = false;

  for (let f: usize = 0; f < features; f++) {
    const sums = histogram + f * HISTOGRAM_SUMS * sizeof<Sum>(), bins = <i32>load<u8>(binCounts + f);
    const kind = load<u8>(kinds + f);
    if (bins > 0 && kind == 1) {
      // The left side takes up to half of the categories, from either end. Rare and unseen ones stay with the rest.
      const order = result + 112, used = sortCategories<Sum>(sums, countBits, smoothing, order, order + 256);
      for (let end = 0; end < 2; end++) {
        let taken = none<Sum>(), bestSize = 0;
        for (let i = 0; i < (used + 1) >> 1; i++) {
          taken = plus<Sum>(taken, sumAt<Sum>(sums, <usize>load<u8>(order + (end ? used - 1 - i : i))));
          const score = scoreOf<Sum>(taken, total, countBits, lambda, minCount);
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
    const missing = sumAt<Sum>(sums, MISSING_BIN), hasMissing = countOf<Sum>(missing, countBits) > 0;
    let left = none<Sum>();
    for (let bin = 0; bin < bins; bin++) {
      const sum = sumAt<Sum>(sums, bin);
      if (countOf<Sum>(sum, countBits) == 0) continue;
      left = plus<Sum>(left, sum);
      let score = scoreOf<Sum>(left, total, countBits, lambda, minCount);
      if (score > best && keepsOrder<Sum>(kind, left, total, countBits, lambda)) {
        best = score; bestFeature = <i32>f; bestLeft = left;
        // Parting the missing values from all others must hold for any value, however large.
        bestBin = countOf<Sum>(left, countBits) + countOf<Sum>(missing, countBits) == countOf<Sum>(total, countBits) ? bins - 1 : bin;
        // Where training saw no missing value, one joins the larger side.
        missingLeft = !hasMissing && 2 * hessianOf<Sum>(left, countBits) > hessianOf<Sum>(total, countBits);
      }
      if (!hasMissing) continue;
      const withMissing = plus<Sum>(left, missing);
      score = scoreOf<Sum>(withMissing, total, countBits, lambda, minCount);
      if (score > best && keepsOrder<Sum>(kind, withMissing, total, countBits, lambda)) { best = score; bestFeature = <i32>f; bestBin = bin; bestLeft = withMissing; missingLeft = true; }
    }
  }
  store<f64>(result, bestFeature < 0 ? 0 : best - unsplit);
  store<f64>(result, <f64>bestFeature, 8);
  store<f64>(result, <f64>bestBin, 16);
  store<f64>(result, missingLeft ? 1 : 0, 24);
  writeTotals<Sum>(result + 32, total, countBits);
  writeTotals<Sum>(result + 56, bestLeft, countBits);
}

/**
 * Finds a leaf's best split. `binCounts` has a byte for each feature, 0 to pass it over, and `kinds` a 1 for categories. Writes
 * as f64: gain (0 if there is no split), feature, last bin on the left (-1 for a set of categories), whether missing
 * values go left, then gradient, hessian and count of the leaf and of its left child; then a bit for each category that
 * goes left. `result` needs 2,416 bytes.
 */
export function findSplit(
  histogram: usize, binCounts: usize, kinds: usize, features: usize,
  sumBytes: usize, countBits: i32, lambda: f64, minCount: f64, smoothing: f64, result: usize,
): void {
  if (sumBytes == 16) findSplitAs<v128>(histogram, binCounts, kinds, features, countBits, lambda, <i64>minCount, smoothing, result);
  else findSplitAs<i64>(histogram, binCounts, kinds, features, countBits, lambda, <i64>minCount, smoothing, result);
}
