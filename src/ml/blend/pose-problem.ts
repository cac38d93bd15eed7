// Reads a table into the problem that a blend's candidates solve.
import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import type { DataFrame } from '../../data/dataframe.js';
import { foldName, vectorSize } from '../../data/field.js';
import { countedRows, noLabelledRows, readExamples, type ExampleColumns } from '../examples.js';
import { foldsOf } from '../folds.js';
import { requireVector, slotName } from '../inputs.js';
import { requireLabelsInRange } from '../log-link.js';
import { directionsOf } from '../monotone.js';
import { MAX_BINS } from '../trees/cuts.js';
import { survey } from '../trees/survey.js';
import { categoricalSlots, type TreeParams } from '../trees/tree-learning.js';
import { binInto } from './bins.js';
import { foldFeatures } from './fold-features.js';
import { MAX_CELLS, type Problem } from './problem.js';
import { findTrend } from './trend.js';

/** A test names its feature in 16 bits. */
const MAX_FEATURES = 65_535;
/** Folds are fitted until they have held out this many rows, which is enough to choose rounds and weights by. */
const HELD_OUT_ROWS = 50_000;

export interface ProblemParams extends ExampleColumns, Pick<TreeParams, 'categoricalFeatures' | 'monotone' | 'seed'> {
  linearCol?: string;
  numFolds: number;
  /** Of a loss with a log link. */
  power?: number;
}

function linearSlotsOf(
  names: string[],
  outputs: number,
  { linearCol, featuresCol }: ProblemParams,
  who: string,
): number[] {
  if (linearCol === undefined) return [];
  const slotOf = (name: string): number =>
    names.findLastIndex((featureName) => foldName(featureName) === foldName(name));
  const slots = Array.from({ length: outputs }, (_, output) => slotOf(`${linearCol}_${output}`));
  if (!slots.includes(-1)) return slots;
  if (outputs === 1 && slotOf(linearCol) >= 0) return [slotOf(linearCol)];
  throw new BraiseError(
    `${who}'s linearCol is "${linearCol}", but "${featuresCol}" lacks its ${outputs > 1 ? 'score for each class' : 'score'}. ` +
      "Name a LinearEncoder's output for the same label, and add it to the VectorAssembler.",
  );
}

/** The standard deviation, worked out in units of `scale` so that no square overflows. */
function deviationOf(labels: Float64Array, mean: number, scale: number): number {
  const squares = labels.reduce((sum, label) => sum + ((label - mean) / scale) ** 2, 0);
  return scale * Math.sqrt(squares / labels.length) || 1;
}

export async function poseProblem(dataset: DataFrame, params: ProblemParams, who: string): Promise<Problem> {
  const { classes, seed, power } = params;
  const vector = requireVector(await dataset.schema(), params.featuresCol, who);
  const features = vectorSize(vector);
  const all = await dataset.count();
  if (features > MAX_FEATURES || all * features > MAX_CELLS) {
    throw new BraiseError(
      `${who} takes up to ${formatCount(MAX_FEATURES)} features and ${formatCount(MAX_CELLS)} values, but has ` +
        `${formatCount(all)} rows of ${formatCount(features)}. Use a GBTRegressor or a GBTClassifier.`,
    );
  }
  const outputs = classes && classes.length > 2 ? classes.length : 1;
  const featureNames = Array.from({ length: features }, (_, slot) => slotName(vector, slot));
  const linearSlots = linearSlotsOf(featureNames, outputs, params, who);
  const categorical = categoricalSlots(vector, params.categoricalFeatures, who);
  const directions = directionsOf(params.monotone, { names: featureNames, categorical, outputs }, who);
  const read = () => readExamples(dataset, params);
  const surveyed = await survey({ rows: all, features, categorical, read }, MAX_BINS);
  const { rows, cuts, labelMean, meanWeight } = surveyed;
  if (rows === 0) throw noLabelledRows(who, params.labelCol, all);
  if (power) requireLabelsInRange(power, surveyed, params.labelCol, who);

  const bins = new Uint8Array(rows * features);
  const labels = new Float64Array(rows);
  const weights = new Float32Array(rows).fill(1);
  const linear = new Float64Array(rows * linearSlots.length);
  let first = 0;
  for await (const batch of surveyed.read()) {
    batch.features.forEach((values, f) => binInto(values, cuts[f], bins, f * rows + first, 1));
    labels.set(batch.labels, first);
    batch.weights?.forEach((weight, row) => (weights[first + row] = weight / meanWeight));
    linearSlots.forEach((slot, output) =>
      batch.features[slot].forEach((score, row) => (linear[(first + row) * outputs + output] = score)),
    );
    first += batch.labels.length;
  }
  const counted = rows < all ? () => countedRows(dataset, params) : undefined;
  const folds = await foldsOf(dataset, rows, { folds: Math.min(rows, params.numFolds) }, seed, counted);
  const meanScore = power ? Math.log(labelMean) : labelMean;
  const problem = {
    rows,
    power,
    outputs,
    classifies: classes !== undefined,
    featureNames,
    cuts,
    categorical,
    categories: surveyed.categories,
    directions,
    bins,
    labels: power ? labels.map((label) => label / labelMean) : labels,
    weights,
    centre: classes ? 0 : meanScore,
    unit: classes || power ? 1 : deviationOf(labels, labelMean, surveyed.labelUnit),
    linearSlots,
    linear,
    foldOfRow: Uint8Array.from(folds.ofRow),
    folds: Math.min(folds.count, Math.ceil((folds.count * HELD_OUT_ROWS) / rows)),
    seed,
  };
  return { ...problem, trend: classes ? undefined : findTrend(problem) };
}

/** The problem, ready for members that each hold out a fold. `dataset` is the table that posed it. */
export async function forFolds(problem: Problem, dataset: DataFrame): Promise<Problem> {
  // The schema has copies of the fields, which no encoder knows.
  const { fields } = await dataset.plan();
  return { ...problem, byFold: await foldFeatures(problem, fields) };
}

/** The problem for members that learn from all rows. */
export function forAllRows(problem: Problem): Problem {
  return { ...problem, folds: 1, foldOfRow: problem.foldOfRow.map(() => 1) };
}
