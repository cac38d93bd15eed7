// The log losses that both tree growers minimise.

type Scores = Float32Array | Float64Array;

/** `score` is the log-odds of the class 1, and `label` is 0 or 1. */
export function logisticLoss(score: number, label: number): number {
  return Math.max(score, 0) + Math.log1p(Math.exp(-Math.abs(score))) - label * score;
}

/** Over one row's scores for its `classes`, which start at `first` and lie `stride` apart. */
export function logSumExp(scores: Scores, first: number, stride: number, classes: number): number {
  let highest = -Infinity;
  for (let k = 0; k < classes; k++) highest = Math.max(highest, scores[first + k * stride]);
  let sum = 0;
  for (let k = 0; k < classes; k++) sum += Math.exp(scores[first + k * stride] - highest);
  return highest + Math.log(sum);
}

/** The scores lie as for `logSumExp`, and `label` is the position of the row's class. */
export function softmaxLoss(scores: Scores, first: number, stride: number, classes: number, label: number): number {
  return logSumExp(scores, first, stride, classes) - scores[first + label * stride];
}
