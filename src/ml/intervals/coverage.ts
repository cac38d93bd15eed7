// How many test rows the intervals hold, found without letting any row vouch for itself or for its group.
import { foldOf } from '../random.js';
import { boundsOf, isWithinReach, type Calibration, type Expected, type LabelShape } from './bounds.js';
import { independentCount } from './units.js';

const CHECKED_LEVELS = [0.5, 0.8, 0.9, 0.95];

export interface Coverage {
  level: number;
  covered: number;
  meanWidth: number;
}

/** The test rows, as trees that had not learned from them saw them. */
export interface HeldOutRows {
  labels: Float64Array;
  units: Int32Array;
  expected: Expected;
  /** NaN for a label of 0 that is modelled apart. */
  errors: Float64Array;
}

export function calibrationOf({ errors, units }: HeldOutRows, isUsed: (row: number) => boolean): Calibration {
  const counts = (_: number, row: number): boolean => isUsed(row) && !Number.isNaN(errors[row]);
  const used = errors.filter(counts);
  const independent = independentCount(used, units.filter(counts));
  return { errors: used.sort(), independent };
}

/** Each half of the units is covered by what the other half's errors say. */
export function coverageOf(heldOut: HeldOutRows, shape: LabelShape): Coverage[] {
  const { labels, units, expected } = heldOut;
  const halfOf = units.map((unit) => foldOf(unit, 2, 1));
  const inSecond = halfOf.reduce((sum, half) => sum + half, 0);
  const smallerHalf = Math.min(inSecond, labels.length - inSecond);
  const calibrations = [0, 1].map((half) => calibrationOf(heldOut, (row) => halfOf[row] !== half));
  return CHECKED_LEVELS.filter((level) => isWithinReach(smallerHalf, level)).map((level) => {
    const bounds = calibrations.map((calibration) => boundsOf(expected, shape, calibration, level));
    let [held, widths] = [0, 0];
    labels.forEach((label, row) => {
      const { lows, highs } = bounds[halfOf[row]];
      held += Number(label >= lows[row] && label <= highs[row]);
      widths += highs[row] - lows[row];
    });
    return { level, covered: held / labels.length, meanWidth: widths / labels.length };
  });
}
