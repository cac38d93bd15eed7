import { shorten } from '../base/text.js';
import { cutsOf, type Cut } from '../ml/thresholds.js';
import { UndefinedMetric } from './metric.js';
import { meanOver, type ClassOutcomes } from './outcomes.js';

/** As in Spark, so that one confident mistake does not make the log loss infinite. */
const MIN_PROBABILITY = 1e-15;
const MAX_CURVE_POINTS = 200;
export const NO_PROBABILITIES = new UndefinedMetric('the model gives no probabilities');

/** `counts[actual][predicted]`. */
export interface ConfusionMatrix {
  classes: string[];
  counts: number[][];
}

/** One class against the rest. */
export interface RocCurve {
  class: string;
  falsePositiveRates: number[];
  truePositiveRates: number[];
}

interface Tally {
  right: number;
  actual: number;
  predicted: number;
}

function talliesOf({ classes, labels, predictions, weights }: ClassOutcomes): Tally[] {
  const tallies = classes.map(() => ({ right: 0, actual: 0, predicted: 0 }));
  for (let row = 0; row < labels.length; row++) {
    const weight = weights ? weights[row] : 1;
    tallies[labels[row]].actual += weight;
    tallies[predictions[row]].predicted += weight;
    if (labels[row] === predictions[row]) tallies[labels[row]].right += weight;
  }
  return tallies;
}

const totalOf = (tallies: Tally[]): number => tallies.reduce((sum, { actual }) => sum + actual, 0);

/** In a mean over classes, one that is never predicted has a precision of 0, as in Spark and scikit-learn. */
function rate(of: ClassOutcomes, ratioOf: (tally: Tally) => number, lack: string): number | UndefinedMetric {
  const tallies = talliesOf(of);
  if (of.positive === undefined)
    return tallies.reduce((sum, tally) => sum + (ratioOf(tally) || 0) * tally.actual, 0) / totalOf(tallies);
  const value = ratioOf(tallies[of.positive]);
  return Number.isNaN(value)
    ? new UndefinedMetric(`no test row ${lack} "${shorten(of.classes[of.positive], 80)}"`)
    : value;
}

export const precision = (of: ClassOutcomes) =>
  rate(of, (tally) => tally.right / tally.predicted, 'is predicted to be');
export const recall = (of: ClassOutcomes) => rate(of, (tally) => tally.right / tally.actual, 'is');
export const fScore = (of: ClassOutcomes) =>
  rate(of, (tally) => (2 * tally.right) / (tally.actual + tally.predicted), 'is, or is predicted to be,');

export function accuracy(of: ClassOutcomes): number {
  return meanOver(of, (label, row) => Number(label === of.predictions[row]));
}

export function logLoss(of: ClassOutcomes): number | UndefinedMetric {
  const { probabilities } = of;
  if (!probabilities) return NO_PROBABILITIES;
  return meanOver(of, (label, row) => -Math.log(Math.max(MIN_PROBABILITY, probabilities[label][row])));
}

export function confusionMatrix({ classes, labels, predictions }: ClassOutcomes): ConfusionMatrix {
  const counts = classes.map(() => classes.map(() => 0));
  for (let row = 0; row < labels.length; row++) counts[labels[row]][predictions[row]]++;
  return { classes, counts };
}

function traceCuts(cuts: Cut[], visit?: (x: number, y: number) => void): number {
  const { hits: yes, falseAlarms: no } = cuts[cuts.length - 1];
  return cuts.reduce((area, { hits, falseAlarms }, i) => {
    const before = cuts[i - 1] ?? { hits: 0, falseAlarms: 0 };
    visit?.(falseAlarms / no, hits / yes);
    return area + ((falseAlarms - before.falseAlarms) * (hits + before.hits)) / 2 / yes / no;
  }, 0);
}

/** Visits the corners of a ROC curve, and gives its area. Rows with equal scores make one step. Sorting bare scores is quickest. */
function traceRoc(
  { labels, weights }: ClassOutcomes,
  scores: Float64Array,
  classIndex: number,
  visit?: (x: number, y: number) => void,
): number {
  if (weights)
    return traceCuts(
      cutsOf({ probabilities: scores, weights, isPositive: (row) => labels[row] === classIndex }),
      visit,
    );
  const [yes, no] = [true, false].map((wanted) =>
    scores.filter((_, row) => (labels[row] === classIndex) === wanted).sort(),
  );
  let area = 0;
  for (let i = yes.length, j = no.length; i + j > 0;) {
    const threshold = Math.max(i > 0 ? yes[i - 1] : -Infinity, j > 0 ? no[j - 1] : -Infinity);
    const fromI = i;
    const fromJ = j;
    while (i > 0 && yes[i - 1] === threshold) i--;
    while (j > 0 && no[j - 1] === threshold) j--;
    area += (fromJ - j) * (yes.length - (fromI + i) / 2);
    visit?.(1 - j / no.length, 1 - i / yes.length);
  }
  return area / yes.length / no.length;
}

/** The classes that have a ROC curve, with their weights in a mean. */
function rankedClasses(
  of: ClassOutcomes,
): { classIndex: number; fraction: number; scores: Float64Array }[] | UndefinedMetric {
  const { probabilities, positive } = of;
  if (!probabilities) return NO_PROBABILITIES;
  const present = talliesOf(of).flatMap(({ actual }, classIndex, tallies) =>
    actual > 0 ? { classIndex, fraction: actual / totalOf(tallies), scores: probabilities[classIndex] } : [],
  );
  if (present.length < 2) return new UndefinedMetric('the test rows are all of one class');
  if (positive === undefined) return present;
  const found = present.find(({ classIndex }) => classIndex === positive);
  return found
    ? [{ ...found, fraction: 1 }]
    : new UndefinedMetric(`no test row is "${shorten(of.classes[positive], 80)}"`);
}

export function areaUnderRoc(of: ClassOutcomes): number | UndefinedMetric {
  const ranked = rankedClasses(of);
  if (ranked instanceof UndefinedMetric) return ranked;
  return ranked.reduce((sum, { classIndex, fraction, scores }) => sum + fraction * traceRoc(of, scores, classIndex), 0);
}

/** A long curve is thinned to corners that are evenly spread along it. */
export function rocCurves(of: ClassOutcomes): RocCurve[] | UndefinedMetric {
  const ranked = rankedClasses(of);
  if (ranked instanceof UndefinedMetric) return ranked;
  const gap = of.labels.length > MAX_CURVE_POINTS ? 2 / MAX_CURVE_POINTS : 0;
  return ranked.map(({ classIndex, scores }) => {
    const xs = [0];
    const ys = [0];
    traceRoc(of, scores, classIndex, (x, y) => {
      if (x + y < 2 && x + y - xs[xs.length - 1] - ys[ys.length - 1] < gap) return;
      xs.push(x);
      ys.push(y);
    });
    return { class: of.classes[classIndex], falsePositiveRates: xs, truePositiveRates: ys };
  });
}

/** What the errors cost for each row. */
export function meanCost(of: ClassOutcomes): number | UndefinedMetric {
  const { costs, positive, predictions } = of;
  if (!costs) return new UndefinedMetric('the errors have no costs; set evaluation.costs, such as 1:5');
  if (positive === undefined) return new UndefinedMetric('no class is the positive one; set evaluation.positiveLabel');
  return meanOver(of, (label, row) => {
    const isFlagged = predictions[row] === positive;
    if (label === positive) return isFlagged ? 0 : costs.miss;
    return isFlagged ? costs.falseAlarm : 0;
  });
}
