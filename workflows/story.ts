import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { SEARCH_KEYS, outcomeOf, mainMetric } from '../src/contracts/events.js';
import type { RunResult, StageReport } from '../src/contracts/runs.js';

export function count(n: number, noun: string): string {
  return `${String(n).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${n === 1 ? '' : 's'}`;
}

function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*_[\]<>|!#]/g, '\\$&').replace(/\s+/g, ' ');
}

function describeStage({ name, rows, cached, attempts, seconds }: StageReport): string {
  const notes = [
    rows !== undefined && count(rows, 'row'),
    cached ? 'cached' : `${seconds} s`,
    attempts > 1 && count(attempts, 'attempt'),
  ];
  return `**${name}** ${notes.filter(Boolean).join(', ')}`;
}

/** The run so far, as Markdown for the Temporal UI. */
export function tellStory(
  {
    model,
    metrics,
    tuning,
    split,
    output,
    promotion,
    monitoring,
    backtest,
    stages,
    warnings = [],
    error,
    workflowId,
  }: RunResult,
  consoleUrl?: string,
): string {
  const scores = Object.entries(metrics ?? {}).map(
    ([name, value]) => `${escapeMarkdown(name)} ${value === null ? 'undefined' : Number(value.toPrecision(5))}`,
  );
  const lines = [
    error && `**Failed in ${error.stage}:** ${escapeMarkdown(error.message.slice(0, 500))}`,
    promotion && `**Verdict** ${escapeMarkdown(promotion.reason)}`,
    monitoring && `**Verdict** ${escapeMarkdown(monitoring.reason)}`,
    backtest && `**Backtest** ${count(backtest.periods.length, 'period')} played`,
    promotion?.waiting && 'Answer with the signal `approve` or `reject`.',
    ...warnings.map((warning) => `**Warning** ${escapeMarkdown(warning)}`),
    model && `**Model** ${escapeMarkdown(model.name)}, version ${model.version}`,
    scores.length > 0 && `**Metrics** ${scores.join(', ')}`,
    tuning && `**Best of ${count(tuning.trials, 'trial')}** ${escapeMarkdown(JSON.stringify(tuning.best))}`,
    split && `**Split** ${count(split.train, 'row')} to train on, ${count(split.test, 'row')} to test on`,
    output && `**Output** ${count(output.rows, 'row')}`,
    stages.map(describeStage).join(' → '),
    consoleUrl && `[The report, in Braise's console](<${consoleUrl}/runs/${encodeURIComponent(workflowId)}>)`,
  ];
  return lines.filter(Boolean).join('\n\n');
}

/** Fills the run's columns in the UI's list. Its starter gave it a model only if the namespace has these attributes. */
export function listRun(result: RunResult): void {
  if (!workflowInfo().typedSearchAttributes.get(SEARCH_KEYS.model)) return;
  const [name, value] = mainMetric(result.metrics ?? result.monitoring?.metrics) ?? [];
  upsertSearchAttributes([
    { key: SEARCH_KEYS.verdict, value: outcomeOf(result) },
    {
      key: SEARCH_KEYS.metric,
      value: name && value !== undefined ? `${name.slice(0, 100)} ${Number(value.toPrecision(5))}` : null,
    },
    { key: SEARCH_KEYS.warnings, value: result.warnings?.length ?? 0 },
  ]);
}
