import { backtestVerdict, wentSmoothly } from '../backtest/verdict.js';
import { formatCount, formatNumber, formatSeconds, formatTime, plural, shorten } from '../base/text.js';
import { defaultMetric } from '../gate/metrics.js';
import { CHAMPION } from '../registry/aliases.js';
import { bestFirst } from '../recipe/search.js';
import { backtestSections } from './backtest.js';
import * as charts from './charts.js';
import { decisionSections, inShort } from './decisions.js';
import { renderDocument } from './document.js';
import type { ModelFacts, RunFacts } from './facts.js';
import { definitions, figure, markup, section, table, type Content, type Markup } from '../html/markup.js';
import { monitoringSections } from './monitoring.js';

const MAX_VERSIONS = 60;
const MAX_TRIALS = 12;
const MAX_EVENTS = 8;
const MAX_FINDINGS = 40;

export function formatValue(value: unknown): string {
  if (typeof value === 'string') return value;
  return typeof value === 'number' ? formatNumber(value) : JSON.stringify(value);
}

function formatPairs(values: object, between: string): string {
  return Object.entries(values)
    .map(([key, value]) => `${key} = ${formatValue(value)}`)
    .join(between);
}

function outcomeOf({ record: { name, result } }: RunFacts): [title: string, tone: string, reason?: string] {
  const { status, error, promotion, model, output, monitoring, backtest } = result;
  const subject = model ? `${name} version ${model.version}` : name;
  if (error)
    return [`Failed in ${error.stage}: ${name}`, 'bad', [error.message, promotion?.reason].filter(Boolean).join('\n')];
  if (status === 'cancelled') return [`Cancelled: ${name}`, 'idle', promotion?.reason];
  if (promotion?.waiting) return [`Waiting for approval: ${subject}`, 'second', promotion.reason];
  if (status === 'running') return [`Still running: ${name}`, 'idle'];
  if (backtest)
    return [
      `Backtest of ${plural(backtest.periods.length, 'period')}: ${name}`,
      wentSmoothly(backtest) ? 'good' : 'second',
      backtestVerdict(backtest),
    ];
  if (promotion?.skipped)
    return [
      output ? `Unchanged, and scored ${plural(output.rows, 'row')}: ${subject}` : `Unchanged: ${name}`,
      'idle',
      promotion.reason,
    ];
  if (promotion)
    return [
      `${promotion.promoted ? 'Promoted' : 'Held'}: ${subject}`,
      promotion.promoted ? 'good' : 'second',
      promotion.reason,
    ];
  if (monitoring?.degraded) return [`Degraded: ${name} version ${monitoring.version}`, 'bad', monitoring.reason];
  if (monitoring) {
    const tone = monitoring.judged === false ? 'idle' : 'good';
    return [`Monitored ${plural(monitoring.rows, 'outcome')}: ${name}`, tone, monitoring.reason];
  }
  if (!output) return [`Trained: ${subject}`, 'good'];
  return [`${model ? 'Scored' : 'Saved'} ${plural(output.rows, 'row')}: ${subject}`, 'good'];
}

function verdictOf(facts: RunFacts): ReturnType<typeof outcomeOf> {
  const [title, tone, reason] = outcomeOf(facts);
  const count = facts.record.result.warnings?.length;
  return count
    ? [`${title}, with ${plural(count, 'warning')}`, tone === 'bad' ? tone : 'second', reason]
    : [title, tone, reason];
}

function header(facts: RunFacts, links: Content): Markup {
  const [title, tone, reason] = verdictOf(facts);
  const { task, startedAt, finishedAt, result } = facts.record;
  const findings = Object.values(facts.checks)
    .flat()
    .flatMap((seen) => seen.findings.map(({ message }) => message));
  const warnings = (result.warnings ?? []).filter((warning) => !warning.includes('braise runs report'));
  const notes = [...new Set([...findings.slice(0, MAX_FINDINGS), ...warnings])];
  const { monitoring, promotion } = result;
  const summary = facts.model?.summary;
  const took = finishedAt && `, took ${formatSeconds((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000)}`;
  const stays = promotion?.waiting ? 'is live meanwhile' : 'stayed live';
  const live = promotion?.champion && !promotion.promoted && ` Version ${promotion.champion} ${stays}.`;
  return markup`<header style="--tone:var(--${tone})"><h1>${title}</h1>
${reason && markup`<p class="reason">${reason}${live || ''}</p>`}
${!monitoring && !result.output && summary && inShort(summary)}
<p class="note">${task}, started ${formatTime(startedAt)}${took}</p>
${notes.length > 0 && markup`<ul>${notes.map((note) => markup`<li>${note}</li>`)}</ul>`}${links}</header>`;
}

function metrics({ record: { result }, comparison, model }: RunFacts): Content {
  const shared = comparison?.metrics;
  const values = shared?.challenger ?? result.metrics ?? model?.version.metrics ?? {};
  const baseline = shared?.baseline ?? result.baseline;
  // Most models are of no series, and for them MASE is not worth a line.
  const rows = Object.entries(values)
    .filter(([name, value]) => name !== 'MASE' || value !== null)
    .map(([name, value]) => [
      name === comparison?.metric ? markup`<b>${name}</b>` : name,
      figure(value),
      ...(shared ? [figure(shared.champion[name])] : []),
      ...(baseline ? [figure(baseline[name])] : []),
    ]);
  const columns = [
    ...(shared ? ['Challenger', `Champion (${comparison.rival})`] : ['Model']),
    ...(baseline ? ['Baseline'] : []),
  ];
  const testRows = result.split && result.split.test - (comparison?.leftOut ?? 0);
  const leftOut = comparison?.leftOut
    ? `, leaving out ${formatCount(comparison.leftOut)} that lack a label, that either model has seen, or that the champion lacks`
    : '';
  const tested = testRows ? `On ${plural(testRows, 'test row')}${leftOut}.` : 'On its test rows, when it was trained.';
  const note = model?.description.metricsNote?.(baseline !== undefined) ?? tested;
  return section('Metrics', table(['Metric', ...columns], rows, 1), note);
}

function drift(title: string, seen: RunFacts['checks']['train']): Content {
  const note = `From what version ${seen.at(0)?.against} saw. A bar past its mark is a finding.`;
  return section(title, charts.driftChart(seen.flatMap(({ shifts }) => shifts)), note);
}

function trials({ model }: RunFacts): Content {
  if (!model?.trials) return undefined;
  const { metric, best, trials: all } = model.trials;
  const rows = bestFirst(model.trials)
    .slice(0, MAX_TRIALS)
    .map((i) => all[i])
    .map((trial) => [
      shorten(formatPairs(trial.params, ', '), 300) +
        (trial.share ? ` (stopped at 1/${Math.round(1 / trial.share)} of the rows)` : ''),
      trial === all[best] ? markup`<b>${figure(trial.score)}</b>` : figure(trial.score),
    ]);
  const note = `${all.length > MAX_TRIALS ? `The best ${MAX_TRIALS} of ` : ''}${plural(all.length, 'trial')}, on validation rows.`;
  return section('Trials', table(['Parameters', metric], rows, 1), note);
}

function leaderboard({ model }: RunFacts): Content {
  const rows = model?.leaderboard?.map(({ name, error, weight }) => [
    name,
    figure(error),
    `${Math.round(100 * weight)}%`,
  ]);
  const note = 'Each error is on training rows that the candidate did not learn from: RMSE, deviance or log loss.';
  return section('Leaderboard', rows && table(['Candidate', 'Error', 'Weight'], rows, 1), note);
}

export function acrossVersions({
  versions,
  history,
  live,
  comparison,
  model,
}: Pick<RunFacts, 'versions' | 'history' | 'live' | 'comparison'> & { model?: Pick<ModelFacts, 'version'> }): Content {
  const latest = model?.version.metrics ?? versions.at(-1)?.metrics ?? {};
  if (versions.length < 2 || Object.keys(latest).length === 0) return undefined;
  const metric = comparison?.metric && comparison.metric in latest ? comparison.metric : defaultMetric(latest);
  const moves = history.filter(({ alias, action }) => alias === CHAMPION && action !== 'hold');
  const wasLive = new Set(moves.flatMap(({ version, previous }) => [version, previous]));
  const held = new Set(history.filter(({ action }) => action === 'hold').map(({ version }) => version));
  const stateOf = (version: number): charts.VersionPoint['state'] => {
    if (version === live) return 'live';
    if (wasLive.has(version)) return 'was live';
    return held.has(version) ? 'held' : 'not judged';
  };
  const points = versions
    .slice(-MAX_VERSIONS)
    .flatMap(({ version, metrics: { [metric]: value } }): charts.VersionPoint[] =>
      typeof value === 'number' ? [{ version, value, state: stateOf(version) }] : [],
    );
  return section(
    'Across versions',
    points.length > 0 && charts.versionsChart(metric, points, model?.version.version),
    'Each on its own test rows.',
  );
}

function decisions({ history }: RunFacts): Content {
  const rows = history
    .slice(-MAX_EVENTS)
    .reverse()
    .map(
      ({ at, action, alias, version, reason }) =>
        markup`<p class="note"><b>${formatTime(at)}, ${action} ${version}${alias !== CHAMPION && ` as ${alias}`}.</b> ${reason}</p>`,
    );
  return section('Latest decisions', rows);
}

function lineage({ record: { result, recipe }, model }: RunFacts): Content {
  const { version, config = {}, stages = [] } = model ?? {};
  const pairs: [string, Content][] = [
    ['Run', result.workflowId],
    ['Recipe', recipe],
    ['Trained in', version?.workflowId !== result.workflowId && version?.workflowId],
    [
      'Trained on',
      version &&
        plural(version.trainingRows, 'row') + (version.refitOf ? `, as a refit of version ${version.refitOf}` : ''),
    ],
    ['Stages', stages.join(' → ')],
    ['Decided', result.notes?.join('\n')],
    ['Data hash', version?.lineage?.data],
    ['Code hash', version?.objects.modelCode],
    ['Model hash', version?.objects.model],
    ['Config', shorten(formatPairs(config, '\n'), 4000)],
    ['Output', result.output?.datasetId],
  ];
  return section('Lineage', definitions(pairs));
}

function sectionsOf(facts: RunFacts): Content {
  const { task, result } = facts.record;
  const { summary, learningCurve, featureImportances, description } = facts.model ?? {};
  const stages = section('Stages', charts.timeline(result.stages, result.error?.stage));
  if (task === 'backtest') return [result.backtest && backtestSections(result.backtest), stages, lineage(facts)];
  if (task === 'monitor') return [result.monitoring && monitoringSections(result.monitoring), stages, lineage(facts)];
  return [
    summary && decisionSections(summary),
    metrics(facts),
    description?.sections?.(),
    stages,
    section('Learning curve', learningCurve && charts.learningCurve(learningCurve)),
    section(
      'Predicted against actual',
      !!summary?.points?.length && charts.predictedAgainstActual(summary.points),
      `${summary?.label}, in ${plural(summary?.points?.length ?? 0, 'test row')}.`,
    ),
    section('ROC', summary?.roc && charts.rocChart(summary.roc)),
    section('Confusion matrix', summary?.confusion && charts.confusionChart(summary.confusion)),
    section(
      'Feature importance',
      !summary?.columns && !!featureImportances?.length && charts.importanceChart(featureImportances),
    ),
    drift('Drift in the training data', facts.checks.train),
    drift('Drift in the scored data', facts.checks.score),
    leaderboard(facts),
    trials(facts),
    acrossVersions(facts),
    decisions(facts),
    lineage(facts),
  ];
}

/** What the file and the console's page of a run share. `links` go into its heading. */
export function reportOf(facts: RunFacts, links?: Content): { title: string; body: Markup } {
  return {
    title: verdictOf(facts)[0],
    body: markup`${header(facts, links)}<main id="main">${sectionsOf(facts)}</main>`,
  };
}

export function renderReport(facts: RunFacts): string {
  return renderDocument(reportOf(facts));
}
