// Which rows of a table a model has seen.
import { findCopies, type Copies } from '../data/copies.js';
import { numberKeys } from '../data/key-numbers.js';
import { fingerprintsLike, type Fingerprints, type Tables } from '../model/fingerprints.js';
import { LABELLED, LEARNED, type TrainingRows } from '../model/training-rows.js';
import { RowMatcher } from './row-matcher.js';

/** What a model knows of the rows of a table. */
export interface Recognition {
  /** For each row, the flags that it had for the model. 0 for a new one. */
  flags: Uint8Array;
  /** The fraction of the model's rows that were found. */
  found: number;
  /** The table's equal rows, by key and then by content. Empty if the table has the columns of neither. */
  copies: Copies[];
}

/**
 * A model knows a row if the key matches, or if the columns that it reads and the label do. `hashesOf` gives the table's
 * fingerprints of a kind, and `test` the positions of the rows that are to be tested on.
 */
export async function recognise(
  rows: TrainingRows,
  size: number,
  hashesOf: (like: Fingerprints) => Promise<Int32Array | undefined> | Int32Array,
  test?: Int32Array,
): Promise<Recognition> {
  const matcher = new RowMatcher(rows.flags, size, test);
  const copies: Copies[] = [];
  for (const fingerprints of [rows.key, rows.content]) {
    const hashes = fingerprints && (await hashesOf(fingerprints));
    if (!hashes) continue;
    const isId = rows.hasIds && fingerprints === rows.key;
    const equalRows: Copies = { ...findCopies(hashes), ...(isId && { repeats: 'reloaded' }) };
    copies.push(equalRows);
    const { ids, size: distinct } =
      hashes === fingerprints.hashes
        ? { ids: [equalRows.ids, equalRows.ids], size: equalRows.distinct }
        : numberKeys(fingerprints.hashes, hashes);
    const numbered = { oldIds: ids[0], newIds: ids[1], size: distinct };
    if (equalRows.repeats === 'natural') matcher.oneToOne(numbered);
    else matcher.asCopies(numbered);
  }
  const found = matcher.countFound() / Math.max(1, rows.flags.length);
  return { flags: matcher.flags, found, copies };
}

export async function recogniseIn(rows: TrainingRows, tables: Tables, test?: Int32Array): Promise<Recognition> {
  return recognise(rows, await tables.data.count(), (like) => fingerprintsLike(like, tables), test);
}

/**
 * For each of a model's test rows, whether it is fit to judge on: it has a label, and is no copy of an earlier test row or
 * of a training row. `leakedRows` counts the copies of training rows.
 */
export async function soundTestRows(rows: TrainingRows): Promise<{ isSound: Uint8Array; leakedRows: number }> {
  const { flags, copies } = await recognise(rows, rows.flags.length, ({ hashes }) => hashes, rows.test);
  const [byKey, content = byKey] = copies;
  const areCopies = content.repeats !== 'natural' && (rows.content !== undefined || !rows.hasIds);
  const isTaken = new Uint8Array(content.distinct);
  let leakedRows = 0;
  const isSound = new Uint8Array(rows.test.length);
  for (let at = 0; at < isSound.length; at++) {
    const row = rows.test[at];
    if (row < 0) isSound[at] = 1;
    if (row < 0 || !(rows.flags[row] & LABELLED)) continue;
    if (flags[row] & LEARNED) leakedRows++;
    else if (!(areCopies && isTaken[content.ids[row]])) isSound[at] = 1;
    isTaken[content.ids[row]] = 1;
  }
  return { isSound, leakedRows };
}
