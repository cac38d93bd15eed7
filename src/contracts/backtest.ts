// What a backtest finds: how a retraining schedule would have fared on a table's own history.

/** The rows from `from` up to, but without, `to`. Both are in ISO form, in UTC. */
export interface Period {
  from: string;
  to: string;
}

/** A metric for each way of choosing the model. Null where there was no such model, or no row with a label. */
export interface Errors {
  /** Of the model that the gate had made live. */
  live: number | null;
  /** If every challenger had gone live. */
  always: number | null;
  /** If the first live model had stayed. */
  first: number | null;
}

/** One retraining on the rows before `from`, and how the models did from then on. */
export interface BacktestPeriod extends Period, Errors {
  /** How many of the period's rows have a label, and so were judged. */
  rows: number;
  promoted: boolean;
  /** Only a person could have cleared the hold, or the retraining failed. */
  blocked?: boolean;
  reason: string;
  /** The live model's metric on its test rows, as its training printed it. */
  promised: number | null;
  warnings: string[];
}

/** The errors are over all periods that had a live model. */
export interface Backtest extends Errors {
  metric: string;
  /** The loaded column that the periods go by. */
  timeColumn: string;
  periods: BacktestPeriod[];
}

/** Each row counts once, so an RMSE is the root of the mean of the periods' squares. */
function pooled(metric: string, periods: BacktestPeriod[], policy: keyof Errors): number | null {
  const power = metric === 'RMSE' ? 2 : 1;
  let sum = 0;
  let total = 0;
  for (const { live, rows, [policy]: value } of periods) {
    if (live === null || value === null) continue;
    sum += rows * value ** power;
    total += rows;
  }
  return total > 0 ? (sum / total) ** (1 / power) : null;
}

/** @internal */
export function backtestOf(metric: string, timeColumn: string, periods: BacktestPeriod[]): Backtest {
  const over = (policy: keyof Errors): number | null => pooled(metric, periods, policy);
  return { metric, timeColumn, live: over('live'), always: over('always'), first: over('first'), periods };
}

const PERIOD_SUFFIX = /:backtest-period-\d+$/;

/** @internal The workflow ID of a backtest's child. */
export function periodWorkflowId(backtest: string, index: number): string {
  return `${backtest}:backtest-period-${index + 1}`;
}

/** @internal A period has no record, worker or files of its own. It works with those of its backtest. */
export function owningWorkflowId(workflowId: string): string {
  return workflowId.replace(PERIOD_SUFFIX, '');
}
