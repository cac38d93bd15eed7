// Which rows are the same, given a key of two 32-bit words for each.

/** No export is appended more often than this. A row with more copies is a common one. */
const MAX_LOADS = 8;

/** Gives equal keys one number, from 0 up, across all the lists. */
export function numberKeys(...lists: Int32Array[]): { ids: Int32Array[]; size: number } {
  const rows = lists.reduce((sum, keys) => sum + keys.length / 2, 0);
  const mask = 2 ** Math.ceil(Math.log2(rows * 1.5 + 2)) - 1;
  const slots = new Int32Array(mask + 1).fill(-1);
  const distinct = new Int32Array(rows * 2);
  let size = 0;
  const ids = lists.map((keys) => {
    const own = new Int32Array(keys.length / 2);
    for (let row = 0; row < own.length; row++) {
      const first = keys[row * 2];
      const second = keys[row * 2 + 1];
      let slot = first & mask;
      let id = slots[slot];
      while (id >= 0 && (distinct[id * 2] !== first || distinct[id * 2 + 1] !== second)) {
        slot = (slot + 1) & mask;
        id = slots[slot];
      }
      if (id < 0) {
        id = slots[slot] = size++;
        distinct[id * 2] = first;
        distinct[id * 2 + 1] = second;
      }
      own[row] = id;
    }
    return own;
  });
  return { ids, size };
}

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
export function repeatsOf(counts: Int32Array): Repeats {
  const f = new Array<number>(MAX_LOADS + 2).fill(0);
  let rows = 0;
  for (const count of counts) {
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

export function findCopies(keys: Int32Array): Copies {
  const { ids, size } = numberKeys(keys);
  return { ids: ids[0], distinct: size, repeats: repeatsOf(countIds(ids[0], size)) };
}

/** Whether a key tells most rows apart. */
export function isTelling({ ids, distinct, repeats }: Copies): boolean {
  return repeats !== 'natural' || distinct >= 0.8 * ids.length;
}
