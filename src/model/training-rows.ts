// The rows that a model was made from. A version keeps them as hashes, so that the gate can judge it on other rows.
import { isDeepStrictEqual } from 'node:util';
import type { ResamplingPlan } from '../config/resampling.js';
import type { Ref } from '../contracts/values.js';
import type { NumberColumn, TextColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isNumeric, isSameName, namesOf } from '../data/field.js';
import { findRows, keysOf, positionsWhere, takeRows } from '../data/row-matching.js';
import { TEST, TRAIN, keyColumnsOf, timesOf, type Sides } from '../evaluation/splits.js';
import { rowsOfKeys, type TrainingKeys } from '../registry/old-formats.js';
import type { Store } from '../store/store.js';
import { Fingerprinter, type Fingerprints, type Tables } from './fingerprints.js';

/** The model's table had the row. */
export const KNOWN = 1;
/** The row was in the test part. */
export const TESTED = 2;
/** The row had a label. */
export const LABELLED = 4;
/** The model learned from the row. */
export const LEARNED = 8;

/** Where a split put the rows of the transformer's table. */
export interface Parts {
  /** 1 for each row in the training part. */
  train: Uint8Array;
  /** For each test row, its position in the table, or -1 if a recipe's own split made it up. */
  test: Int32Array;
  draw?: string;
}

export function partsFromSides(sides: Sides): Parts {
  const train = new Uint8Array(sides.length);
  const test = new Int32Array(sides.length);
  let tested = 0;
  // Without branches, since the sides are random.
  for (let row = 0; row < sides.length; row++) {
    train[row] = +(sides[row] === TRAIN);
    test[tested] = row;
    tested += +(sides[row] === TEST);
  }
  return { train, test: test.slice(0, tested) };
}

/** For a recipe's own split, whose rows are looked up by their values. */
export async function findParts(data: DataFrame, trained: DataFrame, tested: DataFrame): Promise<Parts> {
  // Looking both up at once gives equal rows places of their own, as far as the table has them.
  const columns = await data.columns();
  const testFields = await tested.schema();
  const shared = namesOf(await trained.schema()).filter(
    (name) => columns.includes(name) && findField(testFields, name),
  );
  const trainRows = await trained.count();
  const train = new Uint8Array(await data.count());
  if (shared.length === 0) return { train, test: new Int32Array(await tested.count()).fill(-1) };
  const both = await findRows(trained.select(...shared).union(tested.select(...shared)), data, shared);
  for (const row of both.subarray(0, trainRows)) if (row >= 0) train[row] = 1;
  const alone = await findRows(tested, data, shared);
  return { train, test: both.slice(trainRows).map((row, at) => (row < 0 ? alone[at] : row)) };
}

export interface TrainingRows {
  /** Of the declared ID, or else of all loaded columns. */
  key: Fingerprints;
  hasIds: boolean;
  /** Of the columns that the model reads, and its label. Absent where those are the key's. */
  content?: Fingerprints;
  /** For each row, the sum of the flags above. */
  flags: Uint8Array;
  test: Int32Array;
  /** Tells whether two splits were drawn alike. */
  draw?: string;
  /** Only the rows of the training part are here, and only by their keys. */
  isPartial?: boolean;
}

/** For a kind of model that knows what it has seen in another way. */
export const NO_TRAINING_ROWS: TrainingRows = {
  key: { columns: [], hashes: new Int32Array() },
  hasIds: false,
  flags: new Uint8Array(),
  test: new Int32Array(),
};

export async function readTrainingRows(store: Store, ref: Ref): Promise<TrainingRows> {
  const stored = await store.getValue<TrainingRows | TrainingKeys>(ref);
  return 'key' in stored ? stored : rowsOfKeys(stored, KNOWN | LABELLED | LEARNED);
}

export function drawOf({ by, column, seed, idColumns }: ResamplingPlan, trainRatio: number): string {
  return JSON.stringify([by, column, seed, idColumns, trainRatio]);
}

function markFilled(column: NumberColumn | TextColumn, into: Uint8Array): void {
  if (column.kind === 'number') {
    const { values } = column;
    for (let row = 0; row < values.length; row++) if (Number.isNaN(values[row])) into[row] = 0;
  } else {
    const { codes } = column;
    const empty = column.labels.indexOf('');
    for (let row = 0; row < codes.length; row++) if (codes[row] < 0 || codes[row] === empty) into[row] = 0;
  }
}

/** 1 for each row that has a label. All have where there is no such column. */
export async function hasLabels(data: DataFrame, label: string | undefined): Promise<Uint8Array> {
  const isLabelled = new Uint8Array(await data.count()).fill(1);
  const field = label && findField(await data.schema(), label);
  if (!field) return isLabelled;
  let at = 0;
  for await (const { rows, columns } of data.columnBatches([
    { name: field.name, as: isNumeric(field) ? 'number' : 'text' },
  ]))
    markFilled(columns[0] as NumberColumn | TextColumn, isLabelled.subarray(at, (at += rows)));
  return isLabelled;
}

/** The rows that have a label. That is `data` itself where all have one. */
export async function labelledRows(data: DataFrame, label: string | undefined): Promise<DataFrame> {
  const isLabelled = await hasLabels(data, label);
  if (!isLabelled.includes(0)) return data;
  const positions = positionsWhere(isLabelled.length, (row) => isLabelled[row]);
  return takeRows(data, positions);
}

/** By time, that of the newest row with a label. */
export async function lastTimeOf(
  data: DataFrame,
  plan: ResamplingPlan | undefined,
  label: string | undefined,
): Promise<number | undefined> {
  const times = await timesOf(data, plan);
  if (!times) return undefined;
  const isLabelled = await hasLabels(data, label);
  const last = times.reduce((most, time, row) => (isLabelled[row] ? Math.max(most, time) : most), -Infinity);
  return Number.isFinite(last) ? last : undefined;
}

function flagsOf({ train, test }: Parts, isLabelled: Uint8Array): Uint8Array {
  const flags = new Uint8Array(train.length);
  for (let row = 0; row < flags.length; row++)
    flags[row] = KNOWN | (isLabelled[row] * (LABELLED | (train[row] * LEARNED)));
  for (let at = 0; at < test.length; at++) if (test[at] >= 0) flags[test[at]] |= TESTED;
  return flags;
}

export interface ModelColumns {
  reads: string[];
  label?: string;
  /** Loaded columns that say something about a row, unlike its number or the date of the export. */
  stable: () => Promise<string[]>;
}

function areAlike(a: Fingerprints, b: Fingerprints): boolean {
  return a.fromLoaded === b.fromLoaded && isDeepStrictEqual(a.columns.toSorted(), b.columns.toSorted());
}

export async function recordRows(
  tables: Tables,
  parts: Parts,
  { reads, label, stable }: ModelColumns,
  plan?: ResamplingPlan,
): Promise<TrainingRows> {
  const { loaded, data } = tables;
  const fields = await data.schema();
  const declared = plan?.idColumns?.every((name) => findField(fields, name)) ? plan : undefined;
  const time = plan?.by === 'time' ? plan.column : undefined;
  const fingerprinter = await Fingerprinter.of(tables);
  const key = await fingerprinter.of(
    await keyColumnsOf(data, declared ?? (plan && { ...plan, idColumns: undefined }), await loaded.columns()),
    stable,
  );
  // What happens again on a later day is no copy, even if the model does not read the day.
  const isUsed = (name: string): boolean => reads.includes(name) || isSameName(name, label) || isSameName(name, time);
  const used = namesOf(fields).filter(isUsed);
  const isKey = used.length === key.columns.length && used.every((name) => key.columns.includes(name));
  const made = reads.length === 0 || isKey ? undefined : await fingerprinter.of(used, stable);
  // The columns that stand in for derived ones may be just the key's.
  const content = !declared && made && areAlike(made, key) ? undefined : made;

  const flags = flagsOf(parts, await hasLabels(data, label));
  return { key, hasIds: declared !== undefined, content, flags, test: parts.test, draw: parts.draw };
}

/** The same rows, for a model that was trained again on all of `data`. */
export async function afterRefit(rows: TrainingRows, data: DataFrame): Promise<TrainingRows> {
  const { columns, asDoubles } = rows.key;
  if (rows.isPartial)
    return rowsOfKeys({ columns, keys: await keysOf(data, columns, asDoubles) }, KNOWN | LABELLED | LEARNED);
  return { ...rows, flags: rows.flags.map((flags) => (flags & LABELLED ? flags | LEARNED : flags)) };
}
