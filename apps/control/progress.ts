import type { temporal } from '@temporalio/proto';
import { NOT_ITS_RUN } from '../../src/contracts/activities.js';
import { stageOf } from '../../src/contracts/pieces.js';
import type { StageReport } from '../../src/contracts/runs.js';
import { STAGES, STAGE_NAMES, addToReport, fanOutOf, type FanOut, type Spread } from '../../src/contracts/stages.js';
import type { Ref } from '../../src/contracts/values.js';
import { isStep, type Description } from './description.js';
import type { Runs } from './runs.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

export interface ActiveStage {
  name: string;
  /** From 0 to 1, where the stage says. */
  fraction?: number;
  attempt: number;
  /** Why the attempt before this one ended. */
  lastFailure?: string;
  /** For a stage that fans out: how many of its activities are done. */
  count?: { done: number; total: number; unit: string };
}

/** What there is to show of a run's progress. */
export interface ProgressState extends Pick<RunProgress, 'active' | 'waiting' | 'isBusy'> {
  finished: Iterable<[string, StageReport]>;
}

type DecodedResult = { report?: StageReport; piece?: StageReport; spread?: Spread; shares?: Ref[] } & Parameters<
  FanOut['sizeFrom']
>[0];

/** What a long scoring run hands to the one that continues it. */
interface Continuation {
  continued?: { scoring: { next: number; partitions: number; report: StageReport } };
}

/** A stage that fans out, as far as it has come. */
interface Tally {
  fanOut: FanOut;
  total: number;
  done: number;
  report?: StageReport;
}

/** How far a run has come, from its history and its pending activities. It needs no worker. */
export class RunProgress {
  /** A retraining may run a stage twice, so the key is more than its name. */
  readonly finished = new Map<string, StageReport>();
  active?: ActiveStage;
  /** The gate's reason, while the run waits for a person. */
  waiting?: string;
  private readonly tallies = new Map<string, Tally>();
  /** For a table in pieces: how many there are, and how many each stage has done. */
  private pieces?: { total: number; done: Record<string, number> };
  private activeSince = 0;
  private step = 0;

  constructor(private readonly runs: Pick<Runs, 'decode' | 'waitingFor' | 'reveal'>) {}

  private finish(report: StageReport): void {
    this.finished.set(`${this.step} ${report.name}`, report);
  }

  get isBusy(): boolean {
    return !this.finished.has(`${this.step} ${this.active?.name}`);
  }

  private begin(name: string, time: number): void {
    // A reset may make activities run again, so only the next stage's start says that a fan-out is over.
    const fannedOut = this.active && this.tallies.get(this.active.name)?.report;
    if (fannedOut) this.finish({ ...fannedOut, seconds: time - this.activeSince });
    this.step++;
    this.active = { name, attempt: 1 };
    this.activeSince = time;
  }

  private addResult(result: DecodedResult): void {
    for (const name of STAGE_NAMES) {
      const total = STAGES[name].fanOut?.sizeFrom(result);
      if (total) this.tallies.set(name, { fanOut: fanOutOf(name), total, done: 0 });
    }
    const { report, piece, spread, shares } = result;
    const total = spread?.shares ?? shares?.length;
    if (total) this.pieces = { done: {}, ...this.pieces, total };
    // The trace of the transformer has no rows.
    if (this.pieces && piece && (piece.name === 'load' || piece.rows !== undefined))
      this.pieces.done[piece.name] = (this.pieces.done[piece.name] ?? 0) + 1;
    if (!report) return;
    const tally = this.tallies.get(report.name);
    if (!tally) return this.finish(report);
    tally.report = addToReport(tally.fanOut, tally.report, report);
    tally.done = Math.min(tally.done + 1, tally.total);
  }

  /** Pieces that go ahead of their stage show under the one that is running. */
  private async readPieces(scheduled: string, event: HistoryEvent, time: number): Promise<void> {
    if (stageOf(scheduled) !== scheduled && !this.isBusy) this.begin(stageOf(scheduled), time);
    if (scheduled !== 'save' || !this.pieces) return;
    const input = await this.runs.decode<{ scored?: StageReport }>(event.activityTaskScheduledEventAttributes?.input);
    this.pieces = undefined;
    if (!input?.scored) return;
    if (!this.isBusy) this.begin('score', time);
    this.finish(input.scored);
  }

  async read(event: HistoryEvent): Promise<void> {
    const time = Number(event.eventTime?.seconds) + (event.eventTime?.nanos ?? 0) / 1e9;
    const scheduled = event.activityTaskScheduledEventAttributes?.activityType?.name;
    if (scheduled) await this.readPieces(scheduled, event, time);
    if (scheduled && isStep(scheduled) && scheduled !== this.active?.name) this.begin(scheduled, time);

    if (event.startChildWorkflowExecutionInitiatedEventAttributes && this.active?.name !== 'period')
      this.begin('period', time);

    const started = event.workflowExecutionStartedEventAttributes;
    if (started?.continuedExecutionRunId) {
      const scoring = (await this.runs.decode<Continuation>(started.input))?.continued?.scoring;
      if (scoring)
        this.tallies.set('score', {
          fanOut: fanOutOf('score'),
          total: scoring.partitions,
          done: scoring.next,
          report: scoring.report,
        });
    }

    this.addResult(
      (await this.runs.decode<DecodedResult | null>(event.activityTaskCompletedEventAttributes?.result)) ?? {},
    );
    if (this.active && this.pieces && this.pieces.done[this.active.name] !== undefined) {
      const { total, done } = this.pieces;
      this.active.count = { done: Math.min(total, done[this.active.name]), total, unit: 'pieces' };
      return;
    }
    const tally = this.active && this.tallies.get(this.active.name);
    if (this.active && tally) this.active.count = { done: tally.done, total: tally.total, unit: tally.fanOut.unit };
  }

  async observe(description: Description): Promise<void> {
    const { pendingActivities } = description;
    const workflowId = description.workflowExecutionInfo?.execution?.workflowId ?? '';
    this.waiting = await this.runs.reveal(workflowId, await this.runs.waitingFor(description));
    const pending = (pendingActivities ?? []).filter(({ activityType }) => activityType?.name === this.active?.name);
    const [worst] = pending.toSorted((a, b) => (b.attempt ?? 1) - (a.attempt ?? 1));
    if (!worst || !this.active) return;
    const { active } = this;
    const tally = await this.runs.decode<{ progress?: number; passes?: number }>(worst.heartbeatDetails);
    active.fraction = tally?.progress;
    active.attempt = (worst.attempt ?? 1) - (tally?.passes ?? 0);
    const wasPassedBack = worst.lastFailure?.applicationFailureInfo?.type === NOT_ITS_RUN;
    const failure = wasPassedBack ? undefined : (worst.lastFailure?.message ?? undefined);
    active.lastFailure = await this.runs.reveal(workflowId, failure);
  }
}
