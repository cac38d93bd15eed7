// The rows that a model was made from. A version keeps them as hashes, so that the gate can judge it on other rows.
import type { ResamplingPlan } from '../config/resampling.js';
import type { Ref } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, isNumeric, namesOf } from '../data/field.js';
import { findRows, keysOf, positionsWhere } from '../data/row-matching.js';
import { TEST, TRAIN, keyColumnsOf, type Sides } from '../evaluation/splits.js';
import { readNumbers, readText } from '../ml/whole-columns.js';
import type { Store } from '../store/store.js';
import { Fingerprinter, type Fingerprints, type Tables } from './fingerprints.js';

/** The model's table had the row. */
export const KNOWN = 1;
/** It was in the test part. */
export const TESTED = 2;
/** It had a label. */
export const LABELLED = 4;
/** The model learned from it. */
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
  return {
    train: sides.map((side) => Number(side === TRAIN)),
    test: positionsWhere(sides.length, (row) => sides[row] === TEST),
  };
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
  /** Format 1 kept the keys of the training part alone. */
  isPartial?: boolean;
}

/** What format 1 kept. */
interface TrainingKeys {
  columns: string[];
  keys: Int32Array;
}

export async function readTrainingRows(store: Store, ref: Ref): Promise<TrainingRows> {
  const stored = await store.getValue<TrainingRows | TrainingKeys>(ref);
  if ('key' in stored) return stored;
  return {
    key: { columns: stored.columns, asDoubles: true, hashes: stored.keys },
    hasIds: false,
    flags: new Uint8Array(stored.keys.length / 2).fill(KNOWN | LABELLED | LEARNED),
    test: new Int32Array(),
    isPartial: true,
  };
}

export function drawOf({ by, column, seed, idColumns }: ResamplingPlan, trainRatio: number): string {
  return JSON.stringify([by, column, seed, idColumns, trainRatio]);
}

/** All are labelled where there is no such column. */
export async function hasLabels(data: DataFrame, label: string | undefined): Promise<(row: number) => boolean> {
  const field = label && findField(await data.schema(), label);
  if (!field) return () => true;
  if (isNumeric(field)) {
    const [values] = await readNumbers(data, [field.name]);
    return (row) => !Number.isNaN(values[row]);
  }
  const { codes, labels } = await readText(data, field.name);
  return (row) => Boolean(labels[codes[row]]);
}

export interface ModelColumns {
  reads: string[];
  label?: string;
  /** Loaded columns that say something about a row, unlike its number or the date of the export. */
  steady: () => Promise<string[]>;
}

export async function recordRows(
  tables: Tables,
  parts: Parts,
  { reads, label, steady }: ModelColumns,
  plan?: ResamplingPlan,
): Promise<TrainingRows> {
  const { loaded, data } = tables;
  data.session.host.loadedColumns = await loaded.columns();
  const fields = await data.schema();
  const declared = plan?.idColumns?.every((name) => findField(fields, name)) ? plan : undefined;
  const fingerprinter = await Fingerprinter.of(tables);
  const key = await fingerprinter.of(await keyColumnsOf(data, declared), steady);
  const used = namesOf(fields.filter(({ name }) => reads.includes(name) || foldName(name) === foldName(label ?? '')));
  const isKey = used.length === key.columns.length && used.every((name) => key.columns.includes(name));
  const content = reads.length === 0 || isKey ? undefined : await fingerprinter.of(used, steady);

  const isLabelled = await hasLabels(data, label);
  const flags = parts.train.map((trained, row) => (isLabelled(row) ? KNOWN | LABELLED | (trained * LEARNED) : KNOWN));
  for (const row of parts.test) if (row >= 0) flags[row] |= TESTED;
  return { key, hasIds: declared !== undefined, content, flags, test: parts.test, draw: parts.draw };
}

/** The same rows, for a model that was trained again on all of `data`. */
export async function afterRefit(rows: TrainingRows, data: DataFrame): Promise<TrainingRows | TrainingKeys> {
  if (rows.isPartial) return { columns: rows.key.columns, keys: await keysOf(data, rows.key.columns, true) };
  return { ...rows, flags: rows.flags.map((flags) => (flags & LABELLED ? flags | LEARNED : flags)) };
}
