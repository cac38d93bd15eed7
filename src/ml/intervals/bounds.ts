// From the test rows' errors, and from what is expected of a new row, to the ends of its interval.
import { countBelow } from '../../base/sorted.js';

/** Errors in units of a spread that did not learn from them. */
export interface Calibration {
  /** In order. */
  errors: Float64Array;
  /** How many independent errors they are worth, where that is fewer than all. */
  independent?: number;
}

/** What the test rows' labels were like. */
export interface LabelShape {
  /** None was below 0. */
  isNeverNegative: boolean;
  /** Most were 0. */
  isMostlyZero?: boolean;
  /** All were whole numbers. */
  isWhole?: boolean;
  /** Where this is set, centres and spreads are of `ln(label + logOffset)`. */
  logOffset?: number;
}

/** What is expected of each row's label: `centre + spread × error`, unless it is 0. */
export interface Expected {
  predictions: Float64Array;
  centres: Float64Array;
  spreads: Float64Array;
  /** Only where labels of 0 are modelled apart. The rest is then about the other labels. */
  zeroChances?: Float64Array;
}

type Ends = [low: number, high: number];

export const toScale = (value: number, logOffset?: number): number =>
  logOffset === undefined ? value : Math.log(Math.max(0, value) + logOffset);

const fromScale = (value: number, logOffset?: number): number =>
  logOffset === undefined ? value : Math.exp(value) - logOffset;

/** The value below which a new error falls with this chance. Where the errors are too few to say, it is the outermost. */
function quantileOf({ errors, independent = errors.length }: Calibration, chance: number): number {
  if (errors.length < 2) return errors.at(0) ?? 0;
  // A new error is as likely to fall into any of the gaps between the independent ones, or beyond either end.
  const position = (chance * (independent + 1) - 0.5) * (errors.length / independent);
  const rank = Math.max(0, Math.min(errors.length - 1, position - 0.5));
  const below = Math.min(errors.length - 2, Math.floor(rank));
  return errors[below] + (rank - below) * (errors[below + 1] - errors[below]);
}

/** Whether so many rows can tell where an interval of this level ends. */
export const isWithinReach = (rows: number, level: number): boolean => level * (rows + 1) <= rows + 1e-9;

/** How many spreads below and above the centre the interval ends. Too few errors for two tails serve as one. */
function reachOf(calibration: Calibration, level: number): [below: number, above: number] {
  const { errors } = calibration;
  const [low, high] = [(1 - level) / 2, (1 + level) / 2].map((chance) => quantileOf(calibration, chance));
  if (isWithinReach(errors.length, (1 + level) / 2) && low <= 0 && high >= 0) return [-low, high];
  const size = quantileOf({ ...calibration, errors: errors.map(Math.abs).sort() }, Math.max(level, 1 / errors.length));
  return [size, size];
}

function plainEnds(
  { centres, spreads }: Expected,
  { isMostlyZero }: LabelShape,
  calibration: Calibration,
  level: number,
): (row: number) => Ends {
  const [below, above] = reachOf(calibration, level);
  return (row) => {
    const [low, high] = [centres[row] - below * spreads[row], centres[row] + above * spreads[row]];
    // The other labels were too few to tell which rows have them, so a 0 is likely for any row.
    return isMostlyZero ? [Math.min(low, 0), Math.max(high, 0)] : [low, high];
  };
}

function shareBelow({ errors }: Calibration, error: number): number {
  return countBelow(errors, error) / Math.max(1, errors.length);
}

/** The quantiles of a label that is 0 with some chance. The zeros are all inside an interval, or all outside. */
function endsWithZeros(
  { centres, spreads }: Expected,
  zeroChances: Float64Array,
  { isNeverNegative, logOffset }: LabelShape,
  calibration: Calibration,
  level: number,
): (row: number) => Ends {
  const tail = (1 - level) / 2;
  return (row) => {
    const zero = zeroChances[row];
    const negative = isNeverNegative ? 0 : (1 - zero) * shareBelow(calibration, -centres[row] / spreads[row]);
    const labelAt = (chance: number): number => {
      if (chance >= negative && chance <= negative + zero) return 0;
      const amongOthers = (chance < negative ? chance : chance - zero) / (1 - zero);
      return fromScale(centres[row] + spreads[row] * quantileOf(calibration, amongOthers), logOffset);
    };
    // The chance of a 0 is only an estimate, so the zeros are left out only where they seem well within the tail.
    const startsAtZero = negative <= tail && negative + zero >= tail / 2;
    // What the lower tail then does not use goes to the upper one.
    return startsAtZero ? [0, labelAt(negative + level)] : [labelAt(tail), labelAt(1 - tail)];
  };
}

export function boundsOf(
  expected: Expected,
  shape: LabelShape,
  calibration: Calibration,
  level: number,
): { lows: Float64Array; highs: Float64Array } {
  const { predictions, zeroChances } = expected;
  const endsOf = zeroChances
    ? endsWithZeros(expected, zeroChances, shape, calibration, level)
    : plainEnds(expected, shape, calibration, level);
  // Each whole label was spread over the values that round to it. Adding 0 turns a -0 into 0.
  const asLabel = (end: number): number => (shape.isWhole ? Math.round(end) + 0 : end);
  const least = shape.isNeverNegative ? 0 : -Infinity;
  const lows = new Float64Array(predictions.length);
  const highs = new Float64Array(predictions.length);
  predictions.forEach((prediction, row) => {
    const [low, high] = endsOf(row);
    lows[row] = Math.min(prediction, Math.max(least, asLabel(low)));
    highs[row] = Math.max(prediction, asLabel(high));
  });
  return { lows, highs };
}
