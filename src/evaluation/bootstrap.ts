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

/** Larger tables are resampled at this size, and the spread is scaled to theirs. */
const MAX_DRAWN = 10_000;
const MAX_DRAWN_CLUSTERS = 2000;
const TAIL = 0.025;
const RESAMPLES = 1000;
/** Too few to read their tails off, so those come from a normal curve. */
const SLOW_RESAMPLES = 40;
/** Enough for a standard error, which needs no tails. */
const SPREAD_RESAMPLES = 300;

function tailsOf(deviations: number[]): [number, number] {
  if (deviations.length <= SLOW_RESAMPLES) {
    const spread = 2 * Math.sqrt(deviations.reduce((sum, value) => sum + value * value, 0) / deviations.length);
    return [-spread, spread];
  }
  const sorted = Float64Array.from(deviations).sort();
  const cut = Math.floor(sorted.length * TAIL);
  return [sorted[cut], sorted[sorted.length - 1 - cut]];
}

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

interface Resampler {
  draw(): Int32Array;
  /** From the spread of the resamples to that of the whole. */
  scale: number;
}

function rowResampler(rows: number, random: () => number): Resampler {
  const drawn = new Int32Array(Math.min(rows, MAX_DRAWN));
  return { draw: () => drawn.map(() => random() * rows), scale: Math.sqrt(drawn.length / rows) };
}

/** Of large clusters it takes some rows, which can only widen the interval. */
function clusterResampler(clusters: Clusters, rows: number, random: () => number): Resampler {
  const count = Math.min(clusters.length, MAX_DRAWN_CLUSTERS);
  const fraction = MAX_DRAWN / ((count * rows) / clusters.length);
  const draw = (): Int32Array => {
    const drawn: number[] = [];
    for (let i = 0; i < count; i++) {
      const cluster = clusters[Math.floor(random() * clusters.length)];
      if (fraction >= 1) for (const row of cluster) drawn.push(row);
      else
        for (let n = 0; n < cluster.length * fraction; n++) drawn.push(cluster[Math.floor(random() * cluster.length)]);
    }
    return Int32Array.from(drawn);
  };
  return { draw, scale: Math.sqrt(count / clusters.length) * widening(clusters.length) };
}

/** Its draws are always the same. */
function resamplerFor(rows: number, clusters?: Clusters): Resampler {
  let draws = 0;
  const random = (): number => (mix32(Math.imul(++draws, 0x9e3779b1)) >>> 0) / 2 ** 32;
  return clusters ? clusterResampler(clusters, rows, random) : rowResampler(rows, random);
}

/** How far a score lies from what endless rows would give, typically. Infinite where the rows cannot tell. */
export async function standardError(score: ModelScore, clusters?: Clusters): Promise<number> {
  const resampler = resamplerFor(score.entries, clusters);
  const values: number[] = [];
  for (let round = 0; round < SPREAD_RESAMPLES && resampler.scale < Infinity; round++) {
    const value = await score.on(resampler.draw());
    if (value !== null) values.push(value);
  }
  if (values.length < SPREAD_RESAMPLES / 2) return Infinity;
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return resampler.scale * Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

/** A paired bootstrap: both models are judged on the same draws of rows. */
export async function measureGain(
  model: ModelScore,
  rival: ModelScore,
  higherIsBetter: boolean,
  clusters?: Clusters,
): Promise<Gain> {
  const resampler = resamplerFor(model.entries, clusters);
  const resamples = model.isSlow || rival.isSlow ? SLOW_RESAMPLES : RESAMPLES;
  const lead = (models: number, rivals: number): number => (higherIsBetter ? models - rivals : rivals - models);
  const whole = lead(model.value, rival.value);
  const deviations: number[] = [];
  for (let round = 0; round < resamples && resampler.scale < Infinity; round++) {
    const drawn = resampler.draw();
    const models = await model.on(drawn);
    const rivals = await rival.on(drawn);
    if (models !== null && rivals !== null) deviations.push((lead(models, rivals) - whole) * resampler.scale);
  }
  const [down, up] = deviations.length < resamples / 2 ? [-Infinity, Infinity] : tailsOf(deviations);
  const fraction = (difference: number): number => (difference === 0 ? 0 : difference / Math.abs(rival.value));
  return { value: fraction(whole), low: fraction(whole + down), high: fraction(whole + up) };
}

/** A model's score on some of its rows. Undefined where the metric is, there. */
export async function scoreOn(score: ModelScore, rows: Int32Array): Promise<ModelScore | undefined> {
  const value = await score.on(rows);
  if (value === null) return undefined;
  return { value, entries: rows.length, isSlow: score.isSlow, on: (drawn) => score.on(drawn.map((at) => rows[at])) };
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
