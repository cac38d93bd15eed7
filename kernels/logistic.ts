// Two classes, four rows at a time. The arithmetic is plain IEEE, so it gives the same bits on every machine.

/** e to the power of x, for x from -87 to 0, within two units in the last place. */
@inline function exp(x: v128): v128 {
  const n = f32x4.nearest(f32x4.mul(x, f32x4.splat(1.44269504)));
  // ln 2 in two parts, of which the first multiplies exactly.
  const r = f32x4.add(f32x4.sub(x, f32x4.mul(n, f32x4.splat(0.693359375))), f32x4.mul(n, f32x4.splat(2.12194440e-4)));
  let p = f32x4.add(f32x4.mul(r, f32x4.splat(1.0 / 5040)), f32x4.splat(1.0 / 720));
  p = f32x4.add(f32x4.mul(p, r), f32x4.splat(1.0 / 120));
  p = f32x4.add(f32x4.mul(p, r), f32x4.splat(1.0 / 24));
  p = f32x4.add(f32x4.mul(p, r), f32x4.splat(1.0 / 6));
  p = f32x4.add(f32x4.mul(p, r), f32x4.splat(0.5));
  p = f32x4.add(f32x4.add(f32x4.mul(f32x4.mul(p, r), r), r), f32x4.splat(1));
  // Adding 1.5 × 2^23 leaves the whole number n in the low bits.
  return i32x4.add(p, i32x4.shl(f32x4.add(n, f32x4.splat(12582912)), 23));
}

/** Writes the weighted negative gradients and the hessians. Rows of the fold `heldOut`, and the padding, get none. */
export function logisticGradients(
  labels: usize, predictions: usize, weights: usize, folds: usize, heldOut: i32, gradients: usize, hessians: usize, rows: usize,
): void {
  const one = f32x4.splat(1), held = i32x4.splat(heldOut);
  for (let r: usize = 0; r < rows; r += 4) {
    const at = r << 2, score = load<v128>(predictions + at);
    const fold = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(folds + r)));
    const weight = v128.andnot(load<v128>(weights + at), i32x4.eq(fold, held));
    // Much lower, and products would become subnormal, which is slow.
    const odds = exp(f32x4.neg(f32x4.pmin(f32x4.abs(score), f32x4.splat(60))));
    const likely = f32x4.div(one, f32x4.add(one, odds)), unlikely = f32x4.mul(odds, likely);
    const isSecond = f32x4.eq(load<v128>(labels + at), one);
    const miss = v128.bitselect(likely, unlikely, v128.xor(isSecond, f32x4.ge(score, f32x4.splat(0))));
    store<v128>(gradients + at, f32x4.mul(v128.bitselect(miss, f32x4.neg(miss), isSecond), weight));
    store<v128>(hessians + at, f32x4.mul(f32x4.pmax(f32x4.mul(likely, unlikely), f32x4.splat(1e-12)), weight));
  }
}
