// What a person needs to choose whom to act on, for one class against the rest.
import { cutsOf, precisionAt, recallAt, type Cut } from '../ml/thresholds.js';
import { NO_PROBABILITIES } from './classification.js';
import { UndefinedMetric } from './metric.js';
import { meanOver, type ClassOutcomes } from './outcomes.js';

const CURVE_POINTS = 100;
const LIFT_SHARES = [0.01, 0.05, 0.1, 0.2, 0.3, 0.5];
const THRESHOLDS = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
const CALIBRATION_BINS = 10;
const FEWEST_ROWS = 10;

function cutsFor({ labels, weights }: ClassOutcomes, probabilities: Float64Array[], classIndex: number): Cut[] {
  return cutsOf({
    probabilities: probabilities[classIndex],
    weights,
    isPositive: (row) => labels[row] === classIndex,
  });
}

/** Without a positive class, it is the mean over the classes, by their rows. */
export function averagePrecision(of: ClassOutcomes): number | UndefinedMetric {
  const { probabilities } = of;
  if (!probabilities) return NO_PROBABILITIES;
  const areaOf = (classIndex: number): number =>
    cutsFor(of, probabilities, classIndex).reduce(
      (sum, cut, i, cuts) => sum + (precisionAt(cut) || 0) * (recallAt(cut) - (i > 0 ? recallAt(cuts[i - 1]) : 0)),
      0,
    );
  if (of.positive !== undefined)
    return of.labels.includes(of.positive)
      ? areaOf(of.positive)
      : new UndefinedMetric('no test row is of the positive class');
  const areas = of.classes.map((_, classIndex) => (of.labels.includes(classIndex) ? areaOf(classIndex) : 0));
  return meanOver(of, (label) => areas[label]);
}

/** The squared error of the positive class's probability, or else of all classes' together, as in scikit-learn. */
export function brierScore(of: ClassOutcomes): number | UndefinedMetric {
  const { probabilities, positive } = of;
  if (!probabilities) return NO_PROBABILITIES;
  const counted = positive === undefined ? [...probabilities.keys()] : [positive];
  return meanOver(of, (label, row) =>
    counted.reduce((sum, classIndex) => sum + (probabilities[classIndex][row] - Number(label === classIndex)) ** 2, 0),
  );
}

/** What acting on the rows from one threshold up does. `flagged` is their share of all rows. */
export interface Flagging {
  threshold: number;
  flagged: number;
  precision: number;
  recall: number;
}

export interface DecisionCurves {
  class: string;
  /** The class's share of all rows. */
  share: number;
  curve: Flagging[];
  /** For the highest 1% of the rows, 5%, and so on. */
  lift: Flagging[];
  thresholds: Flagging[];
  /** Rows in order of their probability, in groups of equal size. */
  calibration: { predicted: number; actual: number }[];
}

function calibrationOf(
  { labels, weights }: ClassOutcomes,
  probabilities: Float64Array[],
  classIndex: number,
): DecisionCurves['calibration'] {
  const scores = probabilities[classIndex];
  const order = [...labels.keys()].sort((a, b) => scores[a] - scores[b]);
  const bins = Math.max(1, Math.min(CALIBRATION_BINS, Math.floor(order.length / FEWEST_ROWS)));
  return Array.from({ length: bins }, (_, bin) => {
    const rows = order.slice(Math.floor((bin * order.length) / bins), Math.floor(((bin + 1) * order.length) / bins));
    const sum = (of: (row: number) => number): number =>
      rows.reduce((total, row) => total + (weights?.[row] ?? 1) * of(row), 0);
    return {
      predicted: sum((row) => scores[row]) / sum(() => 1),
      actual: sum((row) => Number(labels[row] === classIndex)) / sum(() => 1),
    };
  });
}

/** The rows must all have a label. `chosen` is the model's own threshold. */
export function decisionCurves(of: ClassOutcomes, chosen?: number): DecisionCurves | undefined {
  const { positive, probabilities, labels } = of;
  if (positive === undefined || !probabilities || !labels.includes(positive) || probabilities[positive].includes(NaN))
    return undefined;
  const cuts = cutsFor(of, probabilities, positive);
  const all = cuts[cuts.length - 1].hits + cuts[cuts.length - 1].falseAlarms;
  const points = cuts.map((cut) => ({
    threshold: cut.threshold,
    flagged: (cut.hits + cut.falseAlarms) / all,
    precision: precisionAt(cut) || 0,
    recall: recallAt(cut),
  }));
  const from = (threshold: number): Flagging[] => {
    const flagged = meanOver(of, (_, row) => Number(probabilities[positive][row] >= threshold));
    const point = points.find((candidate) => candidate.flagged >= flagged * (1 - 1e-9));
    return flagged > 0 && point ? [{ ...point, threshold }] : [];
  };
  const wanted = new Set([...THRESHOLDS, ...(chosen === undefined ? [] : [chosen])]);
  const shares = LIFT_SHARES.filter((share) => share * labels.length >= FEWEST_ROWS);
  return {
    class: of.classes[positive],
    share: points[points.length - 1].precision,
    curve: points.filter((_, i) => i % Math.ceil(points.length / CURVE_POINTS) === 0 || i === points.length - 1),
    lift: [...new Set(shares.flatMap((share) => points.find(({ flagged }) => flagged >= share) ?? []))],
    thresholds: [...wanted].sort((a, b) => a - b).flatMap(from),
    calibration: calibrationOf(of, probabilities, positive),
  };
}
