import { valueFor } from '../base/maps.js';
import { BraiseError } from '../base/errors.js';
import { once } from '../base/once.js';
import { compareText } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { resamplingPlan, type ResamplingPlan } from '../config/resampling.js';
import { setting } from '../config/settings.js';
import { findCopies, type Copies } from '../data/copies.js';
import { DataFrame } from '../data/dataframe.js';
import { findField, isNumeric, kindOf, namesOf, requireFields } from '../data/field.js';
import { dealRows, drawOfText, rowDraws } from '../data/row-keys.js';
import { keysOf } from '../data/row-matching.js';
import { mapText, readNumbers, readText } from '../ml/whole-columns.js';

// Every way to split gives each row a place from 0 up to 1. A part or a fold is then a range of places.

/** How many of the sorted values are below this one. */
function rankIn(sorted: Float64Array, value: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

async function stratifiedPlaces(
  data: DataFrame,
  { column }: ResamplingPlan,
  draws: Float64Array,
): Promise<Float64Array> {
  const { codes, labels } = await readText(data, column);
  const classes = Array.from({ length: labels.length + 1 }, (): number[] => []);
  codes.forEach((code, row) => classes[code + 1].push(row));
  const places = new Float64Array(draws.length);
  for (const rows of classes) {
    rows.sort((a, b) => draws[a] - draws[b]).forEach((row, rank) => (places[row] = (rank + 0.5) / rows.length));
  }
  return places;
}

/** Rows without a time count as the earliest. */
export async function readTimes(data: DataFrame, column: string): Promise<Float64Array> {
  const [field] = requireFields(await data.schema(), [column], 'The split');
  if (kindOf(field) !== 'time' && !isNumeric(field)) {
    throw new BraiseError(
      `A split by time needs dates, times or numbers, but "${column}" is ${field.type}. Set dateFormat, or convert it with strptime().`,
    );
  }
  return (await readNumbers(data, [column]))[0].map((time) => (Number.isNaN(time) ? -Infinity : time));
}

/** Rows of one time stay together. */
async function timePlaces(data: DataFrame, { column }: ResamplingPlan): Promise<Float64Array> {
  const times = await readTimes(data, column);
  const sorted = times.slice().sort();
  return times.map((time) => rankIn(sorted, time) / times.length);
}

/** Rows without a group make one group. */
async function groupPlaces(data: DataFrame, { column, seed }: ResamplingPlan): Promise<Float64Array> {
  const groups = await readText(data, column);
  const drawn = [...new Set(groups.codes.includes(-1) ? ['', ...groups.labels] : groups.labels)].map((name) => ({
    name,
    draw: drawOfText(name, seed),
  }));
  drawn.sort((a, b) => a.draw - b.draw || compareText(a.name, b.name));
  const places = new Map(drawn.map(({ name }, rank) => [name, (rank + 0.5) / drawn.length]));
  return mapText(groups, (name) => valueFor(places, name), places.get(''));
}

/** What a row is known by: its declared ID, or else the columns that the loader gave. */
export async function keyColumnsOf(
  data: DataFrame,
  plan: ResamplingPlan | undefined,
  loadedColumns: string[] = [],
): Promise<string[]> {
  const fields = await data.schema();
  if (!plan?.idColumns) {
    // Derived columns shift as the data grows, and would move rows from one part to the other.
    const loaded = loadedColumns.filter((name) => findField(fields, name));
    return loaded.length > 0 ? loaded : namesOf(fields);
  }
  const ids = namesOf(requireFields(fields, plan.idColumns, 'The split'));
  const time = plan.by === 'time' ? findField(fields, plan.column) : undefined;
  if (!time) return ids;
  // An ID that comes back time and again names a series, and only with its time a row.
  const timed = [...new Set([...ids, time.name])];
  const distinct = async (columns: string[]): Promise<number> => findCopies(await keysOf(data, columns)).distinct;
  return (await distinct(ids)) < 0.8 * (await distinct(timed)) ? timed : ids;
}

/** Gives all copies of a row the lowest of their places. */
function keepTogether(places: Float64Array, { ids, distinct, repeats }: Copies): Float64Array {
  if (repeats === 'natural' || distinct === ids.length) return places;
  const lowest = new Float64Array(distinct).fill(1);
  ids.forEach((id, row) => (lowest[id] = Math.min(lowest[id], places[row])));
  return places.map((_, row) => lowest[ids[row]]);
}

async function placesOf(data: DataFrame, plan: ResamplingPlan): Promise<Float64Array> {
  if (plan.by !== 'random') requireFields(await data.schema(), [plan.column], 'The split');
  const keys = await keysOf(data, await keyColumnsOf(data, plan, data.session.provenance.loadedColumns));
  const found = findCopies(keys);
  const copies: Copies = plan.idColumns ? { ...found, repeats: 'reloaded' } : found;
  if (plan.by === 'time') return keepTogether(await timePlaces(data, plan), copies);
  if (plan.by === 'group') return keepTogether(await groupPlaces(data, plan), copies);
  const draws = rowDraws(keys, copies, plan.seed);
  return plan.by === 'random' ? draws : keepTogether(await stratifiedPlaces(data, plan, draws), copies);
}

/** For each row, the part that it is in. */
export type Sides = Uint8Array;
export const TRAIN = 0;
export const TEST = 1;
const UNUSED = 2;

/** The rows to test on are those from `from` up to `to`. By time, only earlier rows are left to train on. */
function cut(places: Float64Array, from: number, to: number, { by }: ResamplingPlan): Sides {
  const later = by === 'time' ? UNUSED : TRAIN;
  const sides = new Uint8Array(places.length);
  for (let row = 0; row < sides.length; row++) if (places[row] >= from) sides[row] = places[row] < to ? TEST : later;
  return sides;
}

export async function splitSides(data: DataFrame, plan: ResamplingPlan, trainRatio: number): Promise<Sides> {
  const places = await placesOf(data, plan);
  if (plan.by !== 'time' && plan.by !== 'group') return cut(places, trainRatio, 1, plan);
  // With few groups or times, the last one is still held out.
  const last = places.reduce((most, place) => Math.max(most, place), 0);
  const spare = trainRatio < 1 && places.some((place) => place < last);
  return cut(places, spare ? Math.min(trainRatio, last) : trainRatio, 1, plan);
}

/** Gives `[train, test]`. */
export function dealSides(data: DataFrame, sides: Sides): DataFrame[] {
  const deal = once(async () =>
    dealRows(data.session.database, await data.relation(), new Float64Array(sides), [TRAIN, TEST, UNUSED]),
  );
  return [TRAIN, TEST].map((side) => new DataFrame(data.session, async () => (await deal())[side]));
}

/** Gives `[train, test]`. */
export async function splitRows(data: DataFrame, plan: ResamplingPlan, trainRatio: number): Promise<DataFrame[]> {
  return dealSides(data, await splitSides(data, plan, trainRatio));
}

export async function splitByConfig(config: ConfigProperties, data: DataFrame): Promise<DataFrame[]> {
  return splitRows(data, resamplingPlan(config), setting(config, 'evaluation.trainRatio'));
}

/** Gives `[train, validation]` for one fold. By time there is one more part than folds: the first is never validated on. */
export async function foldRows(
  data: DataFrame,
  plan: ResamplingPlan,
  fold: number,
  folds: number,
): Promise<DataFrame[]> {
  const extra = Number(plan.by === 'time');
  const [from, to] = [fold, fold + 1].map((edge) => (edge + extra) / (folds + extra));
  return dealSides(data, cut(await placesOf(data, plan), from, to, plan));
}

/** Undefined unless the plan is by time, and the table has its times. */
export async function timesOf(data: DataFrame, plan: ResamplingPlan | undefined): Promise<Float64Array | undefined> {
  const field = plan?.by === 'time' && findField(await data.schema(), plan.column);
  return field && (isNumeric(field) || kindOf(field) === 'time') ? readTimes(data, field.name) : undefined;
}

export async function lastTimeOf(data: DataFrame, plan: ResamplingPlan | undefined): Promise<number | undefined> {
  const last = (await timesOf(data, plan))?.reduce((most, time) => Math.max(most, time), -Infinity);
  return Number.isFinite(last) ? last : undefined;
}
