// A row's key is two 32-bit words, which take in one 8-byte value after another. src/data/key-hasher.ts has the same
// step for one row. These work four rows at a time, so the arrays need room for three more.

const MISSING: u64 = 0x7ff800017ff80001;

@inline function mix(x: v128): v128 {
  x = i32x4.mul(v128.xor(x, i32x4.shr_u(x, 16)), i32x4.splat(0x85ebca6b));
  x = i32x4.mul(v128.xor(x, i32x4.shr_u(x, 13)), i32x4.splat(0xc2b2ae35));
  return v128.xor(x, i32x4.shr_u(x, 16));
}

@inline function absorb(keys: usize, a: v128, b: v128): void {
  const low = v128.shuffle<i32>(a, b, 0, 2, 4, 6), high = v128.shuffle<i32>(a, b, 1, 3, 5, 7);
  const p = load<v128>(keys), q = load<v128>(keys, 16);
  const first = mix(i32x4.add(v128.xor(v128.shuffle<i32>(p, q, 0, 2, 4, 6), low), i32x4.mul(high, i32x4.splat(0x9e3779b1))));
  const second = i32x4.add(mix(v128.xor(v128.shuffle<i32>(p, q, 1, 3, 5, 7), high)), first);
  store<v128>(keys, v128.shuffle<i32>(second, first, 0, 4, 1, 5));
  store<v128>(keys, v128.shuffle<i32>(second, first, 2, 6, 3, 7), 16);
}

/** Minus zero is zero, and all NaNs are one. */
@inline function bitsOf(x: v128): v128 {
  return v128.bitselect(v128.and(x, f64x2.ne(x, f64x2.splat(0))), i64x2.splat(MISSING), f64x2.eq(x, x));
}

@inline function isLong(x: v128): v128 {
  return f64x2.gt(f64x2.abs(x), f64x2.splat(f64.MAX_SAFE_INTEGER));
}

/** Says whether some value is too long for a double to hold it exactly. */
export function absorbNumbers(keys: usize, values: usize, rows: usize): bool {
  let long = i64x2.splat(0);
  for (let at: usize = 0; at < rows << 3; at += 32) {
    const a = load<v128>(values + at), b = load<v128>(values + at, 16);
    long = v128.or(long, v128.or(isLong(a), isLong(b)));
    absorb(keys + at, bitsOf(a), bitsOf(b));
  }
  return v128.any_true(long);
}

@inline function wordsOf(words: usize, code: f64): u64 {
  return code >= 0 ? load<u64>(words + (<usize><i32>code << 3)) : MISSING;
}

/** `codes` are doubles: positions in `words`, which has each label's hash, or else -1 or NaN for a missing value. */
export function absorbCodes(keys: usize, codes: usize, words: usize, rows: usize): void {
  for (let at: usize = 0; at < rows << 3; at += 32) {
    const p = codes + at;
    absorb(
      keys + at,
      i64x2(wordsOf(words, load<f64>(p)), wordsOf(words, load<f64>(p, 8))),
      i64x2(wordsOf(words, load<f64>(p, 16)), wordsOf(words, load<f64>(p, 24))),
    );
  }
}
