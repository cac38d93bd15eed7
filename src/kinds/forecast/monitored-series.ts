// A forecast's errors grow with its series' size, so outcomes of some series are held to the backtest of just those.
import { listNames } from '../../base/text.js';
import type { Monitoring } from '../../contracts/monitoring.js';
import type { DataFrame } from '../../data/dataframe.js';
import type { MetricName } from '../../evaluation/metrics.js';
import { pickOutcomes } from '../../evaluation/outcomes.js';
import { readText } from '../../ml/whole-columns.js';
import type { AccuracyHistory } from '../../monitor/history.js';
import { partsOfKey } from '../../monitor/keys.js';
import { scoresOf, type Matches } from '../../monitor/matches.js';
import type { Target } from '../../monitor/targets.js';
import type { LiveView } from '../kind.js';

/** The series of these keys of matched rows, whose last part is the time. */
function seriesIn(keys: string[]): Set<string> {
  return new Set(keys.map((key) => JSON.stringify(partsOfKey(key).slice(0, -1))));
}

/** The target with only the test rows of these series, if it has any of them. */
function forSeries(target: Target, wanted: Set<string>): Target {
  const { test } = target.summary;
  if (!test?.series) return target;
  const isWanted = test.series.keys.map((key) => wanted.has(JSON.stringify(key)));
  const { ofRow } = test.series;
  const rows = ofRow.map((_, row) => row).filter((row) => isWanted[ofRow[row]]);
  if (rows.length === 0 || rows.length === ofRow.length) return target;
  const outcomes = pickOutcomes(test.outcomes, rows);
  const { clusters } = test;
  const narrowed = {
    rows: rows.length,
    metrics: scoresOf(Object.keys(test.metrics) as MetricName[], outcomes).metrics,
    outcomes,
    clusters: clusters && rows.map((row) => clusters[row]),
  };
  return { ...target, summary: { ...target.summary, test: narrowed } };
}

/** That some series hold up does not clear the verdict that others have degraded. */
async function besideOtherSeries(
  history: AccuracyHistory,
  found: Monitoring,
  series: Set<string>,
): Promise<Monitoring> {
  if (!found.judged || found.version === undefined) return found;
  const standing = await history.noteSeries(found.version, series, found.degraded);
  if (found.degraded || standing.length === 0) return found;
  const names = standing.map((key) => (JSON.parse(key) as string[]).join(', '));
  const reason = `${found.reason} It still counts as degraded, until there are outcomes for ${listNames(names, 3)}.`;
  return { ...found, judged: false, reason };
}

export async function viewBySeries(matches: Matches, rows: DataFrame): Promise<LiveView> {
  const hasBacktest = [...matches.targets.values()].some(({ summary }) => summary.test?.series);
  if (!hasBacktest) return { matches };
  const series = seriesIn((await readText(rows, 'key')).labels);
  const targets = new Map([...matches.targets].map(([version, target]) => [version, forSeries(target, series)]));
  return { matches: { ...matches, targets }, settle: (found, history) => besideOtherSeries(history, found, series) };
}
