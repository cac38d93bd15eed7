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
import { quoteName } from '../data/sql.js';
import { mapText, readNumbers, readText } from '../ml/whole-columns.js';

// Every way but by time gives each row a place from 0 up to 1. A part or a fold is then a range of places.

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
  const time = plan?.by === 'time' ? findField(fields, plan.column) : undefined;
  if (!plan?.idColumns) {
    // Derived columns shift as the data grows, and would move rows from one part to the other.
    const loaded = loadedColumns.filter((name) => findField(fields, name));
    // A transformer may make a row for each customer and month, of which only the customer was loaded.
    const madeTime = time && !loaded.includes(time.name) ? [time.name] : [];
    return loaded.length > 0 ? [...loaded, ...madeTime] : namesOf(fields);
  }
  const ids = namesOf(requireFields(fields, plan.idColumns, 'The split'));
  if (!time) return ids;
  // An ID that comes back time and again names a series, and only with its time a row.
  const timed = [...new Set([...ids, time.name])];
  const distinct = async (columns: string[]): Promise<number> => findCopies(await keysOf(data, columns)).distinct;
  return (await distinct(ids)) < 0.8 * (await distinct(timed)) ? timed : ids;
}

/** Gives all copies of a row the lowest of their places or times. */
function keepTogether(places: Float64Array, { ids, distinct, repeats }: Copies): Float64Array {
  if (repeats === 'natural' || distinct === ids.length) return places;
  const lowest = new Float64Array(distinct).fill(Infinity);
  ids.forEach((id, row) => (lowest[id] = Math.min(lowest[id], places[row])));
  return places.map((_, row) => lowest[ids[row]]);
}

async function keysAndCopies(data: DataFrame, plan: ResamplingPlan): Promise<{ keys: Int32Array; copies: Copies }> {
  const keys = await keysOf(data, await keyColumnsOf(data, plan, data.session.provenance.loadedColumns));
  const found = findCopies(keys);
  return { keys, copies: plan.idColumns ? { ...found, repeats: 'reloaded' } : found };
}

/** For every way but by time. */
async function placesOf(data: DataFrame, plan: ResamplingPlan): Promise<Float64Array> {
  if (plan.by !== 'random') requireFields(await data.schema(), [plan.column], 'The split');
  const { keys, copies } = await keysAndCopies(data, plan);
  if (plan.by === 'group') return keepTogether(await groupPlaces(data, plan), copies);
  const draws = rowDraws(keys, copies, plan.seed);
  return plan.by === 'random' ? draws : keepTogether(await stratifiedPlaces(data, plan, draws), copies);
}

/** The times to split by. Copies have the same time anyway, but the rows of one ID need not. */
export async function timesToSplit(data: DataFrame, plan: ResamplingPlan): Promise<Float64Array> {
  const times = await readTimes(data, plan.column);
  return plan.idColumns ? keepTogether(times, (await keysAndCopies(data, plan)).copies) : times;
}

/** For each row, the part that it is in. */
export type Sides = Uint8Array;
export const TRAIN = 0;
export const TEST = 1;
const UNUSED = 2;

/** The rows to test on are those whose places lie from `from` up to `to`. */
function cut(places: Float64Array, from: number, to: number): Sides {
  const sides = new Uint8Array(places.length);
  for (let row = 0; row < sides.length; row++) if (places[row] >= from && places[row] < to) sides[row] = TEST;
  return sides;
}

/** The first time that has this fraction of the rows before it. With few times, the last one is still held out. */
function timeAfter(sorted: Float64Array, fraction: number): number {
  const last = sorted[sorted.length - 1];
  if (fraction >= 1 || !(sorted[0] < last)) return Infinity;
  const before = sorted[Math.ceil(fraction * sorted.length - 1e-9) - 1];
  return sorted.find((time) => time > before) ?? last;
}

/**
 * Tests on the rows from the fraction `from` of them up to `to`, but on none before `earliest`. Only earlier rows are left to
 * train on, and of those only the ones whose labels do not look into the test. A row whose time is NaN is in neither part.
 */
export function cutByTime(
  times: Float64Array,
  { gap = 0 }: ResamplingPlan,
  { from, to = 1, earliest = -Infinity }: { from: number; to?: number; earliest?: number },
): Sides {
  const sorted = times.filter((time) => !Number.isNaN(time)).sort();
  const start = Math.max(earliest, timeAfter(sorted, from));
  const end = timeAfter(sorted, to);
  const sides = new Uint8Array(times.length).fill(UNUSED);
  for (let row = 0; row < sides.length; row++) {
    const time = times[row];
    if (time < start && time + gap <= start) sides[row] = TRAIN;
    else if (time === start || (time > start && time < end)) sides[row] = TEST;
  }
  return sides;
}

export async function splitSides(data: DataFrame, plan: ResamplingPlan, trainRatio: number): Promise<Sides> {
  if (plan.by === 'time') return cutByTime(await timesToSplit(data, plan), plan, { from: trainRatio });
  const places = await placesOf(data, plan);
  if (plan.by !== 'group') return cut(places, trainRatio, 1);
  // With few groups, the last one is still held out.
  const last = places.reduce((most, place) => Math.max(most, place), 0);
  const spare = trainRatio < 1 && places.some((place) => place < last);
  return cut(places, spare ? Math.min(trainRatio, last) : trainRatio, 1);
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
  if (plan.by === 'time') return dealSides(data, cutByTime(await timesToSplit(data, plan), plan, { from, to }));
  return dealSides(data, cut(await placesOf(data, plan), from, to));
}

/** Undefined unless the plan is by time, and the table has its times. */
export async function timesOf(data: DataFrame, plan: ResamplingPlan | undefined): Promise<Float64Array | undefined> {
  const field = plan?.by === 'time' && findField(await data.schema(), plan.column);
  return field && (isNumeric(field) || kindOf(field) === 'time') ? readTimes(data, field.name) : undefined;
}

/** When the test rows begin, as the data has it. */
export async function cutOffOf(test: DataFrame, plan: ResamplingPlan | undefined): Promise<string | undefined> {
  if (!plan || !(await timesOf(test.limit(1), plan))?.length) return undefined;
  const [{ first }] = await test
    .select(`min(${quoteName(plan.column)})::VARCHAR as first`)
    .collect<{ first: string | null }>();
  return first ?? undefined;
}
