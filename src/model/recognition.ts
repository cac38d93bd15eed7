// Which rows of a table a model has seen.
import { countIds, findCopies, numberKeys, type Copies } from '../data/copies.js';
import { positionsWhere } from '../data/row-matching.js';
import { concat } from '../ml/whole-columns.js';
import { fingerprintsLike, type Fingerprints, type Tables } from './fingerprints.js';
import { LABELLED, LEARNED, type TrainingRows } from './training-rows.js';

/** What a model knows of the rows of a table. */
export interface Recognition {
  /** For each row, the flags that it had for the model. 0 for a new one. */
  flags: Uint8Array;
  /** The share of the model's rows that were found. */
  found: number;
  /** The table's own equal rows, by key and then by content. Empty if it has the columns of neither. */
  copies: Copies[];
}

class Matcher {
  readonly flags: Uint8Array;
  readonly isFound: Uint8Array;
  /** The rows to test on come last. */
  private readonly order: Int32Array;

  constructor(
    private readonly old: Uint8Array,
    rows: number,
    test: Int32Array,
  ) {
    this.flags = new Uint8Array(rows);
    this.isFound = new Uint8Array(old.length);
    const isTest = new Uint8Array(rows);
    for (const row of test) if (row >= 0) isTest[row] = 1;
    this.order = concat(
      Int32Array,
      [0, 1].map((side) => positionsWhere(rows, (row) => isTest[row] === side)),
    );
  }

  /** Equal rows are one row, so each gets all that is known of any. */
  asCopies(oldIds: Int32Array, newIds: Int32Array, size: number): void {
    const known = new Uint8Array(size);
    const occurs = countIds(newIds, size);
    oldIds.forEach((id, row) => {
      known[id] |= this.old[row];
      if (occurs[id] > 0) this.isFound[row] = 1;
    });
    newIds.forEach((id, row) => (this.flags[row] |= known[id]));
  }

  /**
   * Equal rows are cases of their own, so each old one stands for one new one. Those that the model learned from are taken
   * to be outside the test rows first, or a table with few distinct rows would leave nothing to test on.
   */
  oneToOne(oldIds: Int32Array, newIds: Int32Array, size: number): void {
    const first = new Int32Array(size).fill(-1);
    const next = new Int32Array(oldIds.length);
    for (const learned of [0, LEARNED]) {
      oldIds.forEach((id, row) => {
        if (this.isFound[row] || (this.old[row] & LEARNED) !== learned) return;
        next[row] = first[id];
        first[id] = row;
      });
    }
    for (const row of this.order) {
      const match = first[newIds[row]];
      if (match < 0 || this.flags[row]) continue;
      first[newIds[row]] = next[match];
      this.flags[row] = this.old[match];
      this.isFound[match] = 1;
    }
  }
}

/**
 * A model knows a row if the key matches, or if the columns that it reads and the label do. `hashesOf` gives the table's
 * fingerprints of a kind, and `test` the positions of the rows that are to be tested on.
 */
export async function recognise(
  rows: TrainingRows,
  size: number,
  hashesOf: (like: Fingerprints) => Promise<Int32Array | undefined> | Int32Array,
  test: Int32Array = new Int32Array(),
): Promise<Recognition> {
  const matcher = new Matcher(rows.flags, size, test);
  const copies: Copies[] = [];
  for (const fingerprints of [rows.key, rows.content]) {
    const hashes = fingerprints && (await hashesOf(fingerprints));
    if (!hashes) continue;
    const isId = rows.hasIds && fingerprints === rows.key;
    const own: Copies = { ...findCopies(hashes), ...(isId && { repeats: 'reloaded' }) };
    copies.push(own);
    const { ids, size: distinct } = numberKeys(fingerprints.hashes, hashes);
    if (own.repeats === 'natural') matcher.oneToOne(ids[0], ids[1], distinct);
    else matcher.asCopies(ids[0], ids[1], distinct);
  }
  const found = matcher.isFound.reduce((sum, one) => sum + one, 0) / Math.max(1, rows.flags.length);
  return { flags: matcher.flags, found, copies };
}

export async function recogniseIn(rows: TrainingRows, tables: Tables, test?: Int32Array): Promise<Recognition> {
  return recognise(rows, await tables.data.count(), (like) => fingerprintsLike(like, tables), test);
}

/** For each of a model's own test rows, whether it is fit to judge on: labelled, and no twin of a row before or in training. */
export async function soundTestRows(
  rows: TrainingRows,
): Promise<{ isSound: Uint8Array; twins: number; copies: Copies[] }> {
  const { flags, copies } = await recognise(rows, rows.flags.length, ({ hashes }) => hashes, rows.test);
  const content = copies.at(-1)!;
  const areCopies = content.repeats !== 'natural' && (rows.content !== undefined || !rows.hasIds);
  const isTaken = new Uint8Array(content.distinct);
  let twins = 0;
  const isSound = Uint8Array.from(rows.test, (row) => {
    if (row < 0) return 1;
    if (!(rows.flags[row] & LABELLED)) return 0;
    if (flags[row] & LEARNED) twins++;
    const isRepeat = areCopies && isTaken[content.ids[row]];
    isTaken[content.ids[row]] = 1;
    return Number(!isRepeat && !(flags[row] & LEARNED));
  });
  return { isSound, twins, copies };
}
