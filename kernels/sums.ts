// A `Sum` is a row's statistic, or the sum of many. It is made of integers, which add up to the same in any order, so
// histograms are the same for any number of threads.
// A short one is an i64: the quantised gradient above, and in the low `countBits` a number that is both count and hessian.
// A long one is a v128 of two i64: the hessian above the count, and then the gradient.
// In either, a row that counts has a first u32 above 0.

@inline export function none<Sum>(): Sum {
  if (isVector<Sum>()) return <Sum>i64x2.splat(0);
  else return <Sum>0;
}

@inline export function plus<Sum>(a: Sum, b: Sum): Sum {
  if (isVector<Sum>()) return <Sum>i64x2.add(<v128>a, <v128>b);
  else return <Sum>(<i64>a + <i64>b);
}

@inline export function minus<Sum>(a: Sum, b: Sum): Sum {
  if (isVector<Sum>()) return <Sum>i64x2.sub(<v128>a, <v128>b);
  else return <Sum>(<i64>a - <i64>b);
}

@inline export function sumAt<Sum>(sums: usize, position: usize): Sum {
  return load<Sum>(sums + (position << alignof<Sum>()));
}

@inline export function countOf<Sum>(sum: Sum, countBits: i64): i64 {
  const mask = (<i64>1 << countBits) - 1;
  if (isVector<Sum>()) return i64x2.extract_lane(<v128>sum, 0) & mask;
  else return <i64>sum & mask;
}

@inline export function hessianOf<Sum>(sum: Sum, countBits: i64): f64 {
  if (isVector<Sum>()) return <f64>(i64x2.extract_lane(<v128>sum, 0) >>> countBits);
  else return <f64>countOf<Sum>(sum, countBits);
}

@inline export function gradientOf<Sum>(sum: Sum, countBits: i64): f64 {
  if (isVector<Sum>()) return <f64>i64x2.extract_lane(<v128>sum, 1);
  else return <f64>(<i64>sum >> countBits);
}
