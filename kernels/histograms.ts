import { FEATURE_STRIDE, HISTOGRAM_STRIDE } from './layout';

// Offsets are literal, because only those fold into the instruction: multiples of the two strides.
@inline function addRow(histogram: usize, bins: usize, statistic: i64, features: i32): void {
  let p = histogram + (<usize>load<u8>(bins) << 3);
  store<i64>(p, load<i64>(p) + statistic);
  if (features == 1) return;
  p = histogram + (<usize>load<u8>(bins, 16448) << 3);
  store<i64>(p, load<i64>(p, 2112) + statistic, 2112);
  if (features == 2) return;
  p = histogram + (<usize>load<u8>(bins, 32896) << 3);
  store<i64>(p, load<i64>(p, 4224) + statistic, 4224);
  p = histogram + (<usize>load<u8>(bins, 49344) << 3);
  store<i64>(p, load<i64>(p, 6336) + statistic, 6336);
  if (features == 4) return;
  p = histogram + (<usize>load<u8>(bins, 65792) << 3);
  store<i64>(p, load<i64>(p, 8448) + statistic, 8448);
  p = histogram + (<usize>load<u8>(bins, 82240) << 3);
  store<i64>(p, load<i64>(p, 10560) + statistic, 10560);
  p = histogram + (<usize>load<u8>(bins, 98688) << 3);
  store<i64>(p, load<i64>(p, 12672) + statistic, 12672);
  p = histogram + (<usize>load<u8>(bins, 115136) << 3);
  store<i64>(p, load<i64>(p, 14784) + statistic, 14784);
}

@inline function addAll(histogram: usize, bins: usize, statistics: usize, rows: usize, features: i32): void {
  for (let r: usize = 0; r < rows; r++) addRow(histogram, bins + r, load<i64>(statistics + (r << 3)), features);
}

/** Adds every row of a block to one histogram, up to eight features a pass. */
export function sumAll(histogram: usize, bins: usize, features: usize, statistics: usize, rows: usize): void {
  for (let f: usize = 0; f < features; ) {
    const h = histogram + f * HISTOGRAM_STRIDE, b = bins + f * FEATURE_STRIDE, left = features - f;
    if (left >= 8) { addAll(h, b, statistics, rows, 8); f += 8; }
    else if (left >= 4) { addAll(h, b, statistics, rows, 4); f += 4; }
    else if (left >= 2) { addAll(h, b, statistics, rows, 2); f += 2; }
    else { addAll(h, b, statistics, rows, 1); f += 1; }
  }
}

/** Lists the marked rows, each as two u32: its number and the offset of its leaf's histogram. Gives the list's end. */
export function listMarked(marks: usize, leafIds: usize, wide: bool, targets: usize, list: usize, rows: usize): usize {
  for (let first: usize = 0; first < rows; first += 64) {
    for (let bits = load<u64>(marks + (first >> 3)); bits; bits &= bits - 1) {
      const r = first + <usize>ctz(bits);
      const id = wide ? <usize>load<u16>(leafIds + (r << 1)) : <usize>load<u8>(leafIds + r);
      store<u32>(list, r);
      store<u32>(list, load<u32>(targets + (id << 2)), 4);
      list += 8;
    }
  }
  return list;
}

@inline function addListed(histograms: usize, bins: usize, statistics: usize, list: usize, end: usize, features: i32): void {
  for (let p = list; p < end; p += 8) {
    const r = <usize>load<u32>(p);
    addRow(histograms + load<u32>(p, 4), bins + r, load<i64>(statistics + (r << 3)), features);
  }
}

export function sumListed(histograms: usize, bins: usize, features: usize, statistics: usize, list: usize, end: usize): void {
  for (let f: usize = 0; f < features; ) {
    const h = histograms + f * HISTOGRAM_STRIDE, b = bins + f * FEATURE_STRIDE, left = features - f;
    if (left >= 8) { addListed(h, b, statistics, list, end, 8); f += 8; }
    else if (left >= 4) { addListed(h, b, statistics, list, end, 4); f += 4; }
    else if (left >= 2) { addListed(h, b, statistics, list, end, 2); f += 2; }
    else { addListed(h, b, statistics, list, end, 1); f += 1; }
  }
}

export function addHistograms(into: usize, other: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) store<v128>(into + at, i64x2.add(load<v128>(into + at), load<v128>(other + at)));
}

export function subtractHistograms(from: usize, other: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) store<v128>(from + at, i64x2.sub(load<v128>(from + at), load<v128>(other + at)));
}
