import { plural } from '../base/text.js';
import { deviance, isInRange } from '../ml/log-link.js';
import { UndefinedMetric } from './metric.js';
import { asRates, countRows, meanOver, type RegressionOutcomes } from './outcomes.js';

const meanSquaredError = (of: RegressionOutcomes): number =>
  meanOver(of, (label, row) => (label - of.predictions[row]) ** 2);

export function meanAbsoluteError(of: RegressionOutcomes): number {
  return meanOver(of, (label, row) => Math.abs(label - of.predictions[row]));
}

export function rootMeanSquaredError(of: RegressionOutcomes): number {
  return Math.sqrt(meanSquaredError(of));
}

export function meanRelativeError(of: RegressionOutcomes): number | UndefinedMetric {
  const zeros = countRows(of.labels, (label) => label === 0);
  if (zeros > 0) return new UndefinedMetric(`the label is 0 in ${plural(zeros, 'test row')}`);
  return meanOver(of, (label, row) => Math.abs((label - of.predictions[row]) / label));
}

/** The reason that MASE has no meaning for most models, which is nothing to warn of. */
export const NOT_A_SERIES = 'the rows are not split by time into series, and evaluation.scalingColumn is not set';

function naiveError({ labels, naive, scale }: RegressionOutcomes): number | UndefinedMetric {
  if (!naive) return scale === undefined || Number.isNaN(scale) ? new UndefinedMetric(NOT_A_SERIES) : scale;
  const errors = labels.map((label, row) => Math.abs(label - naive[row])).filter((error) => !Number.isNaN(error));
  if (errors.length === 0) return new UndefinedMetric('no test row has a naive forecast');
  return errors.reduce((sum, error) => sum + error, 0) / errors.length;
}

export function meanScaledError(of: RegressionOutcomes): number | UndefinedMetric {
  const scale = naiveError(of);
  if (scale instanceof UndefinedMetric) return scale;
  return scale > 0 ? meanAbsoluteError(of) / scale : new UndefinedMetric('the naive forecast has no error');
}

const SAME_LABEL = 'the label is the same in every test row';
const isConstant = ({ labels }: RegressionOutcomes): boolean => labels.every((label) => label === labels[0]);

export function explainedFraction(of: RegressionOutcomes): number | UndefinedMetric {
  if (isConstant(of)) return new UndefinedMetric(SAME_LABEL);
  const mean = meanOver(of, (label) => label);
  return 1 - meanSquaredError(of) / meanOver(of, (label) => (label - mean) ** 2);
}

/** A deviance is infinite for a prediction of 0 or less, so such a one counts as this share of the mean label. */
const LEAST_PREDICTION = 0.001;

export function meanDeviance(power: number): (of: RegressionOutcomes) => number | UndefinedMetric {
  return (of) => {
    const outside = countRows(of.labels, (label) => !isInRange(label, power));
    if (outside > 0)
      return new UndefinedMetric(
        `the label is ${power === 2 ? '0 or less' : 'below 0'} in ${plural(outside, 'test row')}`,
      );
    const least = LEAST_PREDICTION * meanOver(of, (label) => label);
    return meanOver(of, (label, row) => {
      const prediction = of.predictions[row];
      return prediction === label ? 0 : deviance(label, prediction > 0 ? prediction : least, power);
    });
  };
}

/** The covariance of the labels with their places in the order of `keys`. Rows with equal keys share their place. */
function concentration(of: RegressionOutcomes, keys: Float64Array): number {
  const weightOf = (row: number): number => of.weights?.[row] ?? 1;
  const mean = meanOver(of, (label) => label);
  const order = Int32Array.from(keys.keys()).sort((a, b) => keys[a] - keys[b]);
  let before = 0;
  let sum = 0;
  for (let from = 0, to = 0; from < order.length; from = to) {
    let weight = 0;
    let excess = 0;
    for (; to < order.length && keys[order[to]] === keys[order[from]]; to++) {
      weight += weightOf(order[to]);
      excess += weightOf(order[to]) * (of.labels[order[to]] - mean);
    }
    sum += (before + weight / 2) * excess;
    before += weight;
  }
  return sum;
}

/** The normalised Gini coefficient: 1 where the predictions put the labels in order, and 0 for a constant. */
export function gini(outcomes: RegressionOutcomes): number | UndefinedMetric {
  const of = asRates(outcomes);
  if (isConstant(of)) return new UndefinedMetric(SAME_LABEL);
  if (of.predictions.every((prediction) => prediction === of.predictions[0])) return 0;
  return concentration(of, of.predictions) / concentration(of, of.labels);
}
