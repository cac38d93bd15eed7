import { plural } from '../base/text.js';
import { UndefinedMetric } from './metric.js';
import { countRows, meanOver, type RegressionOutcomes } from './outcomes.js';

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

export function meanScaledError(of: RegressionOutcomes): number | UndefinedMetric {
  const { labels, naive } = of;
  let sum = 0;
  let rows = 0;
  for (let row = naive ? 0 : 1; row < labels.length; row++) {
    const error = Math.abs(labels[row] - (naive ? naive[row] : labels[row - 1]));
    if (Number.isNaN(error)) continue;
    sum += error;
    rows++;
  }
  if (rows === 0) return new UndefinedMetric('no test row has a naive forecast');
  return sum > 0 ? meanAbsoluteError(of) / (sum / rows) : new UndefinedMetric('the naive forecast has no error');
}

export function explainedShare(of: RegressionOutcomes): number | UndefinedMetric {
  if (of.labels.every((label) => label === of.labels[0]))
    return new UndefinedMetric('the label is the same in every test row');
  const mean = meanOver(of, (label) => label);
  return 1 - meanSquaredError(of) / meanOver(of, (label) => (label - mean) ** 2);
}
