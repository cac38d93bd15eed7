import { countIds, findCopies } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, kindOf, type Field } from '../data/field.js';
import { rowHashes } from '../data/row-keys.js';
import { draw, foldOf } from './random.js';
import { isAttached } from './whole-columns.js';

/** A smaller share of copies cannot sway a fit. */
const NEGLIGIBLE_COPIES = 0.01;
/** A row that occurs more often than this is a common one, even in a table that was loaded twice. */
const MAX_COPIES = 8;
/** Rows that differ in a few columns are no copies, and then the others need not be read. */
const PROBED_COLUMNS = 3;
/** With more units than this, a draw for each comes close enough to the share that was asked for. */
const FEW_UNITS = 10_000;
/** Rows of one time may be of one event, and so stay together. With fewer times, to hold out one is to lose a whole period. */
const MANY_TIMES = 200;
const MANY_ENTITIES = 20;
const STRETCHES = 15;

/** So many folds, or one share of the rows. */
export type Holdout = { folds: number } | { fraction: number };

export interface Folds {
  /** Each row's fold. A row that is never held out has `count`. */
  ofRow: Int32Array;
  /** 1 for a fraction. Fewer folds than were asked for where the groups or times are too few. */
  count: number;
}

/** Rows that stay together share a number. The numbers go from 0 up, in the order of their first rows. */
interface Units {
  ofRow: Int32Array;
  count: number;
}

/** The rows that a stage learns from, without the columns that the stages before it compute on the fly. */
interface Table {
  rows: number;
  fields: Field[];
  keys(fields: Field[]): Promise<Int32Array>;
}

async function tableOf(dataset: DataFrame, rows: number, counted?: Uint8Array): Promise<Table> {
  const { session } = dataset;
  const { base } = await dataset.plan();
  return {
    rows,
    fields: base.fields,
    async keys(fields) {
      const keys = await rowHashes(session.database, base, fields);
      return counted ? keys.filter((_, word) => counted[word >> 1]) : keys;
    },
  };
}

/** Undefined where a column is missing, or all rows are one unit. */
async function unitsBy(table: Table, names: string[] = []): Promise<Units | undefined> {
  const fields = names.flatMap((name) => findField(table.fields, name) ?? []);
  if (fields.length === 0 || fields.length < names.length) return undefined;
  const { ids, distinct } = findCopies(await table.keys(fields));
  return distinct > 1 ? { ofRow: ids, count: distinct } : undefined;
}

/** The labels of an entity's cases overlap, so those stay together. Of a few entities none can be spared, and stretches of time are held out. */
async function unitsOfCases(table: Table, entity: string | undefined, times?: Units): Promise<Units | undefined> {
  if (!entity) return undefined;
  const entities = await unitsBy(table, [entity]);
  if (!times || (entities && entities.count >= MANY_ENTITIES)) return entities;
  // Cases come in the order of their cut-offs.
  const count = Math.min(times.count, STRETCHES);
  return { ofRow: times.ofRow.map((time) => (time * count) / times.count), count };
}

async function unitsOfCopies(table: Table, loaded: string[] = []): Promise<Units | undefined> {
  const plain = table.fields.filter((field) => !isAttached(field) && !['vector', 'other'].includes(kindOf(field)));
  const asLoaded = loaded.flatMap((name) => findField(plain, name) ?? []);
  const fields = asLoaded.length > 0 && asLoaded.length === loaded.length ? asLoaded : plain;
  if (fields.length === 0) return undefined;
  const enough = (1 - NEGLIGIBLE_COPIES) * table.rows;
  if (fields.length > PROBED_COLUMNS) {
    const isFloat = (field: Field): number => Number(kindOf(field) === 'float');
    const probed = fields.toSorted((a, b) => isFloat(b) - isFloat(a)).slice(0, PROBED_COLUMNS);
    if (findCopies(await table.keys(probed)).distinct > enough) return undefined;
  }
  const { ids, distinct, repeats } = findCopies(await table.keys(fields));
  if (distinct > enough || repeats === 'natural') return undefined;
  const sizes = countIds(ids, distinct);
  const units = new Int32Array(distinct).fill(-1);
  let count = 0;
  const ofRow = ids.map((id) => {
    if (units[id] < 0 || sizes[id] > MAX_COPIES) units[id] = count++;
    return units[id];
  });
  return { ofRow, count };
}

/** For each unit, 0 if it is held out. One that would overshoot the share by more than half is passed over. */
function holdOutUnits({ ofRow, count }: Units, fraction: number, seed: number): Uint8Array {
  const sizes = countIds(ofRow, count);
  const order = [...sizes.keys()].sort((a, b) => draw(seed, a) - draw(seed, b));
  const wanted = fraction * ofRow.length;
  const folds = new Uint8Array(count).fill(1);
  let held = 0;
  for (const unit of order) {
    if (held >= wanted) break;
    if (held + sizes[unit] > Math.min(1.5 * wanted, ofRow.length - 1)) continue;
    folds[unit] = 0;
    held += sizes[unit];
  }
  if (held === 0) folds[order.reduce((least, unit) => (sizes[unit] < sizes[least] ? unit : least))] = 0;
  return folds;
}

function dealAtRandom(rows: number, given: Units | undefined, holdout: Holdout, seed: number): Folds {
  const units = given && given.count < rows ? given : undefined;
  const ofRow = new Int32Array(rows);
  if ('folds' in holdout) {
    const count = Math.min(holdout.folds, units?.count ?? Infinity);
    for (let row = 0; row < rows; row++) ofRow[row] = foldOf(units ? units.ofRow[row] : row, count, seed);
    return { ofRow, count };
  }
  const { fraction } = holdout;
  if (units && units.count <= FEW_UNITS) {
    const folds = holdOutUnits(units, fraction, seed);
    return { ofRow: units.ofRow.map((unit) => folds[unit]), count: 1 };
  }
  for (let row = 0; row < rows; row++) ofRow[row] = Number(draw(seed, units ? units.ofRow[row] : row) >= fraction);
  return { ofRow, count: 1 };
}

/**
 * Gives each of the `rows` rows its fold, by the run's resampling plan: whole times, groups or IDs, or a row with its
 * copies. A way that the data does not allow gives way to the next, and the last is single rows.
 * Times are dealt at random too: a stage that held out the newest rows would never learn what matters most next.
 * Where a stage leaves rows out, `counted` tells which remain, and only those are dealt and listed.
 */
export async function foldsOf(
  dataset: DataFrame,
  rows: number,
  holdout: Holdout,
  seed: number,
  counted?: () => Promise<Uint8Array>,
): Promise<Folds> {
  const { host, provenance } = dataset.session;
  const plan = host.resampling?.();
  if (!plan) return dealAtRandom(rows, undefined, holdout, seed);
  const table = await tableOf(dataset, rows, await counted?.());
  // By time, a group or a recurring ID names a series, which the model will meet again.
  const isByTime = plan.by === 'time';
  const named = plan.by === 'group' ? plan.column : plan.groupColumn;
  const group = isByTime ? undefined : named;
  const idColumns = plan.idColumns && isByTime ? [...plan.idColumns, plan.column] : plan.idColumns;
  const times = isByTime ? await unitsBy(table, [plan.column]) : undefined;
  const units =
    (await unitsOfCases(table, plan.entityColumn, times)) ??
    (times && times.count >= MANY_TIMES ? times : undefined) ??
    (await unitsBy(table, group ? [group] : [])) ??
    (await unitsBy(table, idColumns)) ??
    (await unitsOfCopies(table, provenance.loadedColumns));
  return dealAtRandom(rows, units, holdout, seed);
}
