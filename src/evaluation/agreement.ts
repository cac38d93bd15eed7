// Whether predictions put rows in the order of their labels. A change of level or scale leaves that as it is.
import { asRates, type Outcomes } from './outcomes.js';

/**
 * A rank correlation, as a fraction of the highest that these labels allow, so that a class which has become rare does not
 * lower it. `rows` is the number of rows that it is worth, which is lower where most labels are equal.
 */
export interface Agreement {
  correlation: number;
  rows: number;
}

/** Equal values share the mean of their ranks. The ranks have a mean of 0. */
function centredRanks(values: Float64Array): Float64Array {
  const order = Int32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  const ranks = new Float64Array(values.length);
  for (let from = 0, to = 0; from < order.length; from = to) {
    while (to < order.length && values[order[to]] === values[order[from]]) to++;
    for (const row of order.subarray(from, to)) ranks[row] = (from + to - order.length) / 2;
  }
  return ranks;
}

/** Each label beside its prediction. For classes there is one pair for each class. */
function pairsOf(outcomes: Outcomes): [Float64Array, Float64Array][] {
  if (outcomes.kind === 'regression') {
    const { labels, predictions } = asRates(outcomes);
    return [[labels, predictions]];
  }
  if (outcomes.kind !== 'classification') return [];
  const is = (codes: Float64Array, code: number): Float64Array =>
    codes.map((each) => (Number.isNaN(each) ? NaN : Number(each === code)));
  return outcomes.classes.map((_, code) => [
    is(outcomes.labels, code),
    outcomes.probabilities?.[code] ?? is(outcomes.predictions, code),
  ]);
}

const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, value, at) => sum + value * b[at], 0);

/** Undefined where the labels or the predictions are all alike, and for rankings and clusters. */
export function agreementOf(outcomes: Outcomes): Agreement | undefined {
  let rows = 0;
  let covariance = 0;
  let highest = 0;
  let spread = 0;
  for (const [labels, predictions] of pairsOf(outcomes)) {
    const isKnown = (_: number, row: number): boolean => !Number.isNaN(labels[row] + predictions[row]);
    const actual = centredRanks(labels.filter(isKnown));
    const predicted = centredRanks(predictions.filter(isKnown));
    rows = actual.length;
    covariance += dot(actual, predicted);
    highest += dot(actual.toSorted(), predicted.toSorted());
    spread += Math.sqrt(dot(actual, actual) * dot(predicted, predicted));
  }
  return highest > 0 ? { correlation: covariance / highest, rows: rows * (highest / spread) ** 2 } : undefined;
}

/** On Fisher's scale, the noise of a correlation does not depend on its size. */
export const fisher = (correlation: number): number => Math.atanh(0.99 * correlation);

/** How many standard errors the correlation lies above another. */
export function standardErrorsAbove({ correlation, rows }: Agreement, other: Agreement): number {
  return (fisher(correlation) - fisher(other.correlation)) / Math.sqrt(1 / rows + 1 / other.rows);
}

export const BY_CHANCE: Agreement = { correlation: 0, rows: Infinity };
