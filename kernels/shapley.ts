// Exact Shapley values of trees, by Gauss-Legendre quadrature of each path's polynomial (Linear TreeShap, Yu and others 2022).
// A tree is its edges in preorder. Each has, as i32: the edge above, the last edge above it with the same feature, its
// feature, its leaf, its flags and where its set is; then as f64 its threshold, and its feature's share of the rows so far.
// Edges count from 1 within a tree, and 0 is none. src/ml/explain/tree-shapley.ts writes them.

const EDGE_BYTES: usize = 40;
const IS_LEFT = 1, BLANK_LEFT = 2;
/** Whether a row follows all edges of a feature so far, has just left them, or left them earlier. */
const FOLLOWS: usize = 0, LEAVES: usize = 1, HAS_LEFT: usize = 2;

@inline function goesLeft(edge: usize, value: f64, sets: usize): bool {
  const setAt = load<i32>(edge, 20);
  if (setAt < 0) return value <= load<f64>(edge, 24) || (value != value && (load<i32>(edge, 16) & BLANK_LEFT) != 0);
  const bin = value != value ? 255 : <i32>max<f64>(0, min<f64>(254, ceil<f64>(value - 0.5)));
  return (load<u8>(sets + setAt + (bin >> 3)) & (1 << (bin & 7))) != 0;
}

/** For each edge, state and pair of points: the factor on the path's polynomial, and the weight of what lies below. */
function writeTables(edges: usize, count: usize, points: usize, pairs: usize, tables: usize): void {
  const one = f64x2.splat(1);
  for (let e: usize = 1; e <= count; e++) {
    const edge = edges + (e - 1) * EDGE_BYTES, earlier = load<usize>(edge, 4);
    const share = f64x2.splat(load<f64>(edge, 32));
    const before = earlier ? f64x2.splat(load<f64>(edges + (earlier - 1) * EDGE_BYTES, 32)) : one;
    for (let p: usize = 0; p < pairs; p++) {
      const t = load<v128>(points + (p << 5)), weight = load<v128>(points + (p << 5), 16), rest = f64x2.sub(one, t);
      const now = f64x2.add(t, f64x2.mul(rest, share)), then = f64x2.add(t, f64x2.mul(rest, before));
      const credited = f64x2.div(f64x2.sub(one, before), then), at = tables + ((e * 3 * pairs + p) << 5), stride = pairs << 5;
      store<v128>(at, f64x2.div(now, then));
      store<v128>(at, f64x2.mul(weight, f64x2.sub(f64x2.div(f64x2.sub(one, share), now), credited)), 16);
      store<v128>(at + stride, f64x2.div(f64x2.mul(rest, share), then));
      store<v128>(at + stride, f64x2.neg(f64x2.mul(weight, f64x2.add(f64x2.div(one, rest), credited))), 16);
      store<v128>(at + 2 * stride, f64x2.div(share, before));
      store<v128>(at + 2 * stride, f64x2.splat(0), 16);
    }
  }
}

/**
 * Adds one tree's values to `effects`. That and `values` lie row by row. `points` has two points and then their two
 * weights, for each pair. `work` has room for two vectors for each edge and pair.
 */
export function addShapley(
  edges: usize, count: usize, leaves: usize, sets: usize, points: usize, pairs: usize,
  values: usize, effects: usize, rows: usize, features: usize, tables: usize, states: usize, work: usize,
): void {
  writeTables(edges, count, points, pairs, tables);
  const stride = pairs << 5, zero = f64x2.splat(0);
  for (let p: usize = 0; p < stride; p += 32) store<v128>(work + p, f64x2.splat(1));
  store<u8>(states, <u8>FOLLOWS);
  for (let row: usize = 0; row < rows; row++) {
    const rowOffset = (row * features) << 3;
    for (let e: usize = 1, edge = edges; e <= count; e++, edge += EDGE_BYTES) {
      const isOff = goesLeft(edge, load<f64>(values + rowOffset + (load<usize>(edge, 8) << 3)), sets) != ((load<i32>(edge, 16) & IS_LEFT) != 0);
      const state = select<usize>(HAS_LEFT, <usize>isOff * LEAVES, load<u8>(states + load<usize>(edge, 4)) != FOLLOWS);
      store<u8>(states + e, <u8>state);
      const table = tables + (e * 3 + state) * stride, above = work + load<usize>(edge) * stride, at = work + e * stride;
      const leaf = load<i32>(edge, 12), value = leaf < 0 ? zero : f64x2.splat(load<f64>(leaves + (<usize>leaf << 3)));
      for (let p: usize = 0; p < stride; p += 32) {
        const path = f64x2.mul(load<v128>(above + p), load<v128>(table + p));
        store<v128>(at + p, path);
        store<v128>(at + p, f64x2.mul(path, value), 16);
      }
    }
    for (let e = count, edge = edges + (count - 1) * EDGE_BYTES; e > 0; e--, edge -= EDGE_BYTES) {
      const table = tables + (e * 3 + <usize>load<u8>(states + e)) * stride;
      const above = work + load<usize>(edge) * stride, at = work + e * stride;
      let sum = zero;
      for (let p: usize = 0; p < stride; p += 32) {
        const below = load<v128>(at + p, 16);
        sum = f64x2.add(sum, f64x2.mul(below, load<v128>(table + p, 16)));
        store<v128>(above + p, f64x2.add(load<v128>(above + p, 16), below), 16);
      }
      const effect = effects + rowOffset + (load<usize>(edge, 8) << 3);
      store<f64>(effect, load<f64>(effect) + f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1));
    }
  }
}
