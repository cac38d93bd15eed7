// AssemblyScript, compiled to WebAssembly at build time. Every pointer is an offset that the caller chose.

export const MISSING_BIN: u8 = 255;

@inline function step(cuts: usize, at: usize, x: f64, bytes: usize): usize {
  return at + <usize>(load<f64>(cuts + at + bytes - 8) < x) * bytes;
}

@inline function binOf(at: usize, x: f64): u8 {
  return <u8>(at >> 3) | <u8>(0 - <i32>(x != x));
}

/**
 * Writes for each value how many cuts lie below it, or MISSING_BIN for NaN. `cuts` is padded with infinities to
 * `capacity`, a power of two. Works four values at a time, so both arrays need room for three more.
 */
export function binValues(values: usize, count: usize, cuts: usize, capacity: usize, bins: usize): void {
  for (let i: usize = 0; i < count; i += 4) {
    const p = values + (i << 3);
    const x0 = load<f64>(p), x1 = load<f64>(p, 8), x2 = load<f64>(p, 16), x3 = load<f64>(p, 24);
    let a0: usize = 0, a1: usize = 0, a2: usize = 0, a3: usize = 0;
    for (let bytes = capacity << 2; bytes >= 8; bytes >>= 1) {
      a0 = step(cuts, a0, x0, bytes);
      a1 = step(cuts, a1, x1, bytes);
      a2 = step(cuts, a2, x2, bytes);
      a3 = step(cuts, a3, x3, bytes);
    }
    store<u8>(bins + i, binOf(a0, x0));
    store<u8>(bins + i, binOf(a1, x1), 1);
    store<u8>(bins + i, binOf(a2, x2), 2);
    store<u8>(bins + i, binOf(a3, x3), 3);
  }
}
