import { mix32 } from '../base/hash.js';
import { UndefinedMetric } from './metric.js';
import { computeMetric, type MetricName } from './metrics.js';
import { pickOutcomes, type Outcomes } from './outcomes.js';

/** One model's score on the test rows, by one metric. */
export interface ModelScore {
  value: number;
  /** How many rows there are to draw from; for a ranking, how many users. */
  entries: number;
  /** Each resample runs the recipe's own evaluator. */
  isSlow?: boolean;
  /** The metric on these rows, which may repeat; null where it is undefined there. */
  on(rows: Int32Array): Promise<number | null> | number | null;
}

/** By how much one model beats another, as a fraction of the other's value. Below zero, it is worse. */
export interface Gain {
  value: number;
  /** The gain is above `low`, and below `high`, each with 97.5% confidence. */
  low: number;
  high: number;
}

/** Sets of rows that are drawn whole, since their rows are not independent. */
export type Clusters = number[][];

/**
 * A resample is as large as the test, since a smaller one would miss the few rows that may carry the error. So a larger
 * test gets fewer of them, for about this many rows in all.
 */
const ROWS_TO_DRAW = 3_000_000;
const RESAMPLES = { fewest: 40, most: 1000 };

/** Student's t at 97.5%, for 1 to 4 degrees of freedom. */
const FIRST_T = [12.71, 4.3, 3.18, 2.78];

/** A bootstrap over few clusters gives too narrow an interval. This is by how much. */
function widening(clusters: number): number {
  if (clusters < 2) return Infinity;
  const freedom = clusters - 1;
  // Fisher's expansion.
  const t = FIRST_T[freedom - 1] ?? 1.96 + 2.372 / freedom + 2.823 / freedom ** 2 + 2.56 / freedom ** 3;
  return (t / 1.96) * Math.sqrt(clusters / freedom);
}

/** Its draws are always the same. */
function resampler(rows: number, clusters?: Clusters): () => Int32Array {
  let draws = 0;
  const below = (limit: number): number =>
    Math.floor((limit * (mix32(Math.imul(++draws, 0x9e3779b1)) >>> 0)) / 2 ** 32);
  if (!clusters) return () => new Int32Array(rows).map(() => below(rows));
  return () => {
    const drawn = clusters.map(() => clusters[below(clusters.length)]);
    const all = new Int32Array(drawn.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const cluster of drawn) for (const row of cluster) all[at++] = row;
    return all;
  };
}

/** How far a score lies from what endless rows would give, typically. Infinite where the rows cannot tell. */
export async function standardError(score: Omit<ModelScore, 'value'>, clusters?: Clusters): Promise<number> {
  const scale = clusters ? widening(clusters.length) : 1;
  if (scale === Infinity) return Infinity;
  const affordable = score.isSlow ? 0 : Math.floor(ROWS_TO_DRAW / score.entries);
  const resamples = Math.max(RESAMPLES.fewest, Math.min(RESAMPLES.most, affordable));
  const draw = resampler(score.entries, clusters);
  const values: number[] = [];
  for (let round = 0; round < resamples; round++) {
    const value = await score.on(draw());
    if (value !== null) values.push(value);
  }
  if (values.length < resamples / 2) return Infinity;
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return scale * Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1));
}

/**
 * A paired bootstrap: both models are judged on the same draws of rows. The interval is two standard errors to each side.
 * One from the resamples' percentiles would be too narrow below a gain that a few large misses have made.
 */
export async function measureGain(
  model: ModelScore,
  rival: ModelScore,
  higherIsBetter: boolean,
  clusters?: Clusters,
): Promise<Gain> {
  const lead = (models: number, rivals: number): number => (higherIsBetter ? models - rivals : rivals - models);
  const on = async (rows: Int32Array): Promise<number | null> => {
    const models = await model.on(rows);
    const rivals = await rival.on(rows);
    return models === null || rivals === null ? null : lead(models, rivals);
  };
  const reach =
    2 * (await standardError({ entries: model.entries, isSlow: model.isSlow ?? rival.isSlow, on }, clusters));
  const whole = lead(model.value, rival.value);
  const fraction = (difference: number): number => (difference === 0 ? 0 : difference / Math.abs(rival.value));
  return { value: fraction(whole), low: fraction(whole - reach), high: fraction(whole + reach) };
}

export function modelScoreOf(name: MetricName, outcomes: Outcomes): ModelScore | UndefinedMetric {
  const { value, reason = 'it is a table or a curve' } = computeMetric(name, outcomes);
  if (typeof value !== 'number') return new UndefinedMetric(reason);
  return {
    value,
    entries: outcomes.labels.length,
    on: (rows) => computeMetric(name, pickOutcomes(outcomes, rows)).value as number | null,
  };
}
