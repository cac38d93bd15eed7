// One hash table for millions of keys would miss the cache on every row. So each piece of the rows is first sorted into
// buckets by its keys' highest bits, and then each bucket gets a small table of its own.
import { isShared, shareWork, sharedIfLarge, wordsFor, type SharedJob } from './key-team.js';

const PIECE_ROWS = 65_536;
const BUCKET_ROWS = 16_384;
/** With more, a piece would have too few rows in each. */
const MAX_BUCKET_BITS = 11;
/** A sorted entry is a key's two words, and its row. */
const ENTRY = 3;

export interface NumberingJob extends SharedJob {
  kind: 'sort' | 'match';
  bits: number;
  entries: Int32Array;
  /** For each piece, where each of its buckets starts among the entries, and where the last one ends. */
  starts: Int32Array;
  /** For a row that repeats a key, the first row that has it, plus one. */
  firsts: Int32Array;
}

export function sortPiece({ keys, bits, entries, starts }: NumberingJob, piece: number): void {
  const from = piece * PIECE_ROWS;
  const to = Math.min(keys.length >>> 1, from + PIECE_ROWS);
  const buckets = 1 << bits;
  const shift = 32 - bits;
  const next = new Int32Array(buckets + 1);
  for (let row = from; row < to; row++) next[(keys[row * 2] >>> shift) + 1]++;
  next[0] = from;
  for (let bucket = 0; bucket < buckets; bucket++) next[bucket + 1] += next[bucket];
  starts.set(next, piece * (buckets + 1));
  for (let row = from; row < to; row++) {
    const word = keys[row * 2];
    const at = next[word >>> shift]++ * ENTRY;
    entries[at] = word;
    entries[at + 1] = keys[row * 2 + 1];
    entries[at + 2] = row;
  }
}

let table = new Int32Array();

/** Slots hold an entry's number plus one. A bucket's entries are in the order of their rows, so the first one stays. */
function matchRun(entries: Int32Array, from: number, to: number, slots: Int32Array, firsts: Int32Array): void {
  const mask = slots.length - 1;
  for (let entry = from; entry < to; entry++) {
    const first = entries[entry * ENTRY];
    for (let slot = first & mask; ; slot = (slot + 1) & mask) {
      const other = slots[slot] - 1;
      if (other < 0) {
        slots[slot] = entry + 1;
        break;
      }
      if (entries[other * ENTRY] === first && entries[other * ENTRY + 1] === entries[entry * ENTRY + 1]) {
        firsts[entries[entry * ENTRY + 2]] = entries[other * ENTRY + 2] + 1;
        break;
      }
    }
  }
}

export function matchBucket({ bits, entries, starts, firsts }: NumberingJob, bucket: number): void {
  const stride = (1 << bits) + 1;
  let rows = 0;
  for (let at = bucket; at < starts.length; at += stride) rows += starts[at + 1] - starts[at];
  // A sparse table spares most rows a second look. A bucket that is far too full has copies, which take no slots.
  const size = 2 ** Math.ceil(Math.log2(rows * (rows > 8 * BUCKET_ROWS ? 1.5 : 4) + 2));
  if (table.length < size && size <= 8 * BUCKET_ROWS) table = new Int32Array(size);
  const slots = size <= table.length ? table.subarray(0, size).fill(0) : new Int32Array(size);
  for (let at = bucket; at < starts.length; at += stride) matchRun(entries, starts[at], starts[at + 1], slots, firsts);
}

/** Turns `firsts` into numbers, in place, and gives how many there are. */
function numberInOrder(firsts: Int32Array): number {
  let size = 0;
  for (let row = 0; row < firsts.length; row++) firsts[row] = firsts[row] === 0 ? size++ : firsts[firsts[row] - 1];
  return size;
}

function joined(lists: Int32Array[]): Int32Array {
  const keys = sharedIfLarge(lists.reduce((sum, list) => sum + list.length, 0));
  lists.reduce((at, list) => (keys.set(list, at), at + list.length), 0);
  return keys;
}

/** Gives equal keys one number, from 0 up in the order that they come, across all the lists. */
export function numberKeys(...lists: Int32Array[]): { ids: Int32Array[]; size: number } {
  const keys = lists.length === 1 && isShared(lists[0]) ? lists[0] : joined(lists);
  const rows = keys.length / 2;
  const pieces = Math.ceil(rows / PIECE_ROWS);
  const bits = Math.max(1, Math.min(MAX_BUCKET_BITS, Math.ceil(Math.log2(rows / BUCKET_ROWS))));
  const [entries, starts, firsts] = [rows * ENTRY, pieces * ((1 << bits) + 1), rows].map((length) =>
    wordsFor(isShared(keys), length),
  );
  const job = { keys, bits, entries, starts, firsts };
  Array.from(shareWork<NumberingJob>({ ...job, kind: 'sort', pieces }, sortPiece));
  Array.from(shareWork<NumberingJob>({ ...job, kind: 'match', pieces: 1 << bits }, matchBucket));
  const size = numberInOrder(firsts);
  let at = 0;
  return { ids: lists.map((list) => firsts.subarray(at, (at += list.length / 2))), size };
}
