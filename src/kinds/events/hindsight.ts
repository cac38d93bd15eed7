// An undated table describes the entities as they are today, and today is after every cut-off. This finds the columns that show it.
//
// A column that sums up what happened, such as a tier or a status, is told far better by the whole log than by the log up
// to a cut-off. One that was always so, such as a region, is told better only as far as the whole log has more to go by.
import { valueFor } from '../../base/maps.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isNumeric, type Field } from '../../data/field.js';
import { fitSmallTrees, mean } from '../../ml/intervals/small-trees.js';
import { mapText, readNumbers, readText } from '../../ml/whole-columns.js';

/** A lasting trait keeps at least the share of its error that the cut-off has of the history. This allows for noise below that. */
const MARGIN = 0.8;
/** With no more than this unexplained at the cut-off, a column has nothing to give away. */
const KNOWN_ALREADY = 0.01;
const FEWEST_FOR_TREES = 200;
const FEWEST_ENTITIES = 12;

/** The same entities, in the same order, at a cut-off and at the end of the log. */
export interface Views {
  atCutOff: Float64Array[];
  atEnd: Float64Array[];
  /** How much of their history lies before the cut-off. */
  shareKnown: number;
}

/** With a mean of 0 and a variance of 1, or all 0. Equal values share a rank, and blanks come first. */
function standardRanks(values: Float64Array): Float64Array {
  const filled = values.map((value) => (Number.isNaN(value) ? -Infinity : value));
  const sorted = filled.toSorted();
  const first = new Map<number, number>();
  const middle = new Map<number, number>();
  sorted.forEach((value, rank) => {
    if (!first.has(value)) first.set(value, rank);
    middle.set(value, (valueFor(first, value) + rank) / 2);
  });
  const ranks = filled.map((value) => valueFor(middle, value) - (values.length - 1) / 2);
  const spread = Math.sqrt(mean(ranks.map((rank) => rank ** 2))) || 1;
  return ranks.map((rank) => rank / spread);
}

/** Categories are put in the order of their sizes. */
async function readValues(rows: DataFrame, field: Field): Promise<Float64Array> {
  if (isNumeric(field)) return (await readNumbers(rows, [field.name]))[0];
  const text = await readText(rows, field.name);
  const sizes = new Map(text.labels.map((label, code) => [label, code / text.labels.length]));
  for (const code of text.codes) if (code >= 0) sizes.set(text.labels[code], valueFor(sizes, text.labels[code]) + 1);
  return mapText(text, (label) => valueFor(sizes, label));
}

export async function readRanks(rows: DataFrame, fields: Field[]): Promise<Float64Array[]> {
  const ranks: Float64Array[] = [];
  for (const field of fields) ranks.push(standardRanks(await readValues(rows, field)));
  return ranks;
}

/** The share of the column's variance that the features leave unexplained: the closest one alone, or small trees on all. */
async function unexplained(column: Float64Array, features: Float64Array[], signal: AbortSignal): Promise<number> {
  const squares = features.map((feature) => mean(feature.map((value, row) => value * column[row])) ** 2);
  const closest = squares.indexOf(Math.max(...squares));
  if (column.length < FEWEST_FOR_TREES) return 1 - squares[closest];
  const lesson = {
    inputs: features,
    // The trees start from a line in the logarithm of this.
    predictions: features[closest].map(Math.exp),
    categorical: [],
    units: Int32Array.from(column.keys()),
    targets: column,
  };
  const { heldOut } = await fitSmallTrees(lesson, { signal, progress: () => undefined });
  return Math.min(1 - squares[closest], mean(heldOut.map((fitted, row) => (fitted - column[row]) ** 2)));
}

/** `column` and the views are as `readRanks` gives them. */
export async function knowsWhatCameLater(column: Float64Array, views: Views, signal: AbortSignal): Promise<boolean> {
  if (column.length < FEWEST_ENTITIES || column.every((rank) => rank === 0)) return false;
  const limit = MARGIN * views.shareKnown;
  const atEnd = await unexplained(column, views.atEnd, signal);
  if (atEnd >= limit) return false;
  const atCutOff = await unexplained(column, views.atCutOff, signal);
  return atEnd < limit * atCutOff && atCutOff > KNOWN_ALREADY;
}
