// Whether a version does worse than its test rows promised, by a margin and by more than noise.
import { METRICS, type MetricName } from '../evaluation/metrics.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import { modelScoreOf, standardError } from '../evaluation/bootstrap.js';
import { clustersOf } from '../evaluation/clusters.js';
import type { TestRows } from '../model/summary.js';

/** A little over the 99% of a normal curve, since small tests are not quite normal. */
const STANDARD_ERRORS = 2.5;

export interface Degradation {
  degraded: boolean;
  /** By how much the error has grown, as a fraction of the promised one. */
  growth: number;
  /** The metric on the live rows, and on the test rows. */
  live: number;
  promised: number;
}

export interface LiveRows {
  outcomes: Outcomes;
  /** For each row, a number that it shares with those that it depends on. */
  clusters?: Int32Array;
}

/** Where higher is better, the best is 1. From 95% right to 90% the error doubles, though the metric hardly moves. */
export const errorOf = (metric: MetricName, value: number): number =>
  METRICS[metric].better === 'higher' ? 1 - value : value;

/** Both figures are from samples, so the noise of both counts. Gives the reason where the metric is undefined. */
export async function judgeDegradation(
  metric: MetricName,
  test: TestRows,
  live: LiveRows,
  margin: number,
): Promise<Degradation | UndefinedMetric> {
  const before = modelScoreOf(metric, test.outcomes);
  const now = modelScoreOf(metric, live.outcomes);
  if (now instanceof UndefinedMetric) return now;
  if (before instanceof UndefinedMetric) return before;
  const values = { live: now.value, promised: test.metrics[metric] ?? before.value };
  const promised = errorOf(metric, values.promised);
  const error = errorOf(metric, values.live);
  const growth = error === promised ? 0 : error / promised - 1;
  if (!(growth > margin)) return { degraded: false, growth, ...values };

  const testClusters = clustersOf(test.clusters);
  const liveClusters = clustersOf(live.clusters);
  // Noise is a fraction of the error, and so is compared with the logarithm of their ratio.
  const liveNoise = (await standardError(now, liveClusters)) / error;
  const expectedNoise = liveNoise * Math.sqrt(now.entries / test.rows);
  // A test without any error shows no noise. The question is then whether it could have missed errors this common.
  if (promised === 0)
    return { degraded: STANDARD_ERRORS * Math.hypot(liveNoise, expectedNoise) < 1, growth, ...values };

  const shrinking = testClusters ? 1 : Math.sqrt(before.entries / test.rows);
  const measuredNoise = (shrinking * (await standardError(before, testClusters))) / promised;
  // Test rows that were spared the rare large errors show too little noise as well. The live rows tell what to expect.
  const testNoise = liveClusters ? measuredNoise : Math.max(measuredNoise, expectedNoise);
  return { degraded: Math.log1p(growth) > STANDARD_ERRORS * Math.hypot(liveNoise, testNoise), growth, ...values };
}
