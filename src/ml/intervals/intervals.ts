// Conformal intervals. Small trees learn how large the errors are, and the errors in that unit say how wide to go.
import type { MemberHooks } from '../blend/member.js';
import type { Blended } from '../blend/scores.js';
import { draw } from '../random.js';
import { toScale, type Calibration, type Expected, type LabelShape } from './bounds.js';
import { calibrationOf, coverageOf, type Coverage } from './coverage.js';
import { fitSmallTrees, mean, scoresOf, type Clues, type Lesson, type Trend } from './small-trees.js';
import { unitsOf } from './units.js';
import { countZeros, expectZeros, fitZeros, hasManyZeros, logOffsetOf, type ZeroModel } from './zeros.js';

export const FEWEST_ROWS = 10;
/** As a share of the mean error. It keeps the logarithm of a tiny error from pulling the trees down. */
const ERROR_FLOOR = 0.25;
/** As a share of that floor. */
const LEAST_SPREAD = 0.2;
const BLUR_SEED = 2;

/** A column that the widths may depend on. It is one of the transformer's, so that a refit leaves the intervals valid. */
export interface IntervalInput {
  name: string;
  /** For text, the commonest values. */
  categories?: string[];
}

export interface Intervals extends Calibration, LabelShape {
  predictionCol: string;
  inputs: IntervalInput[];
  /** The logarithm of the error's size, from the inputs, the prediction and `trend`. */
  spread: Blended;
  trend: Trend;
  /** What was added to each size before that logarithm. */
  floor: number;
  /** Where many labels were 0. The errors and their spread are then those of the other labels. */
  zeros?: ZeroModel;
  /** The number of test rows. Where it is absent, each has an error. */
  rows?: number;
}

/** The size of error that a score stands for. The floor comes off again, or all rows would get much the same width. */
function spreadsOf(scores: Float64Array, floor: number): Float64Array {
  return scores.map((score) => Math.max(Math.exp(score) - floor, LEAST_SPREAD * floor));
}

export function expectedOf({ spread, trend, floor, zeros, logOffset }: Intervals, clues: Clues): Expected {
  const { predictions } = clues;
  const spreads = spreadsOf(scoresOf({ trees: spread, trend }, clues), floor);
  return { predictions, centres: predictions, spreads, ...(zeros && expectZeros(zeros, clues, logOffset)) };
}

export interface TestedRows {
  predictionCol: string;
  labels: Float64Array;
  predictions: Float64Array;
  inputs: (IntervalInput & { values: Float64Array })[];
  /** For each row, a number that it shares with the rows that it depends on, such as those of one patient. */
  groups?: Int32Array;
}

/**
 * The labels as the trees learn them. A whole one is blurred over the values that round to it. Otherwise an end that
 * fell just short of a common count would miss all rows with that count.
 */
function targetsOf(labels: Float64Array, { isWhole, logOffset }: LabelShape, setsZerosApart: boolean): Float64Array {
  return labels.map((label, row) => {
    if (setsZerosApart && label === 0) return NaN;
    return toScale(isWhole ? label + draw(BLUR_SEED, row) - 0.5 : label, logOffset);
  });
}

/** The rows must be ones that the model did not learn from, each with a label and a prediction. */
export async function fitIntervals(
  { predictionCol, labels, predictions, inputs, groups }: TestedRows,
  hooks: MemberHooks,
): Promise<{ intervals: Intervals; coverage: Coverage[] }> {
  const isNeverNegative = labels.every((label) => label >= 0);
  const setsZerosApart = hasManyZeros(labels, isNeverNegative);
  const logOffset = setsZerosApart && isNeverNegative ? logOffsetOf(labels) : undefined;
  const isMostlyZero = countZeros(labels) > labels.length / 2;
  const shape: LabelShape = { isNeverNegative, isMostlyZero, isWhole: labels.every(Number.isInteger), logOffset };
  const values = inputs.map((input) => input.values);
  const lesson: Lesson = {
    inputs: values,
    predictions,
    categorical: inputs.map(({ categories }) => categories !== undefined),
    units: unitsOf(labels, [...values, predictions], groups),
    targets: targetsOf(labels, shape, setsZerosApart),
  };

  const zeros = setsZerosApart ? await fitZeros(lesson, logOffset, hooks) : undefined;
  const { centres, zeroChances } = zeros?.heldOut ?? { centres: predictions };
  const residuals = lesson.targets.map((target, row) => target - centres[row]);
  const sizes = residuals.map(Math.abs);
  const floor = ERROR_FLOOR * mean(sizes.filter(Number.isFinite)) || Number.EPSILON;
  const spread = await fitSmallTrees({ ...lesson, targets: sizes.map((size) => Math.log(size + floor)) }, hooks);
  const spreads = spreadsOf(spread.heldOut, floor);
  const heldOut = {
    labels,
    units: lesson.units,
    expected: { predictions, centres, spreads, zeroChances },
    errors: residuals.map((residual, row) => residual / spreads[row]),
  };
  const intervals: Intervals = {
    ...shape,
    ...calibrationOf(heldOut, () => true),
    predictionCol,
    inputs: inputs.map(({ name, categories }) => ({ name, categories })),
    spread: spread.model.trees,
    trend: spread.model.trend,
    floor,
    zeros: zeros?.model,
    rows: labels.length,
  };
  return { intervals, coverage: coverageOf(heldOut, shape) };
}
