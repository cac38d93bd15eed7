import { FEATURE_STRIDE, HISTOGRAM_SUMS } from './layout';
import { plus, sumAt } from './sums';

// Offsets are constants, because only those fold into the instruction: multiples of the two strides.
@inline function addRow<Sum>(histogram: usize, bins: usize, statistic: Sum, features: i32): void {
  let p = histogram + (<usize>load<u8>(bins) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p), statistic));
  if (features == 1) return;
  p = histogram + (<usize>load<u8>(bins, 16448) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 264 * sizeof<Sum>()), statistic), 264 * sizeof<Sum>());
  if (features == 2) return;
  p = histogram + (<usize>load<u8>(bins, 32896) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 528 * sizeof<Sum>()), statistic), 528 * sizeof<Sum>());
  p = histogram + (<usize>load<u8>(bins, 49344) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 792 * sizeof<Sum>()), statistic), 792 * sizeof<Sum>());
  if (features == 4) return;
  p = histogram + (<usize>load<u8>(bins, 65792) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 1056 * sizeof<Sum>()), statistic), 1056 * sizeof<Sum>());
  p = histogram + (<usize>load<u8>(bins, 82240) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 1320 * sizeof<Sum>()), statistic), 1320 * sizeof<Sum>());
  p = histogram + (<usize>load<u8>(bins, 98688) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 1584 * sizeof<Sum>()), statistic), 1584 * sizeof<Sum>());
  p = histogram + (<usize>load<u8>(bins, 115136) << alignof<Sum>());
  store<Sum>(p, plus<Sum>(load<Sum>(p, 1848 * sizeof<Sum>()), statistic), 1848 * sizeof<Sum>());
}

@inline function addAll<Sum>(histogram: usize, bins: usize, statistics: usize, rows: usize, features: i32): void {
  for (let r: usize = 0; r < rows; r++) addRow<Sum>(histogram, bins + r, sumAt<Sum>(statistics, r), features);
}

function sumAllAs<Sum>(histogram: usize, bins: usize, features: usize, statistics: usize, rows: usize): void {
  for (let f: usize = 0; f < features; ) {
    const h = histogram + f * HISTOGRAM_SUMS * sizeof<Sum>(), b = bins + f * FEATURE_STRIDE, left = features - f;
    if (left >= 8) { addAll<Sum>(h, b, statistics, rows, 8); f += 8; }
    else if (left >= 4) { addAll<Sum>(h, b, statistics, rows, 4); f += 4; }
    else if (left >= 2) { addAll<Sum>(h, b, statistics, rows, 2); f += 2; }
    else { addAll<Sum>(h, b, statistics, rows, 1); f += 1; }
  }
}

/** Adds every row of a block to one histogram, up to eight features a pass. */
export function sumAll(histogram: usize, bins: usize, features: usize, statistics: usize, sumBytes: usize, rows: usize): void {
  if (sumBytes == 16) sumAllAs<v128>(histogram, bins, features, statistics, rows);
  else sumAllAs<i64>(histogram, bins, features, statistics, rows);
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

@inline function addListed<Sum>(histograms: usize, bins: usize, statistics: usize, list: usize, end: usize, features: i32): void {
  for (let p = list; p < end; p += 8) {
    const r = <usize>load<u32>(p);
    addRow<Sum>(histograms + load<u32>(p, 4), bins + r, sumAt<Sum>(statistics, r), features);
  }
}

function sumListedAs<Sum>(histograms: usize, bins: usize, features: usize, statistics: usize, list: usize, end: usize): void {
  for (let f: usize = 0; f < features; ) {
    const h = histograms + f * HISTOGRAM_SUMS * sizeof<Sum>(), b = bins + f * FEATURE_STRIDE, left = features - f;
    if (left >= 8) { addListed<Sum>(h, b, statistics, list, end, 8); f += 8; }
    else if (left >= 4) { addListed<Sum>(h, b, statistics, list, end, 4); f += 4; }
    else if (left >= 2) { addListed<Sum>(h, b, statistics, list, end, 2); f += 2; }
    else { addListed<Sum>(h, b, statistics, list, end, 1); f += 1; }
  }
}

export function sumListed(histograms: usize, bins: usize, features: usize, statistics: usize, sumBytes: usize, list: usize, end: usize): void {
  if (sumBytes == 16) sumListedAs<v128>(histograms, bins, features, statistics, list, end);
  else sumListedAs<i64>(histograms, bins, features, statistics, list, end);
}

export function addHistograms(into: usize, other: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) store<v128>(into + at, i64x2.add(load<v128>(into + at), load<v128>(other + at)));
}

export function subtractHistograms(from: usize, other: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) store<v128>(from + at, i64x2.sub(load<v128>(from + at), load<v128>(other + at)));
}
