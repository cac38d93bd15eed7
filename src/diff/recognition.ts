// Which rows of a table a model has seen.
import { findCopies, type Copies } from '../data/copies.js';
import { numberKeys } from '../data/key-numbers.js';
import { fingerprintsLike, type Fingerprints, type Tables } from '../model/fingerprints.js';
import { LABELLED, LEARNED, type TrainingRows } from '../model/training-rows.js';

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
  private readonly isFound: Uint8Array;

  constructor(
    private readonly old: Uint8Array,
    rows: number,
    private readonly test: Int32Array,
  ) {
    this.flags = new Uint8Array(rows);
    this.isFound = new Uint8Array(old.length);
  }

  /** Equal rows are one row, so each gets all that is known of any. */
  asCopies(oldIds: Int32Array, newIds: Int32Array, size: number): void {
    const { old, flags, isFound } = this;
    const known = new Uint8Array(size);
    const occurs = new Uint8Array(size);
    for (let row = 0; row < oldIds.length; row++) known[oldIds[row]] |= old[row];
    for (let row = 0; row < newIds.length; row++) {
      flags[row] |= known[newIds[row]];
      occurs[newIds[row]] = 1;
    }
    for (let row = 0; row < oldIds.length; row++) isFound[row] |= occurs[oldIds[row]];
  }

  /**
   * Equal rows are cases of their own, so each old one stands for one new one. Those that the model learned from are taken
   * to be outside the test rows first, or a table with few distinct rows would leave nothing to test on.
   */
  oneToOne(oldIds: Int32Array, newIds: Int32Array, size: number): void {
    const { old, flags, isFound, test } = this;
    const first = new Int32Array(size).fill(-1);
    const next = new Int32Array(oldIds.length);
    for (const learned of [0, LEARNED]) {
      for (let row = 0; row < oldIds.length; row++) {
        if (isFound[row] || (old[row] & LEARNED) !== learned) continue;
        next[row] = first[oldIds[row]];
        first[oldIds[row]] = row;
      }
    }
    const isTest = new Uint8Array(flags.length);
    for (const row of test) if (row >= 0) isTest[row] = 1;
    for (const side of [0, 1]) {
      for (let row = 0; row < flags.length; row++) {
        if (isTest[row] !== side || flags[row]) continue;
        const match = first[newIds[row]];
        if (match < 0) continue;
        first[newIds[row]] = next[match];
        flags[row] = old[match];
        isFound[match] = 1;
      }
    }
  }

  countFound(): number {
    const { isFound } = this;
    let found = 0;
    for (let row = 0; row < isFound.length; row++) found += isFound[row];
    return found;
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
    const { ids, size: distinct } =
      hashes === fingerprints.hashes
        ? { ids: [own.ids, own.ids], size: own.distinct }
        : numberKeys(fingerprints.hashes, hashes);
    if (own.repeats === 'natural') matcher.oneToOne(ids[0], ids[1], distinct);
    else matcher.asCopies(ids[0], ids[1], distinct);
  }
  const found = matcher.countFound() / Math.max(1, rows.flags.length);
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
  const isSound = new Uint8Array(rows.test.length);
  for (let at = 0; at < isSound.length; at++) {
    const row = rows.test[at];
    if (row < 0) isSound[at] = 1;
    if (row < 0 || !(rows.flags[row] & LABELLED)) continue;
    if (flags[row] & LEARNED) twins++;
    else if (!(areCopies && isTaken[content.ids[row]])) isSound[at] = 1;
    isTaken[content.ids[row]] = 1;
  }
  return { isSound, twins, copies };
}
