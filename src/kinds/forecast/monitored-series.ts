// A forecast's errors grow with its series' size, so outcomes of some series are held to the backtest of just those.
import type { MetricName } from '../../evaluation/metrics.js';
import { pickOutcomes } from '../../evaluation/outcomes.js';
import { partsOfKey } from '../../monitor/keys.js';
import { scoresOf } from '../../monitor/matches.js';
import type { Target } from '../../monitor/targets.js';

/** The series of these keys of matched rows, whose last part is the time. */
export function seriesIn(keys: string[]): Set<string> {
  return new Set(keys.map((key) => JSON.stringify(partsOfKey(key).slice(0, -1))));
}

/** The target with only the test rows of these series, if it has any of them. */
export function forSeries(target: Target, wanted: Set<string>): Target {
  const { test } = target.summary;
  if (!test?.series) return target;
  const isWanted = test.series.keys.map((key) => wanted.has(JSON.stringify(key)));
  const { ofRow } = test.series;
  const rows = ofRow.map((_, row) => row).filter((row) => isWanted[ofRow[row]]);
  if (rows.length === 0 || rows.length === ofRow.length) return target;
  const outcomes = pickOutcomes(test.outcomes, rows);
  const narrowed = {
    rows: rows.length,
    metrics: scoresOf(Object.keys(test.metrics) as MetricName[], outcomes).metrics,
    outcomes,
    clusters: test.clusters && rows.map((row) => test.clusters![row]),
  };
  return { ...target, summary: { ...target.summary, test: narrowed } };
}
