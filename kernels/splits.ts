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

/**
 * Finds a leaf's best split. `binCounts` has a byte for each feature. Writes as f64: gain (0 if there is no split),
 * feature, last bin on the left, whether missing values go left, then gradient and count of the leaf and of its left child.
 */
export function findSplit(
  histogram: usize, binCounts: usize, features: usize, bits: i32, lambda: f64, minCount: f64, result: usize,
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
    const missing = load<i64>(sums + (<usize>MISSING_BIN << 3));
    let left: i64 = 0;
    for (let bin = 0; bin < bins; bin++) {
      const sum = load<i64>(sums + (<usize>bin << 3));
      if (sum == 0) continue;
      left += sum;
      let score = scoreOf(left, total, countBits, lambda, minCount);
      if (score > best) {
        best = score; bestFeature = <i32>f; bestLeft = left;
        // Parting the missing values from all others must hold for any value, however large.
        bestBin = left + missing == total ? bins - 1 : bin;
        // Where training saw no missing value, one joins the larger side.
        missingLeft = missing == 0 && 2 * countOf(left, countBits) > count;
      }
      if (missing == 0) continue;
      score = scoreOf(left + missing, total, countBits, lambda, minCount);
      if (score > best) { best = score; bestFeature = <i32>f; bestBin = bin; bestLeft = left + missing; missingLeft = true; }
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
