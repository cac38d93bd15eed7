// Whether an export has changed rows that an earlier one had, and how. No ID is needed to find them.
import { groupBy } from '../base/groups.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isSameName, type Field } from '../data/field.js';
import { hashLabels } from '../data/key-hasher.js';
import { isStable, profileKind, type Profile, type SampledRows } from '../model/profile.js';
import { sampleValues, type ValueColumn, type ValueRequest } from '../model/samples.js';

const SAMPLED_ROWS = 300;
const MAX_COLUMNS = 60;
/** A sampled row is looked up by each of this many columns, which must each tell this many bits. */
const ANCHORS = { columns: 4, bits: 5 };
/** Beyond what picks one row of the table, two rows must agree in this many bits to be the same. */
const SURE_BITS = 8;
/** With fewer sampled rows found again, it is another table. */
const MIN_FOUND = { rows: 10, fraction: 0.2 };
/** A column is revised if this many of those rows have changed in it. */
const MIN_CHANGED = { rows: 3, fraction: 0.05 };
/** A revision changes every row, unless this fraction of the rows is unchanged. */
const SOME_UNCHANGED = 0.1;
/** Values are scrambled if this fraction of a text column has changed, or if numbers correlate no more than this with the old. */
const SCRAMBLED = { fraction: 0.2, correlation: 0.5 };
/** Numbers are rescaled if they correlate this well with the old, on a slope this far from 1. */
const RESCALED = { correlation: 0.999, slope: 0.05 };
/** One amount was added if all steps are equal to within this fraction. */
const SAME_STEP = 0.01;
/** A column is an ID if it tells this share of the sampled rows apart, and lasts if that share of them still have theirs. */
const ID_SHARES = { distinct: 0.9, lasting: 2 / 3 };

export interface Revision {
  column: string;
  /** The fraction of the rows that were found again in which it has changed. */
  share: number;
  /** The new values are the old ones times this, plus a constant. */
  factor?: number;
  /** The new values are the old ones plus this. */
  offset?: number;
  /** The new values have little to do with the old. */
  isScrambled: boolean;
}

export interface RowNaming {
  label?: string;
  /** The columns that tell a row from all others, where the kind of model knows them. */
  keyColumns?: string[];
}

function requestsOf(fields: Field[]): ValueRequest[] {
  return fields.map((field) => ({
    name: field.name,
    as: ['number', 'time'].includes(profileKind(field)) ? 'number' : 'text',
  }));
}

function cellsOf(column: ValueColumn): Float64Array {
  if (column.kind === 'number') return column.values;
  const words = hashLabels(column.labels);
  return Float64Array.from(column.codes, (code) => (column.labels[code] ? words[code * 2 + 1] : NaN));
}

async function* readCells(table: DataFrame, fields: Field[]): AsyncGenerator<Float64Array[]> {
  for await (const { columns } of table.columnBatches(requestsOf(fields)))
    yield (columns as ValueColumn[]).map(cellsOf);
}

export async function sampleForRevisions(table: DataFrame, label?: string): Promise<SampledRows> {
  const all = (await table.schema()).filter((field) => profileKind(field) !== 'other');
  const fields = all.filter(({ name }, at) => at < MAX_COLUMNS || isSameName(name, label));
  if (fields.length === 0) return [];
  const columns = await sampleValues(table, requestsOf(fields), SAMPLED_ROWS);
  return fields.map(({ name }, at) => ({ name, values: cellsOf(columns[at]) }));
}

/** How surprising it is for two different rows to agree in this column. */
function bitsOf(values: Float64Array): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const pairs = [...counts.values()].reduce((sum, count) => sum + count * (count - 1), 1);
  return Math.log2((values.length * values.length) / pairs);
}

/** For each sampled row, the cells of the row that is most like it, if that is surely the same row. */
async function findAgain(
  table: DataFrame,
  sampled: SampledRows,
  fields: Field[],
  isSerial: boolean[],
): Promise<(number[] | undefined)[]> {
  const bits = sampled.map(({ values }) => bitsOf(values));
  const rowBits = Math.log2(await table.count());
  const anchors = [...bits.keys()]
    .sort((a, b) => bits[b] - bits[a])
    .slice(0, ANCHORS.columns)
    .filter((at) => bits[at] >= ANCHORS.bits);
  const holders = anchors.map((at) => {
    const { values } = sampled[at];
    const byValue = groupBy(values.keys(), (oldRow) => values[oldRow]);
    byValue.delete(NaN);
    return byValue;
  });
  const best = new Float64Array(sampled[0].values.length).fill(rowBits + SURE_BITS);
  const found = new Array<number[] | undefined>(best.length);
  const agreement = (cells: Float64Array[], row: number, oldRow: number): number => {
    let serial = 0;
    let other = 0;
    for (let at = 0; at < cells.length; at++) {
      if (cells[at][row] !== sampled[at].values[oldRow]) continue;
      if (isSerial[at]) serial += bits[at];
      else other += bits[at];
    }
    // Any two files may number their rows alike.
    return Math.min(serial, rowBits) + other;
  };
  for await (const cells of readCells(table, fields)) {
    anchors.forEach((at, anchor) =>
      cells[at].forEach((value, row) => {
        for (const oldRow of holders[anchor].get(value) ?? []) {
          const score = agreement(cells, row, oldRow);
          if (score <= best[oldRow]) continue;
          best[oldRow] = score;
          found[oldRow] = cells.map((column) => column[row]);
        }
      }),
    );
  }
  return [...found];
}

/** For each sampled row, the cells of the row with its key. Undefined if a key has several rows, and so is no key. */
async function findByKey(
  table: DataFrame,
  sampled: SampledRows,
  fields: Field[],
  keyAt: number[],
): Promise<(number[] | undefined)[] | undefined> {
  const keyOf = (columns: Float64Array[], row: number): string => keyAt.map((at) => columns[at][row]).join();
  const oldCells = sampled.map(({ values }) => values);
  const oldKeys = Array.from(oldCells[0], (_, row) => keyOf(oldCells, row));
  const wanted = new Set(oldKeys);
  const found = new Map<string, number[]>();
  for await (const cells of readCells(table, fields)) {
    for (const row of cells[0].keys()) {
      const key = keyOf(cells, row);
      if (found.has(key)) return undefined;
      if (wanted.has(key))
        found.set(
          key,
          cells.map((column) => column[row]),
        );
    }
  }
  return wanted.size === oldKeys.length ? oldKeys.map((key) => found.get(key)) : undefined;
}

/** The columns that name a row, and that this export has not numbered anew. */
function lastingIds(rows: (number[] | undefined)[], sampled: SampledRows, mayBeId: boolean[]): number[] {
  const found = rows.filter(Boolean).length;
  return [...sampled.keys()].filter((at) => {
    const { values } = sampled[at];
    if (!mayBeId[at] || new Set(values).size < ID_SHARES.distinct * values.length) return false;
    return rows.filter((cells, row) => cells?.[at] === values[row]).length >= ID_SHARES.lasting * found;
  });
}

/**
 * Drops the matches that are only siblings: a row that is gone is much like another of its day or its shop. A sibling has
 * another ID. Or it has both another label and other inputs, which a revision seldom brings unless it changes every row.
 */
function withoutSiblings(
  rows: (number[] | undefined)[],
  sampled: SampledRows,
  isSerial: boolean[],
  labelAt: number,
  ids: number[],
): (number[] | undefined)[] {
  const changes = rows.map((cells, row) =>
    [...sampled.keys()].filter((at) => cells && !isSerial[at] && !Object.is(cells[at], sampled[at].values[row])),
  );
  const unchanged = rows.filter((cells, row) => cells && changes[row].length === 0).length;
  const isSibling = (cells: number[], row: number): boolean => {
    const hasOtherId = ids.length > 0 && ids.every((at) => cells[at] !== sampled[at].values[row]);
    if (hasOtherId && changes[row].length > 0) return true;
    return unchanged >= SOME_UNCHANGED * rows.length && changes[row].length > 1 && changes[row].includes(labelAt);
  };
  return rows.map((cells, row) => (cells && isSibling(cells, row) ? undefined : cells));
}

function fitLine(pairs: number[][]): { slope: number; correlation: number } {
  const mean = (of: (pair: number[]) => number): number =>
    pairs.reduce((sum, pair) => sum + of(pair), 0) / pairs.length;
  const oldMean = mean(([old]) => old);
  const newMean = mean(([, now]) => now);
  const covariance = mean(([old, now]) => (old - oldMean) * (now - newMean));
  const oldVariance = mean(([old]) => (old - oldMean) ** 2);
  const newVariance = mean(([, now]) => (now - newMean) ** 2);
  return { slope: covariance / oldVariance, correlation: covariance / Math.sqrt(oldVariance * newVariance) };
}

function revisionOf(field: Field, pairs: number[][]): Revision | undefined {
  // A value that was blank and has come since is late, not changed.
  const filled = pairs.filter(([old]) => !Number.isNaN(old));
  const changed = filled.filter(([old, now]) => old !== now);
  if (changed.length < Math.max(MIN_CHANGED.rows, MIN_CHANGED.fraction * filled.length)) return undefined;
  const revision = { column: field.name, share: changed.length / filled.length };
  if (profileKind(field) !== 'number')
    return { ...revision, isScrambled: profileKind(field) !== 'time' && revision.share >= SCRAMBLED.fraction };
  const { slope, correlation } = fitLine(changed.filter(([, now]) => !Number.isNaN(now)));
  const isRescaled = Math.abs(correlation) > RESCALED.correlation && Math.abs(slope - 1) > RESCALED.slope;
  const steps = changed.map(([old, now]) => now - old);
  const isMoved = steps.every((step) => Math.abs(step / steps[0] - 1) < SAME_STEP);
  return {
    ...revision,
    factor: isRescaled ? slope : undefined,
    offset: isMoved ? steps[0] : undefined,
    isScrambled: !(Math.abs(correlation) > SCRAMBLED.correlation),
  };
}

/** `found` is the fraction of the profile's rows that the table still has, changed or not. */
export async function findRevisions(
  table: DataFrame,
  profile: Profile,
  { label, keyColumns = [] }: RowNaming = {},
): Promise<{ found: number; revisions: Revision[] }> {
  const present = (await table.schema()).filter((field) => profileKind(field) !== 'other');
  const shared = (profile.witnesses ?? []).flatMap(({ name, values }) => {
    const field = findField(present, name);
    const before = profile.columns.find((column) => column.name === name);
    return field && before ? { name, values, field, before } : [];
  });
  if (shared.length === 0) return { found: 0, revisions: [] };
  const fields = shared.map(({ field }) => field);
  const isSerial = shared.map(({ before }) => !isStable(before));
  const labelAt = shared.findIndex(({ name }) => isSameName(name, label));
  const findAlike = async (): Promise<(number[] | undefined)[]> => {
    const nearest = await findAgain(table, shared, fields, isSerial);
    // A time is no ID, since it may be that of the row's last change.
    const mayBeId = fields.map((field, at) => isSerial[at] && profileKind(field) !== 'time');
    return withoutSiblings(nearest, shared, isSerial, labelAt, lastingIds(nearest, shared, mayBeId));
  };
  const keyAt = keyColumns.map((column) => shared.findIndex(({ name }) => isSameName(name, column)));
  const hasKey = keyAt.length > 0 && !keyAt.includes(-1);
  const rows = (hasKey ? await findByKey(table, shared, fields, keyAt) : undefined) ?? (await findAlike());
  const count = rows.filter(Boolean).length;
  if (count < Math.max(MIN_FOUND.rows, MIN_FOUND.fraction * rows.length)) return { found: 0, revisions: [] };
  const revisions = shared.flatMap(({ field, values, before }, at) => {
    const pairs = rows.flatMap((cells, row) => (cells ? [[values[row], cells[at]]] : []));
    const revision = revisionOf(field, pairs);
    if (!revision) return [];
    // Only numbers have a factor or an offset: text is kept as hashes, and two classes lie on a line with any two numbers.
    return before.kind === 'number' ? revision : { ...revision, factor: undefined, offset: undefined };
  });
  return { found: count / rows.length, revisions };
}
