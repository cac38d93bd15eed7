// From a model's scores to probabilities.

/** The probability that has these log-odds. It takes the whole line to between 0 and 1, so a search for a share needs no bounds. */
export const logistic = (logOdds: number): number => 1 / (1 + Math.exp(-logOdds));

/** Turns scores into probabilities. A single score is the log-odds of the second of two classes. */
export function softmax(scores: Float64Array[]): Float64Array[] {
  if (scores.length === 1) return [-1, 1].map((sign) => scores[0].map((score) => logistic(sign * score)));
  const highest = scores.reduce((most, classScores) => most.map((score, row) => Math.max(score, classScores[row])));
  return toFractions(scores.map((classScores) => classScores.map((score, row) => Math.exp(score - highest[row]))));
}

/** Scales each row's values to a sum of 1. */
export function toFractions(parts: Float64Array[]): Float64Array[] {
  const sums = parts.reduce((total, classParts) => total.map((sum, row) => sum + classParts[row]));
  return parts.map((classParts) =>
    classParts.map((part, row) => (sums[row] === 0 ? 1 / parts.length : part / sums[row])),
  );
}
