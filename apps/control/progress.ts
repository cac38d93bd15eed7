import type { temporal } from '@temporalio/proto';
import type { Checkpoint, SearchPlan, StageReport } from '../../src/contracts/runs.js';
import type { Description, Runs } from './runs.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

/** The activities that are no stage. */
export const BOOKKEEPING = ['gather', 'choose', 'decide', 'notify', 'record'];

export interface ActiveStage {
  name: string;
  /** From 0 to 1, where the stage says. */
  fraction?: number;
  attempt: number;
  /** Why the attempt before this one ended. */
  lastFailure?: string;
}

interface ActivityResult {
  report?: StageReport;
  data?: Checkpoint;
  partitionRows?: number;
  search?: SearchPlan;
}

/** How far a run has come, from its history and its pending activities. It needs no worker. */
export class RunProgress {
  /** A retraining may run a stage twice, so the key is more than its name. */
  readonly finished = new Map<string, StageReport>();
  active?: ActiveStage;
  partitions?: { done: number; total: number };
  trials?: { done: number; total: number; since: number; report?: StageReport };
  private scoring?: StageReport;
  private scoringSince = 0;
  private step = 0;
  /** The gate's reason, while the run waits for a person. */
  waiting?: string;

  constructor(private readonly runs: Pick<Runs, 'decode' | 'waitingFor'>) {}

  private finish(report: StageReport): void {
    this.finished.set(`${this.step} ${report.name}`, report);
  }

  get isBusy(): boolean {
    return !this.finished.has(`${this.step} ${this.active?.name}`);
  }

  async read(event: HistoryEvent): Promise<void> {
    const time = Number(event.eventTime?.seconds) + (event.eventTime?.nanos ?? 0) / 1e9;
    const scheduled = event.activityTaskScheduledEventAttributes?.activityType?.name;
    if (scheduled && !BOOKKEEPING.includes(scheduled) && scheduled !== this.active?.name) {
      if (scheduled === 'score') this.scoringSince = time;
      else if (this.scoring) this.finish({ ...this.scoring, seconds: time - this.scoringSince });
      this.step++;
      this.active = { name: scheduled, attempt: 1 };
    }

    const started = event.workflowExecutionStartedEventAttributes;
    const continued = started?.continuedExecutionRunId
      ? (
          await this.runs.decode<{
            continued?: { scoring: { next: number; partitions: number; report: StageReport } };
          }>(started.input)
        )?.continued
      : undefined;
    if (continued) {
      this.partitions = { done: continued.scoring.next, total: continued.scoring.partitions };
      this.scoring = continued.scoring.report;
    }

    const { report, data, partitionRows, search } =
      (await this.runs.decode<ActivityResult | null>(event.activityTaskCompletedEventAttributes?.result)) ?? {};
    if (data && partitionRows) this.partitions = { done: 0, total: Math.max(1, Math.ceil(data.rows / partitionRows)) };
    if (report?.name === 'score') this.addPartition(report);
    else if (report?.name === 'trial') this.addTrial(report, time);
    else if (report) this.finish(report);
    if (search) this.trials = { done: 0, total: search.choices * search.folds, since: time };
  }

  private addTrial(report: StageReport, time: number): void {
    const { trials } = this;
    if (!trials) return;
    const { cached = true, attempts = 1 } = trials.report ?? {};
    trials.report = {
      ...report,
      cached: cached && report.cached,
      attempts: Math.max(attempts, report.attempts),
      seconds: time - trials.since,
    };
    if (++trials.done >= trials.total) this.finish(trials.report);
  }

  private addPartition(report: StageReport): void {
    const { cached = true, attempts = 1, rows = 0 } = this.scoring ?? {};
    this.scoring = {
      ...report,
      cached: cached && report.cached,
      attempts: Math.max(attempts, report.attempts),
      rows: rows + report.rows!,
    };
    if (this.partitions) this.partitions.done = Math.min(this.partitions.done + 1, this.partitions.total);
  }

  async observe(description: Description): Promise<void> {
    const { pendingActivities } = description;
    this.waiting = await this.runs.waitingFor(description);
    const pending = (pendingActivities ?? []).filter(({ activityType }) => activityType?.name === this.active?.name);
    const [worst] = pending.toSorted((a, b) => (b.attempt ?? 1) - (a.attempt ?? 1));
    if (!worst || !this.active) return;
    const { active } = this;
    active.fraction = (await this.runs.decode<{ progress?: number }>(worst.heartbeatDetails))?.progress;
    active.attempt = worst.attempt ?? 1;
    active.lastFailure = worst.lastFailure?.message ?? undefined;
  }
}
