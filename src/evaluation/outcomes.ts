// What metrics are computed from. Every array has one entry for each test row, and a row whose label is NaN is left out.
import type { Costs } from '../ml/thresholds.js';

export interface RegressionOutcomes {
  kind: 'regression';
  labels: Float64Array;
  predictions: Float64Array;
  weights?: Float64Array;
  /** A naive forecast from a column, whose error on these rows scales MASE. */
  naive?: Float64Array;
  /** Without one, the naive forecast's mean absolute error on the training rows. */
  scale?: number;
  /** That of the model's loss, if it has a log link. */
  variancePower?: number;
  /** What the model multiplied its rates by. */
  exposures?: Float64Array;
}

export interface ClassOutcomes {
  kind: 'classification';
  classes: string[];
  /** Positions among the classes. */
  labels: Float64Array;
  predictions: Float64Array;
  weights?: Float64Array;
  /** One array for each class. */
  probabilities?: Float64Array[];
  /** The class that the metrics are about. Without one, they are means over the classes, weighted by their rows. */
  positive?: number;
  costs?: Costs;
}

/** Here an entry is a user. */
export interface RankingOutcomes {
  kind: 'ranking';
  k: number;
  /** How many items the user liked. */
  labels: Float64Array;
  /** For each of the top `k` places, 1 where it holds one of those. */
  hits: Float64Array[];
}

export interface ClusterOutcomes {
  kind: 'clustering';
  /** Each row's cluster. */
  labels: Float64Array;
  /** One array for each feature. */
  points: Float64Array[];
}

export type Outcomes = RegressionOutcomes | ClassOutcomes | RankingOutcomes | ClusterOutcomes;
export type { MetricKind } from '../ml/learner.js';

/** The outcomes of these entries, which may repeat, as in a bootstrap sample. */
export function pickOutcomes<T extends Outcomes>(outcomes: T, rows: ArrayLike<number>): T {
  const pick = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(pick);
    if (!(value instanceof Float64Array)) return value;
    const picked = new Float64Array(rows.length);
    for (let i = 0; i < picked.length; i++) picked[i] = value[rows[i]];
    return picked;
  };
  return Object.fromEntries(Object.entries(outcomes).map(([key, value]) => [key, pick(value)])) as unknown as T;
}

/** For a unit of exposure. More exposure gives more of any label, so ranking rows by their totals takes no skill. */
export function asRates(outcomes: RegressionOutcomes): RegressionOutcomes {
  const { exposures: all } = outcomes;
  if (!all) return outcomes;
  const exposed = Int32Array.from(all.keys()).filter((row) => all[row] > 0);
  const { labels, predictions, weights } = pickOutcomes(outcomes, exposed);
  const exposures = Float64Array.from(exposed, (row) => all[row]);
  return {
    kind: 'regression',
    labels: labels.map((label, row) => label / exposures[row]),
    // Rounded, so that equal rates stay equal after the division.
    predictions: predictions.map((prediction, row) => Math.fround(prediction / exposures[row])),
    weights: exposures.map((exposure, row) => exposure * (weights?.[row] ?? 1)),
  };
}

export function countRows(values: Float64Array, counts: (value: number, row: number) => boolean): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) if (counts(values[row], row)) count++;
  return count;
}

export function meanOver(outcomes: Outcomes, of: (label: number, row: number) => number): number {
  const { labels } = outcomes;
  const weights = 'weights' in outcomes ? outcomes.weights : undefined;
  let sum = 0;
  let total = 0;
  for (let row = 0; row < labels.length; row++) {
    const weight = weights ? weights[row] : 1;
    sum += weight * of(labels[row], row);
    total += weight;
  }
  return sum / total;
}
