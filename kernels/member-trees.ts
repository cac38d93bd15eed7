// Grows the trees of a blend's members. A row's statistic is four f32: three gradients, and then the hessian.
// A test is one u32 of feature, low and width. A row goes left where its bin less `low`, modulo 256, is at most `width`.

/** A grid takes 256 bins to a few slots. After that table come each slot's last bin, and the count of slots. */
const LAST_BINS: usize = 256;
const SLOT_COUNT: usize = 256 + 127;
/** For each of the four features of a pass, as i32: bins' address, grid's address, feature, and its kind. */
const PLAN_BYTES: usize = 16;
const CATEGORIES = 1, INCREASING = 2;

/** Sums four features' histograms. Each node has `4 × slots` statistics, and slot 0 is for blanks. */
export function sumSlots(plan: usize, list: usize, count: usize, nodes: usize, statistics: usize, histograms: usize, slots: usize, nodeCount: usize): void {
  const b0 = load<usize>(plan), b1 = load<usize>(plan, 16), b2 = load<usize>(plan, 32), b3 = load<usize>(plan, 48);
  const g0 = load<usize>(plan, 4), g1 = load<usize>(plan, 20), g2 = load<usize>(plan, 36), g3 = load<usize>(plan, 52);
  const stride = slots << 4, end = list + (count << 2);
  memory.fill(histograms, 0, nodeCount * (stride << 2));
  for (let at = list; at < end; at += 4) {
    const row = load<usize>(at), rowSums = load<v128>(statistics + (row << 4));
    const node = histograms + <usize>load<u8>(nodes + row) * (stride << 2);
    let p = node + (<usize>load<u8>(g0 + <usize>load<u8>(b0 + row)) << 4);
    store<v128>(p, f32x4.add(load<v128>(p), rowSums));
    p = node + stride + (<usize>load<u8>(g1 + <usize>load<u8>(b1 + row)) << 4);
    store<v128>(p, f32x4.add(load<v128>(p), rowSums));
    p = node + 2 * stride + (<usize>load<u8>(g2 + <usize>load<u8>(b2 + row)) << 4);
    store<v128>(p, f32x4.add(load<v128>(p), rowSums));
    p = node + 3 * stride + (<usize>load<u8>(g3 + <usize>load<u8>(b3 + row)) << 4);
    store<v128>(p, f32x4.add(load<v128>(p), rowSums));
  }
}

@inline function hessianOf(sum: v128): f32 {
  return f32x4.extract_lane(sum, 3);
}

@inline function scoreOf(sum: v128, lambda: f32): f32 {
  const squares = f32x4.mul(sum, sum);
  return (f32x4.extract_lane(squares, 0) + f32x4.extract_lane(squares, 1) + f32x4.extract_lane(squares, 2)) / (hessianOf(sum) + lambda);
}

@inline function addGain(at: usize, left: v128, total: v128, unsplit: f32, lambda: f32, least: f32, kind: i32): void {
  const right = f32x4.sub(total, left);
  if (kind > CATEGORIES) {
    const rises = f32x4.extract_lane(right, 0) * (hessianOf(left) + lambda) > f32x4.extract_lane(left, 0) * (hessianOf(right) + lambda);
    if (rises != (kind == INCREASING)) return;
  }
  if (hessianOf(left) >= least && hessianOf(right) >= least)
    store<f32>(at, load<f32>(at) + scoreOf(left, lambda) + scoreOf(right, lambda) - unsplit);
}

/** Adds to `gains`, which has three for each slot: all up to it go left; those and the blanks do; it alone does. */
function addGains(sums: usize, used: usize, kind: i32, lambda: f32, least: f32, gains: usize): void {
  const blanks = load<v128>(sums), hasBlanks = hessianOf(blanks) > 0;
  let total = blanks;
  for (let slot: usize = 1; slot <= used; slot++) total = f32x4.add(total, load<v128>(sums + (slot << 4)));
  if (hessianOf(total) < 2 * least) return;
  const unsplit = scoreOf(total, lambda);
  let left = f32x4.splat(0);
  for (let slot: usize = 1; slot <= used; slot++) {
    const slotSums = load<v128>(sums + (slot << 4)), at = gains + slot * 12;
    left = f32x4.add(left, slotSums);
    addGain(at, left, total, unsplit, lambda, least, kind);
    if (hasBlanks) addGain(at + 4, f32x4.add(left, blanks), total, unsplit, lambda, least, kind);
    if (kind == CATEGORIES) addGain(at + 8, slotSums, total, unsplit, lambda, least, kind);
  }
}

@inline function testOf(feature: u32, grid: usize, slot: usize, way: usize): u32 {
  const last = <u32>load<u8>(grid + LAST_BINS + slot);
  if (way == 0) return (feature << 16) | last;
  if (way == 1) return (feature << 16) | 0xff00 | (last + 1);
  const first = slot == 1 ? 0 : <u32>load<u8>(grid + LAST_BINS + slot - 1) + 1;
  return (feature << 16) | (first << 8) | (last - first);
}

/** A number from -1 to 1. */
@inline function jitter(seed: u32): f32 {
  seed = (seed ^ (seed >> 16)) * 0x85ebca6b;
  seed = (seed ^ (seed >> 13)) * 0xc2b2ae35;
  return <f32><i32>(seed ^ (seed >> 16)) / <f32>2147483648;
}

/**
 * Improves each node's best split with the first `features` of the plan. `best` has for each node, as f32, the gain
 * with its noise and without; and then the test. A symmetric level has one split for all its nodes, which is the first's.
 */
export function searchSlots(
  plan: usize, features: usize, histograms: usize, slots: usize, nodes: usize, symmetric: bool,
  lambda: f32, least: f32, noise: f32, seed: u32, gains: usize, best: usize,
): void {
  for (let i: usize = 0; i < features; i++) {
    const entry = plan + i * PLAN_BYTES, grid = load<usize>(entry, 4), feature = load<u32>(entry, 8);
    const used = <usize>load<u8>(grid + SLOT_COUNT);
    for (let node: usize = 0; node < nodes; node++) {
      addGains(histograms + (((node << 2) + i) * slots << 4), used, load<i32>(entry, 12), lambda, least, gains);
      if (symmetric && node < nodes - 1) continue;
      let most: f32 = 0, first: usize = 0, last: usize = 0;
      for (let option: usize = 3; option < (used + 1) * 3; option++) {
        const gain = load<f32>(gains + (option << 2));
        store<f32>(gains + (option << 2), 0);
        if (gain > most) { most = gain; first = option; last = option; }
        else if (gain == most && option == last + 3) last = option;
      }
      const noisy = most * (1 + noise * jitter(seed + feature * 0x9e3779b9 + <u32>node * 0x7f4a7c15));
      const at = best + (symmetric ? 0 : node * 12);
      if (!(noisy > load<f32>(at))) continue;
      store<f32>(at, noisy);
      store<f32>(at, most, 4);
      // Empty slots tie, and the cut goes in the middle of them.
      store<u32>(at, testOf(feature, grid, (first / 3 + last / 3) >> 1, first % 3), 8);
    }
  }
}

/** Takes each row from its node of one level to its node of the next. `bins` has each feature's rows in turn. */
export function descend(bins: usize, rows: usize, tests: usize, nodes: usize): void {
  for (let row: usize = 0; row < rows; row++) {
    const node = <u32>load<u8>(nodes + row), test = load<u32>(tests + (<usize>node << 2));
    const bin = <u32>load<u8>(bins + <usize>(test >> 16) * rows + row);
    store<u8>(nodes + row, <u8>(2 * node + <u32>(((bin - (test >> 8)) & 255) > (test & 255))));
  }
}
