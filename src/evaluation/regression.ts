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

export function explainedFraction(of: RegressionOutcomes): number | UndefinedMetric {
  if (of.labels.every((label) => label === of.labels[0]))
    return new UndefinedMetric('the label is the same in every test row');
  const mean = meanOver(of, (label) => label);
  return 1 - meanSquaredError(of) / meanOver(of, (label) => (label - mean) ** 2);
}
