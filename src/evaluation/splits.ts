import { BraiseError } from '../base/errors.js';
import { compareText } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import { isNumeric, kindOf, requireFields } from '../data/field.js';
import { DRAW_COLUMN, drawOfText, rowDraws } from '../data/row-keys.js';
import { doubleField } from '../ml/inputs.js';
import { mapText, readNumbers, readText, withNumbers } from '../ml/whole-columns.js';

// Every way to split gives each row a place from 0 up to 1. A part or a fold is then a range of places.

export interface Splitting {
  by: 'random' | 'stratified' | 'time' | 'group';
  /** The class, the time or the group. */
  column: string;
  seed: number;
  /** The columns that identify a row. */
  keyColumns: string[];
}

async function randomPlaces(data: DataFrame, { keyColumns, seed }: Splitting): Promise<Float64Array> {
  const relation = await data.relation();
  return rowDraws(data.session.database, relation, requireFields(relation.fields, keyColumns, 'The split'), seed);
}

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

async function stratifiedPlaces(data: DataFrame, splitting: Splitting): Promise<Float64Array> {
  const draws = await randomPlaces(data, splitting);
  const { codes, labels } = await readText(data, splitting.column);
  const classes = Array.from({ length: labels.length + 1 }, (): number[] => []);
  codes.forEach((code, row) => classes[code + 1].push(row));
  const places = new Float64Array(draws.length);
  for (const rows of classes) {
    rows.sort((a, b) => draws[a] - draws[b]).forEach((row, rank) => (places[row] = (rank + 0.5) / rows.length));
  }
  return places;
}

/** Rows of one time stay together, and rows without a time count as the earliest. */
async function timePlaces(data: DataFrame, { column }: Splitting): Promise<Float64Array> {
  const [field] = requireFields(await data.schema(), [column], 'The split');
  if (kindOf(field) !== 'time' && !isNumeric(field)) {
    throw new BraiseError(
      `A split by time needs dates, times or numbers, but "${column}" is ${field.type}. Set dateFormat, or convert it with strptime().`,
    );
  }
  const times = (await readNumbers(data, [column]))[0].map((time) => (Number.isNaN(time) ? -Infinity : time));
  const sorted = times.slice().sort();
  return times.map((time) => rankIn(sorted, time) / times.length);
}

/** Rows without a group make one group. */
async function groupPlaces(data: DataFrame, { column, seed }: Splitting): Promise<Float64Array> {
  const groups = await readText(data, column);
  const drawn = [...new Set(groups.codes.includes(-1) ? ['', ...groups.labels] : groups.labels)].map((name) => ({
    name,
    draw: drawOfText(name, seed),
  }));
  drawn.sort((a, b) => a.draw - b.draw || compareText(a.name, b.name));
  const places = new Map(drawn.map(({ name }, rank) => [name, (rank + 0.5) / drawn.length]));
  return mapText(groups, (name) => places.get(name)!, places.get(''));
}

const PLACES = { random: randomPlaces, stratified: stratifiedPlaces, time: timePlaces, group: groupPlaces };

async function placesOf(data: DataFrame, splitting: Splitting): Promise<Float64Array> {
  if (splitting.by !== 'random') requireFields(await data.schema(), [splitting.column], 'The split');
  return PLACES[splitting.by](data, splitting);
}

const TRAIN_PART = 0;
const TEST_PART = 1;
const UNUSED_PART = 2;

/** The rows to test on are those from `from` up to `to`. By time, only earlier rows are left to train on. */
function cut(data: DataFrame, places: Float64Array, from: number, to: number, { by }: Splitting): DataFrame[] {
  const laterPart = by === 'time' ? UNUSED_PART : TRAIN_PART;
  const parts = places.map((place) => {
    if (place < from) return TRAIN_PART;
    return place < to ? TEST_PART : laterPart;
  });
  const marked = withNumbers(data, [doubleField(DRAW_COLUMN)], [[parts]], 'The split');
  return [TRAIN_PART, TEST_PART].map((part) => marked.filter(`${DRAW_COLUMN} = ${part}`).drop(DRAW_COLUMN));
}

/** Gives `[train, test]`. */
export async function splitRows(data: DataFrame, splitting: Splitting, trainRatio: number): Promise<DataFrame[]> {
  if (splitting.by === 'random')
    return data.randomSplit([trainRatio, 1 - trainRatio], splitting.seed, splitting.keyColumns);
  const places = await placesOf(data, splitting);
  // With few groups or times, the last one is still held out.
  const last = places.reduce((most, place) => Math.max(most, place), 0);
  const spare = trainRatio < 1 && splitting.by !== 'stratified' && places.some((place) => place < last);
  return cut(data, places, spare ? Math.min(trainRatio, last) : trainRatio, 1, splitting);
}

/** Gives `[train, validation]` for one fold. By time there is one more part than folds: the first is never validated on. */
export async function foldRows(
  data: DataFrame,
  splitting: Splitting,
  fold: number,
  folds: number,
): Promise<DataFrame[]> {
  const extra = Number(splitting.by === 'time');
  const [from, to] = [fold, fold + 1].map((edge) => (edge + extra) / (folds + extra));
  return cut(data, await placesOf(data, splitting), from, to, splitting);
}
