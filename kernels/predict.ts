// A tree is a stack program, children before parents. Each step leaves, for every row of the block, the leaf that it
// would reach from that node. Leaves are numbered from left to right, so "right if it goes right, else left" is a max.

import { PREDICT_ROWS } from './layout';

const LEFT_IS_LEAF = 1, RIGHT_IS_LEAF = 2, BY_SET = 4;

/** From plain bins, makes the signed ones that SIMD compares cheaply: with missing values highest, and with them lowest. */
export function prepareBins(high: usize, low: usize): void {
  const sign = i8x16.splat(-128), missing = i8x16.splat(-1);
  for (let r: usize = 0; r < PREDICT_ROWS; r += 16) {
    const bins = load<v128>(high + r);
    store<v128>(high + r, v128.xor(bins, sign));
    store<v128>(low + r, v128.xor(v128.andnot(bins, i8x16.eq(bins, missing)), sign));
  }
}

@inline function choose(bins: v128, threshold: v128, left: v128, right: v128): v128 {
  return i8x16.max_u(left, v128.and(i8x16.gt_s(bins, threshold), right));
}

/**
 * Writes 1 for each row whose category goes right, and else 0. A split is 40 bytes: u32 address of its plain bins, four
 * unused, and a bit for each bin that goes left.
 */
function testSet(split: usize, sides: usize): void {
  const bins = <usize>load<u32>(split), low = load<v128>(split, 8), high = load<v128>(split, 24);
  const bits = i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0);
  for (let r: usize = 0; r < PREDICT_ROWS; r += 16) {
    const bin = load<v128>(bins + r), at = i8x16.shr_u(bin, 3);
    const byte = v128.or(i8x16.swizzle(low, at), i8x16.swizzle(high, i8x16.sub(at, i8x16.splat(16))));
    const goesLeft = v128.and(byte, i8x16.swizzle(bits, v128.and(bin, i8x16.splat(7))));
    store<v128>(sides + r, v128.and(i8x16.eq(goesLeft, i8x16.splat(0)), i8x16.splat(1)));
  }
}

@inline function runStep(step: usize, bins: usize, out: usize, kind: i32): void {
  const threshold = v128.load8_splat(step, 4), left = v128.load8_splat(step, 6), right = v128.load8_splat(step, 7);
  const leftIsLeaf = (kind & LEFT_IS_LEAF) != 0, rightIsLeaf = (kind & RIGHT_IS_LEAF) != 0;
  const rights = leftIsLeaf ? out : out + PREDICT_ROWS;
  for (let r: usize = 0; r < PREDICT_ROWS; r += 64) {
    const b = bins + r, o = out + r, q = rights + r;
    store<v128>(o, choose(load<v128>(b), threshold, leftIsLeaf ? left : load<v128>(o), rightIsLeaf ? right : load<v128>(q)));
    store<v128>(o, choose(load<v128>(b, 16), threshold, leftIsLeaf ? left : load<v128>(o, 16), rightIsLeaf ? right : load<v128>(q, 16)), 16);
    store<v128>(o, choose(load<v128>(b, 32), threshold, leftIsLeaf ? left : load<v128>(o, 32), rightIsLeaf ? right : load<v128>(q, 32)), 32);
    store<v128>(o, choose(load<v128>(b, 48), threshold, leftIsLeaf ? left : load<v128>(o, 48), rightIsLeaf ? right : load<v128>(q, 48)), 48);
  }
}

@inline function leafValue(leaves: usize, id: u8): f64 {
  return load<f64>(leaves + (<usize>id << 3));
}

/**
 * Adds each tree's leaf to `sums`. `sizes` has each tree's number of steps as u32. A step is 8 bytes: u32 address of its
 * bins, signed threshold, kind, left leaf, right leaf. By a set, the address is its split's, and the threshold 0.
 */
export function predictBlock(sizes: usize, trees: usize, steps: usize, leaves: usize, stack: usize, sides: usize, sums: usize): void {
  for (let tree: usize = 0; tree < trees; tree++) {
    const size = <usize>load<u32>(sizes + (tree << 2));
    if (size == 0) memory.fill(stack, 0, PREDICT_ROWS);
    let top = stack - PREDICT_ROWS;
    for (const end = steps + (size << 3); steps < end; steps += 8) {
      const flags = load<u8>(steps, 5), kind = flags & ~BY_SET;
      let bins = <usize>load<u32>(steps);
      if (flags & BY_SET) { testSet(bins, sides); bins = sides; }
      if (kind == 3) { top += PREDICT_ROWS; runStep(steps, bins, top, 3); }
      else if (kind == 0) { top -= PREDICT_ROWS; runStep(steps, bins, top, 0); }
      else if (kind == 1) runStep(steps, bins, top, 1);
      else runStep(steps, bins, top, 2);
    }
    for (let r: usize = 0; r < PREDICT_ROWS; r += 4) {
      const id = stack + r, p = sums + (r << 3);
      store<f64>(p, load<f64>(p) + leafValue(leaves, load<u8>(id)));
      store<f64>(p, load<f64>(p, 8) + leafValue(leaves, load<u8>(id, 1)), 8);
      store<f64>(p, load<f64>(p, 16) + leafValue(leaves, load<u8>(id, 2)), 16);
      store<f64>(p, load<f64>(p, 24) + leafValue(leaves, load<u8>(id, 3)), 24);
    }
    leaves += (size + 1) << 3;
  }
}
