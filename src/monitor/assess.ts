// What a batch of matched outcomes says of a model.
import { BraiseError } from '../base/errors.js';
import { groupBy } from '../base/groups.js';
import { valueFor } from '../base/maps.js';
import { formatNumber, formatPercent, listNames, plural, shorten } from '../base/text.js';
import type { Monitoring, VersionScores } from '../contracts/monitoring.js';
import type { TextColumn } from '../data/columns.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { DEVIANCES, MAIN_METRICS, METRICS, metricNamed, type MetricName } from '../evaluation/metrics.js';
import { pickOutcomes } from '../evaluation/outcomes.js';
import { classesOf } from './prediction-log.js';
import { judgeDegradation } from './degradation.js';
import { metricsOf, scoresOf, type Matches } from './matches.js';
import type { MonitorSettings } from './settings.js';
import { byPeriod, worstSegments } from './slices.js';
import { metricKindOf, type Target } from './targets.js';

/** The result goes into history, so it has room for only so many. */
const MAX_VERSIONS = 31;

export interface Assessment extends MonitorSettings {
  model: Target;
  matches: Matches;
  clusters?: Int32Array;
  /** Not 0 where the version that predicted the row was trained on it. */
  learned: Float64Array;
  segments?: TextColumn;
  warn(message: string): void;
}

/** The metric by which a model is judged. */
function mainMetricOf(model: Target, wanted?: MetricName): MetricName {
  const kind = metricKindOf(model);
  if (wanted && METRICS[wanted].kind !== kind)
    throw new BraiseError(`The model is for ${kind}, so ${wanted} does not apply. Change monitor.metric.`);
  const { test, roc } = model.summary;
  const lacksProbabilities = kind === 'classification' && (test ? test.metrics.LOG_LOSS === null : !roc);
  const deviance = DEVIANCES.find((name) => typeof test?.metrics[name] === 'number');
  return wanted ?? deviance ?? (lacksProbabilities ? 'ACCURACY' : MAIN_METRICS[kind]);
}

/** What the test rows gave for these metrics. */
export function promisedBy({ version, summary }: Target, names: MetricName[]): VersionScores['promised'] {
  const recorded = new Map(Object.entries(version.metrics).map(([name, value]) => [metricNamed(name), value]));
  return Object.fromEntries(names.map((name) => [name, summary.test?.metrics[name] ?? recorded.get(name) ?? null]));
}

/** `unsure`: the error is beyond the margin, but within noise. `none`: the outcomes could not be held to the test. */
type Health = 'degraded' | 'holds' | 'unsure' | 'none';

type Judged = Omit<VersionScores, 'degraded'> & { health: Health; reason: string };

async function judgeRows(job: Assessment, names: MetricName[], metric: MetricName, rows: number[]): Promise<Judged> {
  const { matches, clusters, margin, minRows } = job;
  const version = matches.versions[rows[0]];
  const target = valueFor(matches.targets, version);
  const scores = { version, ...scoresOf(names, matches.outcomes, rows), promised: promisedBy(target, names) };
  const unjudged = (why: string): Judged => ({
    ...scores,
    health: 'none',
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
  const degradation = await judgeDegradation(metric, test, live, margin);
  if (degradation instanceof UndefinedMetric)
    return unjudged(
      `its ${metric} is undefined, as ${degradation.reason.replace('test row', 'row')}. Choose another monitor.metric`,
    );

  const { degraded, growth } = degradation;
  const now = formatNumber(degradation.live);
  const before = formatNumber(degradation.promised);
  const size = Number.isFinite(growth) ? `${formatPercent(Math.abs(growth))} ` : '';
  const figures = `its ${metric} is ${now} on ${plural(rows.length, 'outcome')}, against ${before} on its test rows`;
  const says = (health: Health, claim: string, change: string): Judged => ({
    ...scores,
    health,
    reason: `Version ${version} ${claim}: ${figures}. The error is ${change}.`,
  });
  if (degraded) return says('degraded', 'has degraded', `${size}larger`);
  if (growth > margin)
    return says('unsure', 'was not judged', `${size}larger, which noise can explain, so any earlier verdict stands`);
  const within = `${size}larger, which is within the margin of ${formatPercent(margin)}`;
  return says('holds', 'holds up', growth > 0 ? within : 'no larger');
}

/** Rows that a version learned from flatter it. They can show that it has degraded, but never that it holds up. */
async function judgeVersion(job: Assessment, names: MetricName[], metric: MetricName, rows: number[]): Promise<Judged> {
  const onAll = await judgeRows(job, names, metric, rows);
  const fresh = rows.filter((row) => !job.learned[row]);
  if (fresh.length === rows.length || onAll.health === 'degraded' || onAll.health === 'none') return onAll;
  const learned = plural(rows.length - fresh.length, 'outcome');
  if (fresh.length < job.minRows) {
    const reason = `Version ${onAll.version} was not judged: ${learned} of its ${rows.length} have the IDs of rows that it was trained on. If an ID comes back with a new label, add the date to evaluation.idColumns.`;
    return { ...onAll, health: 'none', reason };
  }
  const { health, reason } = await judgeRows(job, names, metric, fresh);
  return {
    ...onAll,
    health,
    reason: `${reason} That leaves out ${learned} of rows that it was trained on.`,
  };
}

/** A word for "not known yet" would count as a class that the model always misses. */
function strangeLabels({ matches: { outcomes }, model }: Assessment): string {
  if (outcomes.kind !== 'classification') return '';
  const present = new Set(outcomes.labels);
  const strange = outcomes.classes.filter(
    (name, code) => present.has(code) && !classesOf(model.summary).includes(name),
  );
  if (strange.length === 0) return '';
  return ` It does not know the label ${listNames(
    strange.map((name) => shorten(name, 40)),
    3,
  )}. If that stands for a blank, set read.missing.`;
}

/** The verdict is about the live version. Labels come late, so until that has enough, it is about the latest that has. */
export async function assess(job: Assessment): Promise<Omit<Monitoring, 'unmatched' | 'unlabelled'>> {
  const { model, matches, segments, segmentColumn } = job;
  const metric = mainMetricOf(model, job.metric);
  const names = metricsOf(model, metric);
  const lastTime = (rows: number[]): number => rows.reduce((last, row) => Math.max(last, matches.times[row]), 0);
  const rank = ([version, rows]: [number, number[]]): number =>
    version === model.version.version ? Infinity : lastTime(rows);
  const groups = [...groupBy(matches.versions.keys(), (row) => matches.versions[row])]
    .map((group) => ({ rows: group[1], rank: rank(group) }))
    .sort((a, b) => b.rank - a.rank)
    .slice(0, MAX_VERSIONS);
  const versions: Judged[] = [];
  for (const { rows } of groups) versions.push(await judgeVersion(job, names, metric, rows));
  // Noise is no fault to warn of, and no reason to let an older version speak for the live one.
  const subject = versions.find(({ health }) => health !== 'none') ?? versions.at(0);
  if (subject?.health === 'none' && subject.rows >= job.minRows) job.warn(subject.reason);
  return {
    ...scoresOf(names, matches.outcomes),
    degraded: subject?.health === 'degraded',
    judged: subject?.health === 'degraded' || subject?.health === 'holds',
    reason: subject
      ? subject.reason + strangeLabels(job)
      : 'Nothing was judged: no outcome has both a label and a prediction.',
    metric,
    version: subject?.version,
    promised: subject?.promised ?? promisedBy(model, names),
    versions: versions
      .map(({ reason: _reason, health, ...scores }) => ({ ...scores, degraded: health === 'degraded' }))
      .sort((a, b) => a.version - b.version),
    ...byPeriod(names, matches),
    ...(segments && { segmentColumn, segments: worstSegments(names, matches, segments, { ...job, metric }) }),
  };
}
