// Which rows are the same, given a key of two 32-bit words for each.
import { numberKeys } from './key-numbers.js';

/** No export is appended more often than this. A row with more copies is a common one. */
const MAX_LOADS = 8;
const SAMPLED_FROM_ROWS = 500_000;
const SAMPLE_STEP = 16;

export function countIds(ids: Int32Array, size: number): Int32Array {
  const counts = new Int32Array(size);
  for (let row = 0; row < ids.length; row++) counts[ids[row]]++;
  return counts;
}

/**
 * Why a table has equal rows.
 * - `reloaded`: some or all of it is there more than once.
 * - `rare`: it has none, or too few to tell why.
 * - `natural`: its values are few enough to meet by chance, as in a list of passengers by class and sex. Each row is a
 *   case of its own.
 */
export type Repeats = 'reloaded' | 'rare' | 'natural';

/**
 * Among rows drawn independently, from any distribution, let f(k) be the number of distinct ones that occur k times. Then
 * k! f(k) is log-convex, by Cauchy and Schwarz: many pairs imply some triples. Loading rows k times makes a peak at k,
 * without the rows at k + 1 that chance would bring along.
 */
function repeatsOf(counts: Int32Array): Repeats {
  const f = new Int32Array(MAX_LOADS + 2);
  let rows = 0;
  for (let id = 0; id < counts.length; id++) {
    const count = counts[id];
    rows += count;
    if (count < f.length) f[count]++;
  }
  for (let k = 2; k <= MAX_LOADS; k++) {
    // Each count is taken about two deviations to the side that speaks for chance.
    const peak = Math.max(0, f[k] - 2 * Math.sqrt(f[k]));
    const [below, above] = [f[k - 1], f[k + 1]].map((count) => count + 2 * Math.sqrt(count) + 3);
    if (peak ** 2 > ((k + 1) / k) * below * above) return 'reloaded';
  }
  const inLargerSets = rows - f[1] - 2 * f[2];
  return f[1] >= rows / 2 && inLargerSets <= 3 ? 'rare' : 'natural';
}

/** A table's rows, with one number for all that are equal. */
export interface Copies {
  ids: Int32Array;
  distinct: number;
  repeats: Repeats;
}

const found = new WeakMap<Int32Array, Copies>();

/** Callers share the answer for one array of keys, so neither may be changed. */
export function findCopies(keys: Int32Array): Copies {
  const known = found.get(keys);
  if (known) return known;
  const { ids, size } = numberKeys(keys);
  const copies = { ids: ids[0], distinct: size, repeats: repeatsOf(countIds(ids[0], size)) };
  found.set(keys, copies);
  return copies;
}

/** Whether a key tells most rows apart. */
export function identifiesRows({ ids, distinct, repeats }: Copies): boolean {
  return repeats !== 'natural' || distinct >= 0.8 * ids.length;
}

/** A sample of the keys, each with all its copies. */
function someKeys(keys: Int32Array): Int32Array {
  const picked: number[] = [];
  for (let at = 0; at < keys.length; at += 2) if (keys[at + 1] % SAMPLE_STEP === 0) picked.push(keys[at], keys[at + 1]);
  return Int32Array.from(picked);
}

/** As `identifiesRows`, by a sample where the table is large. */
export function tellsRowsApart(keys: Int32Array): boolean {
  if (keys.length / 2 < SAMPLED_FROM_ROWS) return identifiesRows(findCopies(keys));
  const sample = someKeys(keys);
  // A sample of the wrong size has missed a very common key, or has hit one.
  const isFair = Math.abs((sample.length * SAMPLE_STEP) / keys.length - 1) < 0.05;
  return identifiesRows(findCopies(isFair ? sample : keys));
}
