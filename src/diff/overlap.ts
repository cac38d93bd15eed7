// How the rows of a table overlap with those of an earlier table, of which a profile has kept hashes.
import { countIds } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isSameName } from '../data/field.js';
import { numberKeys } from '../data/key-numbers.js';
import { sharedIfLarge } from '../data/key-team.js';
import { keysOf, positionsWhere } from '../data/row-matching.js';
import type { Profile, RowHashes } from '../model/profile.js';
import { KNOWN, hasLabels } from '../model/training-rows.js';
import { RowMatcher, type NumberedRows } from './row-matcher.js';

/** The hashes identify rows if they tell this fraction of them apart. */
const LEAST_DISTINCT = 0.8;
/** A table that has kept this fraction of its rows counts as having lost none. */
export const NEARLY_ALL = 0.99;
/** Rows lie at one end of a table even if this fraction of them strays. */
const STRAYS = 0.1;
/** Rows are scattered if they span this many times their number. */
const SCATTERED = 1.25;

export interface Overlap {
  /** The positions of the rows that the earlier table lacked. Absent where they cannot be told. */
  added?: Int32Array;
  /** The fraction of the earlier rows that are still there, unchanged. */
  kept: number;
  /** How many times as often the kept rows occur now. */
  multiple: number;
  /** Whether the earlier rows differ enough for a hash to stand for one row. */
  identifiesRows: boolean;
  /** The rows that are gone were the earlier table's last, and the new ones do not just lie before the rest. */
  hasLostEnd: boolean;
  /** The rows that are gone lay among rows that are still there, unlike those that a sliding window loses. */
  isLossScattered: boolean;
}

/** A profile keeps half of each row's key: for the data checks, now and then taking a new row for an old one does no harm. */
async function hashesOf(table: DataFrame, columns: string[]): Promise<Int32Array> {
  const keys = await keysOf(table, columns);
  const hashes = new Int32Array(keys.length / 2);
  for (let row = 0; row < hashes.length; row++) hashes[row] = keys[row * 2];
  return hashes;
}

export function asKeys(hashes: Int32Array): Int32Array {
  const keys = sharedIfLarge(hashes.length * 2);
  for (let row = 0; row < hashes.length; row++) keys[row * 2] = hashes[row];
  return keys;
}

/** A row's hash is that of its inputs plus that of its label, so that a row with a new label can be found by the rest. */
async function hashRows(table: DataFrame, columns: string[], label?: string): Promise<RowHashes> {
  const name = columns.find((column) => isSameName(column, label));
  if (name === undefined || columns.length === 1) return { columns, hashes: await hashesOf(table, columns) };
  const isLabelled = await hasLabels(table, name);
  const labels = await hashesOf(table, [name]);
  const inputs = columns.filter((column) => column !== name);
  const hashes = await hashesOf(table, inputs);
  for (let row = 0; row < hashes.length; row++) {
    if (!isLabelled[row]) labels[row] = 0;
    hashes[row] += labels[row];
  }
  return { columns, hashes, label: { name, hashes: labels } };
}

function numberRows(before: Int32Array, now: Int32Array): NumberedRows {
  const { ids, size } = numberKeys(asKeys(before), asKeys(now));
  return { oldIds: ids[0], newIds: ids[1], size };
}

function matchRows(numbered: NumberedRows, how: 'asCopies' | 'oneToOne'): RowMatcher {
  const matcher = new RowMatcher(new Uint8Array(numbered.oldIds.length).fill(KNOWN), numbered.newIds.length);
  matcher[how](numbered);
  return matcher;
}

/** How many of the earlier rows have the same inputs now, but another label. 0 where most that are gone are gone whole. */
export function countRelabelled(before: RowHashes, now: RowHashes): number {
  const oldLabels = before.label?.hashes;
  const newLabels = now.label?.hashes;
  if (!oldLabels || !newLabels) return 0;
  const { isFound, flags } = matchRows(numberRows(before.hashes, now.hashes), 'asCopies');
  const gone = positionsWhere(oldLabels.length, (row) => oldLabels[row] && !isFound[row]);
  const added = positionsWhere(newLabels.length, (row) => newLabels[row] && !flags[row]);
  const newInputs = new Set(added.map((row) => now.hashes[row] - newLabels[row]));
  const relabelled = gone.filter((row) => newInputs.has((before.hashes[row] - oldLabels[row]) | 0)).length;
  const areMostRelabelled = relabelled >= gone.length / 2;
  const isSameTable = gone.length < oldLabels.length / 2;
  return areMostRelabelled && isSameTable ? relabelled : 0;
}

function countKept({ oldIds, newIds, size }: NumberedRows) {
  const had = countIds(oldIds, size);
  const has = countIds(newIds, size);
  const counts = { distinct: 0, kept: 0, keptDistinct: 0, occurrences: 0 };
  for (let id = 0; id < size; id++) {
    if (had[id] === 0) continue;
    counts.distinct++;
    counts.kept += Math.min(had[id], has[id]);
    counts.keptDistinct += Math.min(1, has[id]);
    counts.occurrences += has[id];
  }
  return counts;
}

/** `copies` is the fraction of the earlier rows that were loaded more than once. */
function overlapOf(before: Int32Array, now: Int32Array, copies = 0): Overlap {
  const numbered = numberRows(before, now);
  const { distinct, kept, keptDistinct, occurrences } = countKept(numbered);
  const identifiesRows = distinct >= LEAST_DISTINCT * before.length * (1 - copies);
  const { flags, isFound } = matchRows(numbered, identifiesRows ? 'asCopies' : 'oneToOne');
  const added = positionsWhere(now.length, (row) => !flags[row]);
  const lost = positionsWhere(before.length, (row) => !isFound[row]);
  // Where equal rows are common, the unpaired rows are the new ones only if no row has gone.
  const canTellAdded = identifiesRows || kept >= NEARLY_ALL * before.length;
  // A window that slides loses its oldest rows, which are last in a table that has its newest first.
  const isNewestFirst = (added.at(-1) ?? Infinity) < (1 + STRAYS) * added.length;
  const wereLast = lost[Math.floor(STRAYS * lost.length)] >= before.length - (1 + STRAYS) * lost.length;
  return {
    added: canTellAdded ? added : undefined,
    kept: copies > 0 && identifiesRows ? keptDistinct / distinct : kept / before.length,
    multiple: occurrences / Math.max(1, kept),
    identifiesRows,
    hasLostEnd: lost.length > 0 && wereLast && !isNewestFirst,
    isLossScattered: lost.length > 0 && lost[lost.length - 1] - lost[0] > SCATTERED * lost.length,
  };
}

/** A table that works out each set of hashes, and each overlap, only once. */
export class HashedTable {
  private readonly hashes = new Map<string, RowHashes>();
  private readonly overlaps = new Map<Profile, Overlap>();

  constructor(readonly table: DataFrame) {}

  async hashed(columns: string[], label?: string): Promise<RowHashes> {
    const key = JSON.stringify([columns, label]);
    const hashes = this.hashes.get(key) ?? (await hashRows(this.table, columns, label));
    this.hashes.set(key, hashes);
    return hashes;
  }

  /** The rows, hashed as those of an earlier table were. Undefined if a column of that is gone. */
  async hashedLike({ columns, label }: RowHashes): Promise<RowHashes | undefined> {
    const fields = await this.table.schema();
    return columns.every((name) => findField(fields, name)) ? this.hashed(columns, label?.name) : undefined;
  }

  async overlapWith(earlier: Profile | undefined): Promise<Overlap | undefined> {
    if (!earlier?.seen) return undefined;
    const now = await this.hashedLike(earlier.seen);
    if (!now) return undefined;
    const overlap = this.overlaps.get(earlier) ?? overlapOf(earlier.seen.hashes, now.hashes, earlier.duplicates?.rows);
    this.overlaps.set(earlier, overlap);
    return overlap;
  }
}
