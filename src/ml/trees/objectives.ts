import { deviance, errorWeight } from '../log-link.js';
import { logSumExp, logisticLoss, softmaxLoss } from '../losses.js';
import { draw } from '../random.js';

// Losses with hessians or weights.

/** `deviance` has a log link. With `indicator`, each output is squared loss on whether the row is of that class. */
export type Loss = 'squared' | 'quantile' | 'huber' | 'deviance' | 'logistic' | 'softmax' | 'indicator';

export interface Objective {
  loss: Loss;
  /** How many trees a round grows. With two classes, the one output is about the second. */
  outputs: number;
  /** The quantile. */
  alpha: number;
  /** The variance power of a deviance. */
  power?: number;
  /** Bounds a leaf's Newton step, which is wild where hessians are tiny. */
  maxStep?: number;
  /** Trees do not build on one another, as in a random forest. */
  independent: boolean;
}

export const SQUARED: Objective = { loss: 'squared', outputs: 1, alpha: 0, independent: false };

/** Whether a row's hessian is its weight, whatever its score. */
export const hasFixedHessians = ({ loss }: Objective): boolean =>
  loss === 'squared' || loss === 'indicator' || loss === 'quantile';

/** The shards hold `(label - centre) / unit`. */
export interface LabelScale {
  centre: number;
  unit: number;
}

export interface RowArrays extends Record<
  'labels' | 'predictions' | 'gradients' | 'weights' | 'hessians' | 'normalisers',
  Float32Array
> {
  folds: Uint8Array;
  statistics: Int32Array;
}

export interface Sampling {
  scale: number;
  hessianScale: number;
  seed: number;
  rate: number;
  /** For a bootstrap sample, how often a row is drawn on average. It needs long sums. */
  copies?: number;
}

/** Which gradients to work out. */
export interface GradientTask {
  output: number;
  /** The fold whose rows get none. */
  heldOut: number;
  /** The size of error from which Huber's loss grows linearly. */
  threshold?: number;
}

export const MAX_COPIES = 8;
const MIN_HESSIAN = 1e-12;

/** Writes the weighted negative gradients and the hessians of one output, and gives the sums of their sizes. Logistic loss has a kernel. */
export function writeGradients(
  { loss, outputs, alpha, power = 1 }: Objective,
  { labels, predictions, gradients, hessians, weights, normalisers, folds }: RowArrays,
  { output, heldOut, threshold = Infinity }: GradientTask,
  from: number,
  to: number,
): [number, number] {
  const rows = labels.length;
  const targetClass = outputs === 1 ? 1 : output;
  let gradientSum = 0;
  let hessianSum = 0;
  for (let row = from; row < to; row++) {
    if (folds[row] === heldOut) {
      gradients[row] = hessians[row] = 0;
      continue;
    }
    const label = labels[row];
    const score = predictions[output * rows + row];
    let gradient: number;
    let hessian = 1;
    if (loss === 'squared') gradient = label - score;
    else if (loss === 'indicator') gradient = Number(label === targetClass);
    else if (loss === 'quantile') {
      if (label > score) gradient = alpha;
      else if (label < score) gradient = alpha - 1;
      else gradient = 0;
    } else if (loss === 'huber') {
      // Reweighted least squares. The true curvature beyond the threshold is 0, which gives no step.
      const size = Math.abs(label - score);
      if (size > threshold) hessian = threshold / size;
      gradient = hessian * (label - score);
    } else if (loss === 'deviance') {
      const mean = Math.exp(score);
      const factor = errorWeight(mean, power);
      gradient = factor * (label - mean);
      hessian = factor * mean;
    } else {
      // All of a round's trees start from the probabilities as they were before its first.
      if (output === 0) normalisers[row] = logSumExp(predictions, row, rows, outputs);
      const probability = Math.exp(score - normalisers[row]);
      gradient = Number(label === targetClass) - probability;
      hessian = probability * (1 - probability);
    }
    gradientSum += Math.abs((gradients[row] = gradient * weights[row]));
    hessianSum += hessians[row] = Math.max(hessian, MIN_HESSIAN) * weights[row];
  }
  return [gradientSum, hessianSum];
}

function poissonCount(mean: number, uniform: number): number {
  let count = 0;
  for (let chance = Math.exp(-mean); count < MAX_COPIES && (uniform -= chance) > 0;) chance *= mean / ++count;
  return count;
}

/** Writes how often a bootstrap sample draws each row from `firstRow` on. */
export function drawCopies(copies: Uint8Array, mean: number, seed: number, firstRow: number): void {
  for (let row = 0; row < copies.length; row++) copies[row] = poissonCount(mean, draw(seed, firstRow + row));
}

/** Huber's threshold moves from round to round, so its rounds are compared by their absolute error. */
export function lossOf(
  { loss, alpha, power = 1, outputs }: Objective,
  { labels, predictions }: RowArrays,
  row: number,
): number {
  const label = labels[row];
  const score = predictions[row];
  if (loss === 'quantile') return (label - score) * (label > score ? alpha : alpha - 1);
  if (loss === 'huber') return Math.abs(label - score);
  if (loss === 'deviance') return deviance(label, Math.exp(score), power);
  if (loss === 'logistic') return logisticLoss(score, label);
  if (loss === 'softmax') return softmaxLoss(predictions, row, labels.length, outputs, label);
  return (label - score) ** 2;
}

/** The mean loss of one fold's rows, added in row order. */
export function foldLoss(objective: Objective, tables: RowArrays[], fold: number): number {
  let sum = 0;
  let total = 0;
  for (const table of tables) {
    const { folds, weights } = table;
    for (let row = 0; row < folds.length; row++) {
      if (folds[row] !== fold) continue;
      sum += weights[row] * lossOf(objective, table, row);
      total += weights[row];
    }
  }
  return sum / total;
}
