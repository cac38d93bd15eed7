import { valueFor } from '../base/maps.js';
import { numbers, type NumberColumn, type TextColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { isClock, kindOf, namesOf, type Field } from '../data/field.js';
import { draw } from '../ml/random.js';
import { readNumbers, readText } from '../ml/whole-columns.js';

const MIN_ROWS = 30;
/** The share of the label's variation that a column may leave unexplained, and still count as giving it away. */
const MAX_UNEXPLAINED = 0.015;

/** Ranks keep a few huge labels from deciding. Equal labels share one. */
function ranksOf(labels: Float64Array): Float64Array {
  const ranks = new Map<number, number>();
  labels
    .slice()
    .sort()
    .forEach((label, rank) => ranks.set(label, ranks.get(label) ?? rank));
  return labels.map((label) => valueFor(ranks, label));
}

/**
 * Whether one column alone tells the label almost exactly: rows that are neighbours by that column then have nearly the
 * same label, which rows picked at random do not. Blanks are neighbours of one another.
 */
export function columnGivesAway(column: NumberColumn | TextColumn, labels: Float64Array, classify: boolean): boolean {
  const rows = labels.length;
  if (rows < MIN_ROWS) return false;
  const ordered = column.kind === 'number';
  const values = ordered ? column.values.map((value) => (Number.isNaN(value) ? -Infinity : value)) : column.codes;
  const targets = classify ? labels : ranksOf(labels);
  const gap = (a: number, b: number): number =>
    classify ? Number(targets[a] !== targets[b]) : (targets[a] - targets[b]) ** 2;
  const draws = labels.map((_, row) => draw(1, row));
  const shuffled = [...labels.keys()].sort((a, b) => draws[a] - draws[b]);
  const sorted = shuffled.toSorted((a, b) => values[a] - values[b] || 0);

  let near = 0;
  let pairs = 0;
  let far = 0;
  for (let i = 1; i < rows; i++) {
    far += gap(shuffled[i - 1], shuffled[i]) / (rows - 1);
    if (!ordered && values[sorted[i - 1]] !== values[sorted[i]]) continue;
    near += gap(sorted[i - 1], sorted[i]);
    pairs++;
  }
  // Even a perfect ordering has to cross from each class to the next.
  const crossings = classify && ordered ? new Set(labels).size - 1 : 0;
  return pairs >= rows / 2 && far * pairs > 5 * crossings && (near - crossings) / pairs < MAX_UNEXPLAINED * far;
}

export function isOrdered(field: Field): boolean {
  return kindOf(field) !== 'text' && !isClock(field);
}

/** The names of those columns that alone give the label away. Unlike the whole table, a sample may hold one class only. */
export async function leakingColumns(
  sample: DataFrame,
  fields: Field[],
  label: string,
  classify: boolean,
): Promise<string[]> {
  const labels = classify
    ? Float64Array.from((await readText(sample, label)).codes)
    : (await readNumbers(sample, [label]))[0];
  const ordered = fields.filter(isOrdered);
  const values = ordered.length > 0 ? await readNumbers(sample, namesOf(ordered)) : [];
  const names: string[] = [];
  for (const field of fields) {
    const column = isOrdered(field) ? numbers(values[ordered.indexOf(field)]) : await readText(sample, field.name);
    if (columnGivesAway(column, labels, classify)) names.push(field.name);
  }
  return names;
}

export function leakWarning(column: string, label: string, isNoCode: boolean): string {
  const remedy = isNoCode ? 'leave it out with --set exclude=COLUMN' : "take it out of the recipe's features";
  return `The column "${column}" alone gives "${label}" away, so it may be a leak. If it is not known before the label is, ${remedy}.`;
}
