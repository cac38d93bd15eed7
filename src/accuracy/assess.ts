// What a batch of matched outcomes says of a model.
import { BraiseError } from '../base/errors.js';
import { formatNumber, formatPercent, plural } from '../base/text.js';
import type { Monitoring, VersionScores } from '../contracts/monitoring.js';
import type { TextColumn } from '../data/columns.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { MAIN_METRICS, METRICS, metricNamed, type MetricName } from '../evaluation/metrics.js';
import { pickOutcomes } from '../evaluation/outcomes.js';
import { judgeDegradation } from './degradation.js';
import { groupRows, metricsOf, scoresOf, type Matches } from './matches.js';
import type { MonitorSettings } from './settings.js';
import { byPeriod, worstSegments } from './slices.js';
import { isClassifier, type Target } from './targets.js';

/** The result goes into history, so it has room for only so many. */
const MAX_VERSIONS = 31;

export interface Assessment extends MonitorSettings {
  model: Target;
  matches: Matches;
  clusters?: Int32Array;
  segments?: TextColumn;
  warn(message: string): void;
}

/** The metric by which a model is judged. */
export function mainMetricOf(model: Target, wanted?: MetricName): MetricName {
  const kind = isClassifier(model) ? 'classification' : 'regression';
  if (wanted && METRICS[wanted].kind !== kind)
    throw new BraiseError(`The model is for ${kind}, so ${wanted} does not apply. Change monitor.metric.`);
  const { test, roc } = model.summary;
  const lacksProbabilities = kind === 'classification' && (test ? test.metrics.LOG_LOSS === null : !roc);
  return wanted ?? (lacksProbabilities ? 'ACCURACY' : MAIN_METRICS[kind]);
}

/** What the test rows gave for these metrics. */
export function promisedBy({ version, summary }: Target, names: MetricName[]): VersionScores['promised'] {
  const own = new Map(Object.entries(version.metrics).map(([name, value]) => [metricNamed(name), value]));
  return Object.fromEntries(names.map((name) => [name, summary.test?.metrics[name] ?? own.get(name) ?? null]));
}

type Judged = VersionScores & { reason: string; isJudged: boolean };

async function judgeVersion(job: Assessment, names: MetricName[], metric: MetricName, rows: number[]): Promise<Judged> {
  const { matches, clusters, margin, minRows } = job;
  const version = matches.versions[rows[0]];
  const target = matches.targets.get(version)!;
  const scores = { version, ...scoresOf(names, matches.outcomes, rows), promised: promisedBy(target, names) };
  const unjudged = (why: string): Judged => ({
    ...scores,
    degraded: false,
    isJudged: false,
    reason: `Version ${version} was not judged: ${why}.`,
  });
  const { test } = target.summary;
  if (!test)
    return unjudged(
      'it has not kept its test rows, which tell how noisy its figures are. Train it again, with evaluation.idColumns',
    );
  if (rows.length < minRows)
    return unjudged(`it has ${plural(rows.length, 'outcome')}, and monitor.minRows is ${minRows}`);
  const live = {
    outcomes: pickOutcomes(matches.outcomes, rows),
    clusters: clusters && Int32Array.from(rows, (row) => clusters[row]),
  };
  const verdict = await judgeDegradation(metric, test, live, margin);
  if (verdict instanceof UndefinedMetric)
    return unjudged(
      `its ${metric} is undefined, as ${verdict.reason.replace('test row', 'row')}. Choose another monitor.metric`,
    );

  const { degraded, growth } = verdict;
  const [now, before] = [scores.metrics[metric]!, scores.promised[metric]!].map(formatNumber);
  const size = Number.isFinite(growth) ? `${formatPercent(Math.abs(growth))} ` : '';
  const excuse =
    growth > margin ? ', which noise can explain' : `, which is within the margin of ${formatPercent(margin)}`;
  const change = growth > 0 ? `${size}larger${degraded ? '' : excuse}` : 'no larger';
  const reason = `Version ${version} ${degraded ? 'has degraded' : 'holds up'}: its ${metric} is ${now} on ${plural(rows.length, 'outcome')}, against ${before} on its test rows. The error is ${change}.`;
  return { ...scores, degraded, isJudged: true, reason };
}

/** The verdict is about the live version. Labels come late, so until that has enough, it is about the latest that has. */
export async function assess(job: Assessment): Promise<Omit<Monitoring, 'unmatched' | 'unlabelled'>> {
  const { model, matches, segments, segmentColumn } = job;
  const metric = mainMetricOf(model, job.metric);
  const names = [...new Set([...metricsOf(model), metric])];
  const lastTime = (rows: number[]): number => rows.reduce((last, row) => Math.max(last, matches.times[row]), 0);
  const rank = ([version, rows]: [number, number[]]): number =>
    version === model.version.version ? Infinity : lastTime(rows);
  const groups = [...groupRows(matches.versions.length, (row) => matches.versions[row])]
    .map((group) => ({ rows: group[1], rank: rank(group) }))
    .sort((a, b) => b.rank - a.rank)
    .slice(0, MAX_VERSIONS);
  const versions: Judged[] = [];
  for (const { rows } of groups) versions.push(await judgeVersion(job, names, metric, rows));
  const subject = versions.find(({ isJudged }) => isJudged) ?? versions.at(0);
  if (subject && !subject.isJudged && subject.rows >= job.minRows) job.warn(subject.reason);
  return {
    ...scoresOf(names, matches.outcomes),
    degraded: subject?.degraded ?? false,
    reason: subject?.reason ?? 'Nothing was judged: no outcome has both a label and a prediction.',
    metric,
    version: subject?.version,
    promised: subject?.promised ?? promisedBy(model, names),
    versions: versions
      .map(({ reason: _reason, isJudged: _isJudged, ...scores }) => scores)
      .sort((a, b) => a.version - b.version),
    ...byPeriod(names, matches),
    ...(segments && { segmentColumn, segments: worstSegments(names, matches, segments, { ...job, metric }) }),
  };
}
