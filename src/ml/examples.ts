import { BraiseError } from '../base/errors.js';
import { compareText, formatCount, plural, shorten } from '../base/text.js';
import type { Column, ColumnRequest, NumberColumn, TextColumn, VectorColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf, requireFields } from '../data/field.js';
import { FeatureBatch } from './feature-batch.js';
import { noRows } from './inputs.js';
import { concat, mapText, positionsOf, readNumbers, readText } from './whole-columns.js';

export const MAX_CLASSES = 1000;

export interface Examples {
  features: Float64Array[];
  /** For a classifier, positions among the classes. */
  labels: Float64Array;
  weights?: Float64Array;
  /** Not 0 for a row that is only to validate on. */
  validation?: Float64Array;
}

export interface ExampleColumns {
  featuresCol: string;
  labelCol: string;
  weightCol?: string;
  /** With it, each label becomes a rate for a unit of exposure, and the exposure a factor on its weight. */
  exposureCol?: string;
  validationIndicatorCol?: string;
  classes?: string[];
  /** For each class, a factor on its rows' weights. */
  weightOfClass?: number[];
}

function allFinite(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) return false;
  return true;
}

function checkLabels(labels: Float64Array, labelCol: string): void {
  if (labels.includes(Infinity) || labels.includes(-Infinity)) {
    throw new BraiseError(`The label "${labelCol}" is infinite in some rows. Filter them out, with isfinite().`);
  }
}

/** Whether a weight or an exposure can be used. */
export const isFactor = (value: number): boolean => value >= 0 && value < Infinity;

function checkFactors(factors: Float64Array | undefined, labels: Float64Array, what: string): void {
  if (factors?.some((factor, row) => !isFactor(factor) && !Number.isNaN(labels[row])))
    throw new BraiseError(`The ${what} is blank, negative or infinite in some rows. Make it 0 or more.`);
}

type Weighing = Pick<ExampleColumns, 'weightCol' | 'exposureCol' | 'weightOfClass'>;

/** What is learned from labels that have weights or exposures. A row that weighs nothing loses its label. */
function weigh(
  given: Float64Array,
  [rowWeights, exposures]: (Float64Array | undefined)[],
  { weightCol, exposureCol, weightOfClass }: Weighing,
): Pick<Examples, 'labels' | 'weights'> {
  if (!rowWeights && !exposures && !weightOfClass) return { labels: given };
  checkFactors(rowWeights, given, `weight "${weightCol}"`);
  checkFactors(exposures, given, `exposure "${exposureCol}"`);
  const weights = given.map(
    (label, row) => (weightOfClass?.[label] ?? 1) * (rowWeights?.[row] ?? 1) * (exposures?.[row] ?? 1),
  );
  return { weights, labels: given.map((label, row) => (weights[row] > 0 ? label / (exposures?.[row] ?? 1) : NaN)) };
}

/** Streams batches with their labels and weights, and says which rows count: those with a label and a weight above 0. */
export async function* readLabelled(
  dataset: DataFrame,
  params: ExampleColumns,
  as: 'vector' | 'sparse',
): AsyncGenerator<Omit<Examples, 'features'> & { vector: Column; counts?: (row: number) => boolean }> {
  const { featuresCol, labelCol, weightCol, exposureCol, validationIndicatorCol, classes } = params;
  const optional = [validationIndicatorCol, weightCol, exposureCol];
  const extras = optional.filter((name) => name !== undefined);
  const requests: ColumnRequest[] = [
    { name: featuresCol, as },
    { name: labelCol, as: classes ? 'text' : 'number' },
    ...extras.map((name) => ({ name, as: 'number' }) as const),
  ];
  const positions = classes && positionsOf(classes);
  for await (const { columns } of dataset.columnBatches(requests)) {
    const [vector, label, ...rest] = columns;
    const given = positions
      ? mapText(label as TextColumn, (text) => positions.get(text) ?? NaN)
      : (label as NumberColumn).values;
    const [validation, ...factors] = optional.map((name) =>
      name === undefined ? undefined : (rest.shift() as NumberColumn).values,
    );
    const { labels, weights } = weigh(given, factors, params);
    if (allFinite(labels)) {
      yield { vector, labels, weights, validation };
      continue;
    }
    checkLabels(labels, labelCol);
    yield { vector, labels, weights, validation, counts: (row) => !Number.isNaN(labels[row]) };
  }
}

/** Streams what a learner learns from. Rows without a label are left out. */
export async function* readExamples(dataset: DataFrame, columns: ExampleColumns): AsyncGenerator<Examples> {
  for await (const { vector, labels, weights, validation, counts } of readLabelled(dataset, columns, 'vector')) {
    const kept = (values: Float64Array): Float64Array => (counts ? values.filter((_, row) => counts(row)) : values);
    yield {
      features: (vector as VectorColumn).slots.map(kept),
      labels: kept(labels),
      weights: weights && kept(weights),
      validation: validation && kept(validation),
    };
  }
}

/** All that `readExamples` streams, at once. */
export async function readAllExamples(
  dataset: DataFrame,
  columns: ExampleColumns,
  who: string,
): Promise<{ features: FeatureBatch; labels: Float64Array; weights: Float64Array }> {
  const batches: Examples[] = [];
  for await (const batch of readExamples(dataset, columns)) batches.push(batch);
  const whole = (partOf: (batch: Examples) => Float64Array): Float64Array => concat(Float64Array, batches.map(partOf));
  const labels = whole((batch) => batch.labels);
  if (labels.length === 0) throw noLabelledRows(who, columns.labelCol, await dataset.count());
  const slots = batches[0].features.map((_, f) => whole((batch) => batch.features[f]));
  const weights = whole((batch) => batch.weights ?? batch.labels.map(() => 1));
  return { features: new FeatureBatch({ kind: 'vector', slots }, labels.length), labels, weights };
}

/** As `weigh`, for a whole column of labels. */
export async function weighAll(
  dataset: DataFrame,
  labels: Float64Array,
  columns: Weighing,
): Promise<Pick<Examples, 'labels' | 'weights'>> {
  const factors = [];
  for (const name of [columns.weightCol, columns.exposureCol])
    factors.push(name === undefined ? undefined : (await readNumbers(dataset, [name]))[0]);
  return weigh(labels, factors, columns);
}

/** For each row, 1 if `readExamples` gives it. */
export async function countedRows(dataset: DataFrame, columns: ExampleColumns): Promise<Uint8Array> {
  const { labelCol, classes } = columns;
  const known = new Set(classes);
  const given = classes
    ? mapText(await readText(dataset, labelCol), (text) => (known.has(text) ? 0 : NaN))
    : (await readNumbers(dataset, [labelCol]))[0];
  const { labels } = await weighAll(dataset, given, columns);
  return new Uint8Array(labels.length).map((_, row) => Number(!Number.isNaN(labels[row])));
}

export function noLabelledRows(who: string, labelCol: string, rows: number): BraiseError {
  if (rows === 0) return noRows(who);
  return new BraiseError(
    `${who} has nothing to learn from: "${labelCol}" is blank in all ${plural(rows, 'row')}. Name another label.`,
  );
}

/** Numbers by value, and anything else by its text. */
export function sortClasses(classes: readonly string[], numeric: boolean): string[] {
  return classes.toSorted((a, b) => (numeric && Number(a) - Number(b)) || compareText(a, b));
}

/** A whole label column: as numbers, or as positions among its sorted classes, of which there are at least two. */
export async function readLabels(
  dataset: DataFrame,
  labelCol: string,
  classify: boolean,
  who: string,
): Promise<{ labels: Float64Array; classes?: string[] }> {
  if (!classify) {
    const [labels] = await readNumbers(dataset, [labelCol]);
    checkLabels(labels, labelCol);
    if (labels.every(Number.isNaN)) throw noLabelledRows(who, labelCol, labels.length);
    return { labels };
  }
  const kind = kindOf(requireFields(await dataset.schema(), [labelCol], who)[0]);
  const column = await readText(dataset, labelCol);
  const named = column.labels.filter((label) => label !== '');
  const classes = sortClasses(named, kind === 'integer' || kind === 'float');
  if (classes.length === 0) throw noLabelledRows(who, labelCol, column.codes.length);
  if (kind === 'float') checkLabels(Float64Array.from(classes, Number), labelCol);
  if (classes.length === 1) {
    throw new BraiseError(
      `${who} needs at least two classes, but "${labelCol}" has only one class, "${shorten(classes[0], 80)}", in the training rows. ` +
        'Give it rows of another class, or name another label.',
    );
  }
  if (classes.length > MAX_CLASSES) {
    throw new BraiseError(
      `${who} takes up to ${formatCount(MAX_CLASSES)} classes, but "${labelCol}" has ${formatCount(classes.length)} different values. ` +
        'Merge the rare ones, or use a regressor if they are amounts.',
    );
  }
  const positions = positionsOf(classes);
  return { labels: mapText(column, (label) => positions.get(label) ?? NaN), classes };
}
