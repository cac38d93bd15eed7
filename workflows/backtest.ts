import { ApplicationFailure, executeChild, workflowInfo } from '@temporalio/workflow';
import type { Prepared, RunHeader } from '../src/contracts/activities.js';
import { backtestOf, periodWorkflowId, type BacktestPeriod, type Period } from '../src/contracts/backtest.js';
import type { RunInput, RunResult, StageReport } from '../src/contracts/runs.js';
import { isUnsigned } from '../src/contracts/signatures.js';
import { addToReport, fanOutOf, type DatedTable } from '../src/contracts/stages.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { Pieces } from './pieces.js';
import { retrainOn } from './retrain.js';
import { Run } from './run.js';
import { count } from './story.js';

/** A long backtest's result has to fit one payload. */
const MAX_WARNINGS = 3;

interface PeriodInput {
  backtest: { header: RunHeader; prepared: Prepared; isSigned?: boolean };
  table: DatedTable;
  schema: Ref;
  period: Period;
}

type Retrained = Pick<RunResult, 'promotion' | 'warnings' | 'error'>;

/** One period of a backtest: the real retraining, on the rows before the period. Only `backtestWorkflow` starts it. */
export async function backtestPeriodWorkflow(input: unknown): Promise<unknown> {
  const { backtest, table, schema, period } = (input ?? {}) as PeriodInput;
  if (!workflowInfo().parent || isUnsigned(input) || !backtest)
    throw ApplicationFailure.nonRetryable('Only a backtest can start one of its periods.', 'Unsigned');
  const { originalExecutionRunId: id } = workflowInfo();
  const header: RunHeader = {
    ...backtest.header,
    kind: 'retrain',
    now: new Date(period.from).toISOString(),
    execution: { id, wasReset: false, originalRunId: id },
  };
  const run = Run.resume({ ...backtest, header, findings: { stages: [] } });
  // A retraining that fails leaves the champion live, and the schedule goes on.
  await run.survive(async () => {
    const { data } = await run.stage('rewind', `Take the rows before ${period.from}`, { table, before: period.from });
    run.note({ promotion: await retrainOn(run, { data, schema }) });
  });
  const { promotion, warnings, error } = run.state.findings;
  return { promotion, warnings, error } satisfies Retrained;
}

async function retrainFor(input: PeriodInput, index: number): Promise<Retrained> {
  const { workflowId, taskTimeoutMs } = workflowInfo();
  const result = await executeChild<typeof backtestPeriodWorkflow>('backtestPeriodWorkflow', {
    workflowId: periodWorkflowId(workflowId, index),
    args: [input],
    workflowTaskTimeout: taskTimeoutMs,
    staticSummary: `Retrain as of ${input.period.from}`,
  });
  if (isUnsigned(result)) throw ApplicationFailure.nonRetryable('A period was not run by this home.', 'Unsigned');
  return result as Retrained;
}

function verdictOf({ promotion, warnings = [], error }: Retrained) {
  return {
    promoted: promotion?.promoted ?? false,
    blocked: error ? true : promotion?.blocked,
    reason: promotion?.reason ?? `${error?.stage} failed: ${error?.message}`,
    warnings: warnings.slice(0, MAX_WARNINGS),
  };
}

async function playPeriods(run: Run): Promise<void> {
  const { data: loaded, schema } = await new Pieces(run).load('Load the history');
  const { table, periods: dates, sandbox, saves } = await run.stage('calendar', 'Plan the periods', { loaded });
  run.state.header.sandbox = sandbox;
  const { header, isSigned } = run.state;
  // Nobody is asked to approve the past.
  const backtest = { header, isSigned, prepared: { ...run.prepared, retrain: { score: false } } };

  const periods: BacktestPeriod[] = [];
  const parts: Checkpoint[] = [];
  const failures: NonNullable<RunResult['error']>[] = [];
  const startedAt = Date.now();
  let report: StageReport | undefined;
  let metric: string | undefined;
  for (const [index, period] of dates.entries()) {
    const retrained = await retrainFor({ backtest, table, schema, period }, index);
    if (retrained.error) failures.push(retrained.error);
    const scored = await run.attempt('period', `Predict from ${period.from} to ${period.to}`, {
      table,
      period,
      metric,
    });
    if (scored.predictions) parts.push(scored.predictions);
    if (scored.report) report = addToReport(fanOutOf('period'), report, scored.report);
    metric ??= scored.metric;
    periods.push({ ...period, ...scored.judged, ...verdictOf(retrained) });
    run.note({ backtest: backtestOf(metric ?? '', table.column, periods) });
  }
  if (report) run.report({ ...report, seconds: (Date.now() - startedAt) / 1000 });

  const lastFailure = failures.at(-1);
  if (lastFailure && failures.length === dates.length) return run.note({ error: lastFailure, backtest: undefined });
  if (!saves) return;
  if (parts.length === 0) return run.warn('No predictions were saved, because no live model had rows to predict.');
  const { rows, datasetId } = await run.stage('collect', `Save ${count(parts.length, 'period')}`, { parts });
  run.note({ output: { rows, datasetId } });
}

/** load → for each period: retrain in a child workflow, and predict the period → save. Its models stay out of the registry. */
export async function backtestWorkflow(input: RunInput): Promise<RunResult> {
  const run = Run.begin('backtest', input);
  return run.complete(input, () => playPeriods(run));
}
