import { relative, resolve } from 'node:path';
import { backtestVerdict } from '../../../src/backtest/verdict.js';
import { wallClock } from '../../../src/base/dates.js';
import { formatTable } from '../../../src/base/table.js';
import { formatCount, formatNumber, formatSeconds, plural } from '../../../src/base/text.js';
import { outcomeOf } from '../../../src/contracts/events.js';
import type { Monitoring, Scores } from '../../../src/contracts/monitoring.js';
import type { RunResult, StageReport } from '../../../src/contracts/runs.js';
import { ABOUT_ONE_CLASS } from '../../../src/evaluation/one-class.js';

export function formatStage({ name, rows, cached, attempts, seconds }: StageReport, mark = '✓'): string {
  const size = rows === undefined ? '' : plural(rows, 'row');
  const tries = attempts > 1 ? `  on attempt ${attempts}` : '';
  return `${mark} ${name.padEnd(10)}${size.padStart(16)}${(cached ? 'cached' : formatSeconds(seconds)).padStart(10)}${tries}`;
}

function formatMetric(value: number | null): string {
  return value === null ? 'undefined' : formatNumber(value);
}

export function formatMetrics(metrics: RunResult['metrics'] = {}): string {
  return Object.entries(metrics)
    .map(([name, value]) => `${name} ${formatMetric(value)}`)
    .join('  ');
}

/** A path as the user would type it here. */
function formatDataset(datasetId: string): string {
  if (datasetId.includes('://')) return datasetId;
  const near = relative(process.cwd(), resolve(datasetId));
  return near.startsWith('..') ? datasetId : near;
}

/** Lines of a label and its value, without those that have none. */
export function formatFacts(facts: [label: string, value: string | false | undefined][]): string {
  return formatTable(facts.flatMap(([label, value]) => (value ? [[label, value]] : [])));
}

/** A table under one label. */
function tableFacts(label: string, rows: string[][]): [string, string][] {
  return rows.length === 0
    ? []
    : formatTable(rows)
        .split('\n')
        .map((line, i) => [i === 0 ? label : '', line]);
}

/** With a baseline, a line for each metric. */
function metricFacts(
  all: RunResult['metrics'] = {},
  baseline?: RunResult['baseline'],
  { caption = 'baseline', positiveLabel }: { caption?: string; positiveLabel?: string } = {},
): [string, string][] {
  // Most models are of no series, and for them MASE is not worth a line.
  const metrics = Object.fromEntries(Object.entries(all).filter(([name, value]) => name !== 'MASE' || value !== null));
  if (!baseline || Object.keys(metrics).length === 0) return [['Metrics', formatMetrics(metrics)]];
  const rows = Object.entries(metrics).map(([name, value]) => [
    `${name} ${formatMetric(value)}`,
    typeof baseline[name] === 'number' ? `${caption} ${formatMetric(baseline[name])}` : '',
    positiveLabel !== undefined && ABOUT_ONE_CLASS.includes(name) ? `of "${positiveLabel}"` : '',
  ]);
  return tableFacts('Metrics', rows);
}

function monitoringFacts(monitoring: Monitoring): [string, string][] {
  const { rows, unmatched, unlabelled, metric, versions, period, periods, segmentColumn, segments = [] } = monitoring;
  const cells = (scores: Scores): string[] => [
    plural(scores.rows, 'row'),
    `${metric} ${formatMetric(scores.metrics[metric])}`,
  ];
  const blanks = unlabelled > 0 ? `, ${formatCount(unlabelled)} without a label` : '';
  const byVersion = versions.map((scores) => [
    `version ${scores.version}`,
    ...cells(scores),
    `test ${formatMetric(scores.promised[metric])}`,
    scores.degraded ? 'degraded' : '',
  ]);
  return [
    ['Outcomes', `${formatCount(rows)} matched, ${formatCount(unmatched)} matched no prediction${blanks}`],
    ...(rows > 0 ? metricFacts(monitoring.metrics, monitoring.promised, { caption: 'test' }) : []),
    ...tableFacts('By version', byVersion),
    ...tableFacts(
      `By ${period}`,
      periods.map((slice) => [slice.start, ...cells(slice)]),
    ),
    ...tableFacts(
      'Worst in',
      segments.map((segment) => [`${segmentColumn} ${segment.value ?? '(blank)'}`, ...cells(segment)]),
    ),
  ];
}

function leaderboardFacts({ leaderboard }: Pick<RunResult, 'leaderboard'>): [string, string][] {
  if (!leaderboard) return [];
  const { metric, candidates, entries } = leaderboard;
  const rows = entries.map(({ name, error, weight }) => [
    name,
    formatMetric(error),
    weight > 0 ? `${Math.round(100 * weight)}%` : '',
  ]);
  return tableFacts('Tried', [[plural(candidates, 'candidate'), `${metric} on unseen rows`, 'weight'], ...rows]);
}

function caseFacts({ cases }: Pick<RunResult, 'cases'>): [string, string][] {
  if (!cases) return [];
  const { rows, entities, cutOffs, cached, notes } = cases;
  const when = `${plural(cutOffs.length, 'cut-off')} from ${cutOffs[0]} to ${cutOffs.at(-1)}`;
  const made = `${formatCount(rows)} of ${formatCount(entities)} entities, at ${when}${cached > 0 ? ` (${cached} cached)` : ''}`;
  return tableFacts('Cases', [[made], ...notes.map((note) => [note])]);
}

export function factsOf({
  model,
  cases,
  split,
  refit,
  metrics,
  baseline,
  tuning,
  leaderboard,
  summary,
  notes = [],
  output,
  promotion,
  monitoring,
  backtest,
  live,
}: RunResult): Parameters<typeof formatFacts>[0] {
  const destination = output?.datasetId ? ` in ${formatDataset(output.datasetId)}` : '';
  const byColumn = split?.timeColumn ? `"${split.timeColumn}" ` : '';
  const cutOff = split?.cutOff ? `, from ${byColumn}${split.cutOff} on` : '';
  const best = Object.entries(tuning?.best ?? {}).map(([name, value]) => `${name}=${String(value)}`);
  const partitions = output?.partitions ? `, from ${plural(output.partitions, 'partition')}` : '';
  return [
    ['Model', model && `${model.name}, version ${model.version}`],
    ['Live', live && 'yes: scoring now uses this version'],
    ...caseFacts({ cases }),
    ['Rows', split && `${formatCount(split.train)} to train on, ${formatCount(split.test)} to test on${cutOff}`],
    ['Refit', refit && `on all ${plural(refit.rows, 'row')}, after the test`],
    ...notes.map((note, i): [string, string] => [i === 0 ? 'Decided' : '', note]),
    [
      'Tuned',
      tuning &&
        `${best.join('  ')}  (best of ${plural(tuning.trials, 'trial')}, ${tuning.metric} ${formatNumber(tuning.score)})`,
    ],
    ...leaderboardFacts({ leaderboard }),
    ...metricFacts(metrics, baseline, summary),
    ...(monitoring ? monitoringFacts(monitoring) : []),
    ['Periods', backtest && `by "${backtest.timeColumn}"`],
    ['Verdict', backtest ? backtestVerdict(backtest) : (promotion ?? monitoring)?.reason],
    ['Triggered', monitoring?.triggered && `the schedule ${monitoring.triggered}`],
    ['Champion', promotion?.champion !== undefined && `version ${promotion.champion}`],
    ['Output', output && plural(output.rows, 'row') + destination + partitions],
  ];
}

export function formatOutcome(result: RunResult): string {
  const outcome = outcomeOf(result);
  return outcome === 'waiting' ? 'waiting for approval' : outcome;
}

export function withWarnings(outcome: string, warnings = 0): string {
  return warnings > 0 ? `${outcome}, ${plural(warnings, 'warning')}` : outcome;
}

export function formatZoned(time: string, timeZone: string): string {
  return `${wallClock(new Date(time), timeZone).replace('T', ' ')} ${timeZone}`;
}
