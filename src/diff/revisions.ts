// Whether an export has changed rows that an earlier one had, and how. No ID is needed to find them.
import { groupBy } from '../base/groups.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, type Field } from '../data/field.js';
import { hashLabels } from '../data/key-hasher.js';
import { isSteady, profileKind, type Profile, type Witnesses } from '../model/profile.js';
import { sampleValues, type ValueColumn, type ValueRequest } from '../model/samples.js';

const WITNESSES = 300;
const MAX_COLUMNS = 60;
const ANCHORS = 4;
/** Beyond what picks one row of the table, two rows must agree in this many bits to be the same. */
const SURE_BITS = 8;
const MIN_FOUND = 10;
const MIN_CHANGED = 0.05;
/** A column is an ID if it tells this share of the witnesses apart, and lasts if that share of them still have theirs. */
const ID_SHARES = { distinct: 0.9, lasting: 2 / 3 };

export interface Revision {
  column: string;
  /** Of the rows that were found again. */
  share: number;
  /** The new values are the old ones times this, plus a constant. */
  factor?: number;
  /** The new values are the old ones plus this. */
  offset?: number;
  /** The new values have little to do with the old. */
  isScrambled: boolean;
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

export async function pickWitnesses(table: DataFrame, label = ''): Promise<Witnesses> {
  const all = (await table.schema()).filter((field) => profileKind(field) !== 'other');
  const fields = all.filter(({ name }, at) => at < MAX_COLUMNS || foldName(name) === foldName(label));
  if (fields.length === 0) return [];
  const columns = await sampleValues(table, requestsOf(fields), WITNESSES);
  return fields.map(({ name }, at) => ({ name, values: cellsOf(columns[at]) }));
}

/** How surprising it is for two different rows to agree in this column. */
function bitsOf(values: Float64Array): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const pairs = [...counts.values()].reduce((sum, count) => sum + count * (count - 1), 1);
  return Math.log2((values.length * values.length) / pairs);
}

/** For each witness, the cells of the row that is most like it, if that is surely the same row. */
async function findAgain(
  table: DataFrame,
  witnesses: Witnesses,
  fields: Field[],
  isSerial: boolean[],
): Promise<(number[] | undefined)[]> {
  const bits = witnesses.map(({ values }) => bitsOf(values));
  const rowBits = Math.log2(await table.count());
  const anchors = [...bits.keys()]
    .sort((a, b) => bits[b] - bits[a])
    .slice(0, ANCHORS)
    .filter((at) => bits[at] >= 5);
  const holders = anchors.map((at) => {
    const { values } = witnesses[at];
    const byValue = groupBy(values.keys(), (witness) => values[witness]);
    byValue.delete(NaN);
    return byValue;
  });
  const best = new Float64Array(witnesses[0].values.length).fill(rowBits + SURE_BITS);
  const found = new Array<number[] | undefined>(best.length);
  const agreement = (cells: Float64Array[], row: number, witness: number): number => {
    let serial = 0;
    let other = 0;
    for (let at = 0; at < cells.length; at++) {
      if (cells[at][row] !== witnesses[at].values[witness]) continue;
      if (isSerial[at]) serial += bits[at];
      else other += bits[at];
    }
    // Any two files may number their rows alike.
    return Math.min(serial, rowBits) + other;
  };
  for await (const cells of readCells(table, fields)) {
    anchors.forEach((at, anchor) =>
      cells[at].forEach((value, row) => {
        for (const witness of holders[anchor].get(value) ?? []) {
          const score = agreement(cells, row, witness);
          if (score <= best[witness]) continue;
          best[witness] = score;
          found[witness] = cells.map((column) => column[row]);
        }
      }),
    );
  }
  return [...found];
}

/** The columns that name a row, and that this export has not numbered anew. */
function lastingIds(rows: (number[] | undefined)[], witnesses: Witnesses, mayBeId: boolean[]): number[] {
  const found = rows.filter(Boolean).length;
  return [...witnesses.keys()].filter((at) => {
    const { values } = witnesses[at];
    if (!mayBeId[at] || new Set(values).size < ID_SHARES.distinct * values.length) return false;
    return rows.filter((cells, row) => cells?.[at] === values[row]).length >= ID_SHARES.lasting * found;
  });
}

/**
 * A row that is gone is much like another of its day or its shop. That one has another ID. Or it has another label and
 * other inputs, which a revision seldom brings, unless it changes every row.
 */
function withoutSiblings(
  rows: (number[] | undefined)[],
  witnesses: Witnesses,
  isSerial: boolean[],
  labelAt: number,
  ids: number[],
): (number[] | undefined)[] {
  const changes = rows.map((cells, row) =>
    [...witnesses.keys()].filter((at) => cells && !isSerial[at] && !Object.is(cells[at], witnesses[at].values[row])),
  );
  const unchanged = rows.filter((cells, row) => cells && changes[row].length === 0).length;
  const isSibling = (cells: number[], row: number): boolean => {
    const hasOtherId = ids.length > 0 && ids.every((at) => cells[at] !== witnesses[at].values[row]);
    if (hasOtherId && changes[row].length > 0) return true;
    return unchanged >= 0.1 * rows.length && changes[row].length > 1 && changes[row].includes(labelAt);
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
  if (changed.length < Math.max(3, MIN_CHANGED * filled.length)) return undefined;
  const revision = { column: field.name, share: changed.length / filled.length };
  if (profileKind(field) !== 'number')
    return { ...revision, isScrambled: profileKind(field) !== 'time' && revision.share >= 0.2 };
  const { slope, correlation } = fitLine(changed.filter(([, now]) => !Number.isNaN(now)));
  const isRescaled = Math.abs(correlation) > 0.999 && Math.abs(slope - 1) > 0.05;
  const steps = changed.map(([old, now]) => now - old);
  const isMoved = steps.every((step) => Math.abs(step / steps[0] - 1) < 0.01);
  return {
    ...revision,
    factor: isRescaled ? slope : undefined,
    offset: isMoved ? steps[0] : undefined,
    isScrambled: !(Math.abs(correlation) > 0.5),
  };
}

/** `found` is the share of the profile's rows that the table still has, changed or not. */
export async function findRevisions(
  table: DataFrame,
  profile: Profile,
  label = '',
): Promise<{ found: number; revisions: Revision[] }> {
  const present = (await table.schema()).filter((field) => profileKind(field) !== 'other');
  const witnesses = (profile.witnesses ?? []).filter(({ name }) => findField(present, name));
  if (witnesses.length === 0) return { found: 0, revisions: [] };
  const fields = witnesses.map(({ name }) => findField(present, name)!);
  const isSerial = witnesses.map(({ name }) => !isSteady(profile.columns.find((column) => column.name === name)!));
  const labelAt = witnesses.findIndex(({ name }) => foldName(name) === foldName(label));
  const nearest = await findAgain(table, witnesses, fields, isSerial);
  // A time may be that of the row's last change.
  const mayBeId = fields.map((field, at) => isSerial[at] && profileKind(field) !== 'time');
  const rows = withoutSiblings(nearest, witnesses, isSerial, labelAt, lastingIds(nearest, witnesses, mayBeId));
  const count = rows.filter(Boolean).length;
  if (count < Math.max(MIN_FOUND, 0.2 * rows.length)) return { found: 0, revisions: [] };
  const revisions = fields.flatMap((field, at) => {
    const pairs = rows.flatMap((cells, witness) => (cells ? [[witnesses[at].values[witness], cells[at]]] : []));
    const revision = revisionOf(field, pairs);
    // Text is kept as hashes, and two classes lie on a line with any two numbers.
    const wasNumber = profile.columns.find(({ name }) => name === witnesses[at].name)?.kind === 'number';
    if (!revision) return [];
    return wasNumber ? revision : { ...revision, factor: undefined, offset: undefined };
  });
  return { found: count / rows.length, revisions };
}
