import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import type { Dataset, SearchPlan, StageReport } from '../../workflows/types.js';
import type { Description } from './runs.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

const UNREPORTED = ['gather', 'choose', 'record'];

export interface ActiveStage {
  name: string;
  /** From 0 to 1, where the stage says. */
  fraction?: number;
  attempt: number;
  /** Why the attempt before this one ended. */
  lastFailure?: string;
}

export function decodeFirst<T>(container: { payloads?: Payload[] | null } | null | undefined): T | undefined {
  const payload = container?.payloads?.[0];
  return payload && defaultPayloadConverter.fromPayload<T>(payload);
}

interface ActivityResult {
  report?: StageReport;
  data?: Dataset;
  partitionRows?: number;
  search?: SearchPlan;
}

/** How far a run has come, from its history and its pending activities. It needs no worker. */
export class RunProgress {
  readonly finished = new Map<string, StageReport>();
  active?: ActiveStage;
  partitions?: { done: number; total: number };
  trials?: { done: number; total: number; since: number; report?: StageReport };
  private scoring?: StageReport;
  private scoringSince = 0;

  read(event: HistoryEvent): void {
    const time = Number(event.eventTime?.seconds) + (event.eventTime?.nanos ?? 0) / 1e9;
    const scheduled = event.activityTaskScheduledEventAttributes?.activityType?.name;
    if (scheduled && !UNREPORTED.includes(scheduled) && scheduled !== this.active?.name) {
      if (scheduled === 'score') this.scoringSince = time;
      else if (this.scoring) this.finished.set('score', { ...this.scoring, seconds: time - this.scoringSince });
      this.active = { name: scheduled, attempt: 1 };
    }

    const started = event.workflowExecutionStartedEventAttributes;
    const continued = started?.continuedExecutionRunId
      ? decodeFirst<{ continued?: { scoring: { next: number; partitions: number; report: StageReport } } }>(
          started.input,
        )?.continued
      : undefined;
    if (continued) {
      this.partitions = { done: continued.scoring.next, total: continued.scoring.partitions };
      this.scoring = continued.scoring.report;
    }

    const { report, data, partitionRows, search } =
      decodeFirst<ActivityResult | null>(event.activityTaskCompletedEventAttributes?.result) ?? {};
    if (data && partitionRows) this.partitions = { done: 0, total: Math.max(1, Math.ceil(data.rows / partitionRows)) };
    if (report?.name === 'score') this.addPartition(report);
    else if (report?.name === 'trial') this.addTrial(report, time);
    else if (report) this.finished.set(report.name, report);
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
    if (++trials.done >= trials.total) this.finished.set('trial', trials.report);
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

  observe({ pendingActivities }: Description): void {
    const pending = (pendingActivities ?? []).filter(({ activityType }) => activityType?.name === this.active?.name);
    const [worst] = pending.toSorted((a, b) => (b.attempt ?? 1) - (a.attempt ?? 1));
    if (!worst || !this.active) return;
    const fraction = decodeFirst<{ progress?: number }>(worst.heartbeatDetails)?.progress;
    this.active = {
      name: this.active.name,
      fraction,
      attempt: worst.attempt ?? 1,
      lastFailure: worst.lastFailure?.message ?? undefined,
    };
  }
}
