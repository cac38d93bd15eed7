import { deviance, devianceName, errorWeight } from '../log-link.js';
import { logisticLoss, softmaxLoss } from '../losses.js';
import type { Problem } from './problem.js';

// Scores lie row by row: log-odds, a score for each class, or a regression's value or logarithm in the problem's units.

/** Squared error, deviance or log loss, of the row whose scores start at `at`. */
function lossOf(
  { classifies, power, outputs, labels, centre, unit }: Problem,
  row: number,
  scores: Float64Array,
  at: number,
): number {
  const score = scores[at];
  if (power) return deviance(labels[row], Math.exp(score), power);
  if (!classifies) return ((labels[row] - centre) / unit - score) ** 2;
  return outputs === 1 ? logisticLoss(score, labels[row]) : softmaxLoss(scores, at, 1, outputs, labels[row]);
}

export function meanLoss(problem: Problem, scores: Float64Array, rows: Int32Array): number {
  const { weights, outputs } = problem;
  let sum = 0;
  let total = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    sum += weights[row] * lossOf(problem, row, scores, row * outputs);
    total += weights[row];
  }
  return sum / total || 0;
}

/** As a person reads it: RMSE in the label's units, deviance or log loss. */
export function errorOf({ classifies, power, centre, unit }: Problem, loss: number): number {
  if (power) return loss * Math.exp((2 - power) * centre);
  return classifies ? loss : unit * Math.sqrt(loss);
}

/** The name of that error as a metric. */
export function errorName({ classifies, power }: Problem): string {
  if (power) return devianceName(power);
  return classifies ? 'LOG_LOSS' : 'RMSE';
}

/** What each output should be for a row: 1 or 0 for a class, or the label in the problem's units. */
export function targetOf({ outputs, power, labels, centre, unit }: Problem, row: number, output: number): number {
  if (power) return labels[row];
  return outputs > 1 ? Number(labels[row] === output) : (labels[row] - centre) / unit;
}

/** Takes a mean target to a score. */
export function linkOf({ classifies, power, outputs }: Problem, mean: number): number {
  if (power) return Math.log(Math.max(1e-6, mean));
  if (!classifies) return mean;
  const fraction = Math.min(1 - 1e-6, Math.max(1e-6, mean));
  return Math.log(outputs > 1 ? fraction : fraction / (1 - fraction));
}

/** Writes the weighted negative gradients and the hessians of these rows. */
export function writeGradients(
  problem: Problem,
  scores: Float64Array,
  rows: Int32Array,
  gradients: Float32Array,
  hessians: Float32Array,
): void {
  const { classifies, power, outputs, labels, weights, centre, unit } = problem;
  if (power) {
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const mean = Math.exp(scores[row]);
      const weight = weights[row] * errorWeight(mean, power);
      gradients[row] = weight * (labels[row] - mean);
      hessians[row] = weight * mean;
    }
    return;
  }
  if (outputs === 1) {
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const expected = classifies ? 1 / (1 + Math.exp(-scores[row])) : scores[row];
      gradients[row] = weights[row] * ((labels[row] - centre) / unit - expected);
      hessians[row] = classifies ? weights[row] * Math.max(1e-6, expected * (1 - expected)) : weights[row];
    }
    return;
  }
  const odds = new Float64Array(outputs);
  for (const row of rows) {
    const at = row * outputs;
    let highest = scores[at];
    for (let k = 1; k < outputs; k++) if (scores[at + k] > highest) highest = scores[at + k];
    let sum = 0;
    for (let k = 0; k < outputs; k++) sum += odds[k] = Math.exp(scores[at + k] - highest);
    for (let k = 0; k < outputs; k++) {
      const probability = odds[k] / sum;
      gradients[at + k] = -weights[row] * probability;
      hessians[at + k] = weights[row] * (1e-7 + probability * (1 - probability));
    }
    gradients[at + labels[row]] += weights[row];
  }
}

/** The place of the lowest point of a convex function, by golden sections. */
export function lowestPoint(lossAt: (x: number) => number, low: number, high: number): number {
  const ratio = (Math.sqrt(5) - 1) / 2;
  let left = high - ratio * (high - low);
  let right = low + ratio * (high - low);
  let leftLoss = lossAt(left);
  let rightLoss = lossAt(right);
  for (let step = 0; step < 10; step++) {
    if (leftLoss < rightLoss) {
      high = right;
      right = left;
      rightLoss = leftLoss;
      left = high - ratio * (high - low);
      leftLoss = lossAt(left);
    } else {
      low = left;
      left = right;
      leftLoss = rightLoss;
      right = low + ratio * (high - low);
      rightLoss = lossAt(right);
    }
  }
  return (low + high) / 2;
}
