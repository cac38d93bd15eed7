// Which rows of a table are new, and whether they are unlike the rest. In a long table, they are too few to move the whole.
import { countIds } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, type Field } from '../data/field.js';
import { numberKeys } from '../data/key-numbers.js';
import { sharedIfLarge } from '../data/key-team.js';
import { keysOf, positionsWhere, takeRows } from '../data/row-matching.js';
import { readTimes } from '../evaluation/splits.js';
import { hasLabels } from '../model/training-rows.js';
import { shiftOf } from '../checks/drift.js';
import {
  distributionOf,
  profileKind,
  sampleColumns,
  type Distribution,
  type Sample,
  type SeenRows,
} from '../model/profile.js';

const EARLIER_BATCHES = 6;
const MIN_BATCH = 30;
const MAX_BATCH = 3000;

export interface Overlap {
  /** The positions of the rows that the earlier table lacked. Absent where they cannot be told. */
  added?: Int32Array;
  /** The share of the earlier rows that are still there, unchanged. */
  kept: number;
  /** How many times as often those occur now. */
  multiple: number;
  isTelling: boolean;
  /** The rows that are gone were the earlier table's last, and the new ones do not just lie before the rest. */
  hasLostEnd: boolean;
  /** They lay among rows that are still there, unlike those that a sliding window loses. */
  isLossScattered: boolean;
}

/** Half of each row's key: now and then taking a new row for an old one does no harm here. */
async function hashesOf(table: DataFrame, columns: string[]): Promise<Int32Array> {
  const keys = await keysOf(table, columns);
  const hashes = new Int32Array(keys.length / 2);
  for (let row = 0; row < hashes.length; row++) hashes[row] = keys[row * 2];
  return hashes;
}

/** A blank label counts as 0. */
function addLabels(hashes: Int32Array, labels: Int32Array, isLabelled: Uint8Array): void {
  for (let row = 0; row < hashes.length; row++) hashes[row] += labels[row] *= isLabelled[row];
}

export async function hashRows(table: DataFrame, columns: string[], label = ''): Promise<SeenRows> {
  const name = columns.find((column) => foldName(column) === foldName(label));
  if (name === undefined || columns.length === 1) return { columns, hashes: await hashesOf(table, columns) };
  const isLabelled = await hasLabels(table, name);
  const labels = await hashesOf(table, [name]);
  const hashes = await hashesOf(
    table,
    columns.filter((column) => column !== name),
  );
  addLabels(hashes, labels, isLabelled);
  return { columns, hashes, label: { name, hashes: labels } };
}

/** How many of the earlier rows have the same inputs now, but another label. 0 where most that are gone are gone whole. */
export function countRelabelled(before: SeenRows, now: SeenRows): number {
  const [oldLabels, newLabels] = [before.label?.hashes, now.label?.hashes];
  if (!oldLabels || !newLabels) return 0;
  const { ids, size } = numberKeys(asKeys(before.hashes), asKeys(now.hashes));
  const [had, has] = ids.map((each) => countIds(each, size));
  const gone = positionsWhere(oldLabels.length, (row) => oldLabels[row] && !has[ids[0][row]]);
  const added = positionsWhere(newLabels.length, (row) => newLabels[row] && !had[ids[1][row]]);
  const newInputs = new Set(added.map((row) => now.hashes[row] - newLabels[row]));
  const relabelled = gone.filter((row) => newInputs.has((before.hashes[row] - oldLabels[row]) | 0)).length;
  return relabelled >= gone.length / 2 && gone.length < 0.5 * oldLabels.length ? relabelled : 0;
}

export function asKeys(hashes: Int32Array): Int32Array {
  const keys = sharedIfLarge(hashes.length * 2);
  for (let row = 0; row < hashes.length; row++) keys[row * 2] = hashes[row];
  return keys;
}

/** `copies` is the share of the earlier rows that were loaded more than once. */
export function overlapOf(before: Int32Array, now: Int32Array, copies = 0): Overlap {
  const { ids, size } = numberKeys(asKeys(before), asKeys(now));
  const had = countIds(ids[0], size);
  const has = countIds(ids[1], size);
  let kept = 0;
  let occurrences = 0;
  let distinct = 0;
  let keptDistinct = 0;
  for (let id = 0; id < size; id++) {
    if (had[id] === 0) continue;
    distinct++;
    kept += Math.min(had[id], has[id]);
    keptDistinct += Math.min(1, has[id]);
    occurrences += has[id];
  }
  const isTelling = distinct >= 0.8 * before.length * (1 - copies);
  const left = had.slice();
  const added = positionsWhere(now.length, (row) => (isTelling ? had[ids[1][row]] === 0 : left[ids[1][row]]-- <= 0));
  // Where equal rows are common, what is left over is the new ones only if none has gone.
  const canTell = isTelling || kept >= 0.99 * before.length;
  const lost = positionsWhere(before.length, (row) => has[ids[0][row]] === 0);
  // A window that slides loses its oldest rows, which are last in a table that has its newest first.
  const isNewestFirst = (added.at(-1) ?? Infinity) < 1.1 * added.length;
  const hasLostEnd =
    lost.length > 0 && lost[Math.floor(0.1 * lost.length)] >= before.length - 1.1 * lost.length && !isNewestFirst;
  return {
    hasLostEnd,
    isLossScattered: lost.length > 0 && lost[lost.length - 1] - lost[0] > 1.25 * lost.length,
    added: canTell ? added : undefined,
    kept: copies > 0 && isTelling ? keptDistinct / distinct : kept / before.length,
    multiple: occurrences / Math.max(1, kept),
    isTelling,
  };
}

/** The rows that came before the `added` ones, in batches of about their size, the latest first. */
export async function earlierBatches(
  table: DataFrame,
  fields: Field[],
  added: Int32Array,
  timeColumn?: string,
): Promise<Map<string, Sample>[]> {
  const isAdded = new Uint8Array(await table.count());
  for (const row of added) isAdded[row] = 1;
  const old = positionsWhere(isAdded.length, (row) => !isAdded[row]);
  const field = timeColumn && findField(await table.schema(), timeColumn);
  if (field && profileKind(field) !== 'text') {
    const times = await readTimes(table, field.name);
    old.sort((a, b) => times[a] - times[b] || a - b);
  }
  const size = Math.max(MIN_BATCH, added.length);
  const batches: Map<string, Sample>[] = [];
  for (let end = old.length; end >= size && batches.length < EARLIER_BATCHES; end -= size) {
    const rows = old.subarray(end - size, end).filter((_, at) => at % Math.ceil(size / MAX_BATCH) === 0);
    batches.push(await sampleColumns(takeRows(table, rows), fields));
  }
  return batches;
}

/**
 * Rows that arrive together share their day's weather and prices, and a change stays in the rows after it. So new rows
 * have drifted only if they also differ from the batch before, by more than one batch usually does from the next.
 */
export function isUsualStep(sample: Sample, batches: Sample[], maxDrift: number): boolean {
  const step = (now: Sample, before: Sample): number => shiftOf(distributionOf(before, true), now)?.distance ?? 0;
  if (batches.length === 0) return false;
  const steps = batches.slice(1).map((before, at) => step(batches[at], before));
  // A column that is new in every batch, such as a price of the day, steps by 1 each time.
  return step(sample, batches[0]) <= Math.max(maxDrift, ...steps.map((earlier) => 1.5 * earlier));
}

/** Whether new rows have the usual size, and not `factor` times that. */
export function hasUsualUnits({ cuts }: Distribution, { values }: Sample, factor: number): boolean {
  if (!cuts || values.length < 10) return false;
  const sizes = Float64Array.from(values as number[], Math.abs).sort();
  const usual = Math.abs(cuts.values[cuts.shares.findIndex((share) => share >= 0.5)]);
  const ratio = sizes[sizes.length >> 1] / usual;
  // Mending a share of the rows moves the median a little too.
  return Math.abs(Math.log(ratio)) < Math.abs(Math.log(ratio / factor));
}

type Quantile = (share: number) => number;

/** Of the earlier values and of the sample's, if there are enough. */
function quantilesOf({ cuts }: Distribution, sample: Sample): { was: Quantile; is: Quantile } | undefined {
  if (!cuts || sample.values.length < 10) return undefined;
  const sorted = Float64Array.from(sample.values as number[]).sort();
  return {
    was: (share) => cuts.values[cuts.shares.findIndex((own) => own >= share)],
    is: (share) => sorted[Math.floor(share * sorted.length)],
  };
}

/**
 * How many times as large the values are, if nearly all are `least` times beyond nearly all earlier ones. The spread
 * does not count, since the rows of one day or season are closer together than a year's.
 */
export function factorBeyond(distribution: Distribution, sample: Sample, least: number): number | undefined {
  const quantiles = quantilesOf(distribution, sample);
  if (!quantiles) return undefined;
  const { was, is } = quantiles;
  const ends = [was(0.1), was(0.9), is(0.1), is(0.9)];
  // Values about zero, such as temperatures, have no telling ratio.
  if (!ends.every((end) => end > 0) && !ends.every((end) => end < 0)) return undefined;
  const ratios = [is(0.1) / was(0.9), is(0.9) / was(0.1)];
  return Math.min(...ratios) >= least || Math.max(...ratios) <= 1 / least ? is(0.5) / was(0.5) : undefined;
}

/** The factor by which all values seem to have been multiplied, if it is at least `least` either way. */
export function unitFactor(distribution: Distribution, sample: Sample, least: number): number | undefined {
  const quantiles = quantilesOf(distribution, sample);
  if (!quantiles) return undefined;
  const { was, is } = quantiles;
  const factor = (is(0.9) - is(0.1)) / (was(0.9) - was(0.1));
  const isFar = (ratio: number): boolean =>
    Number.isFinite(Math.log(ratio)) && Math.abs(Math.log(ratio)) >= Math.log(least);
  // Both the spread and the size of the values must have changed by it.
  const size = (at: Quantile): number => Math.abs(at(0.1)) + Math.abs(at(0.5)) + Math.abs(at(0.9));
  const grown = size(is) / size(was);
  return isFar(factor) && isFar(grown) && Math.abs(Math.log(factor / grown)) < Math.log(2) ? factor : undefined;
}
