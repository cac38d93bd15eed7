import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  TemporalFailure,
  isCancellation,
  scheduleActivity,
  setCurrentDetails,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import {
  SHORT_ACTIVITY_LIMITS,
  type Activities,
  type ActivityResult,
  type Execution,
  type PieceResult,
  type Prepared,
  type RunHeader,
  type StageFailure,
  type StageResult,
} from '../src/contracts/activities.js';
import {
  chosenEvents,
  eventsOf,
  raisesEvents,
  noticeOf,
  type Concern,
  type EventKind,
} from '../src/contracts/events.js';
import { PIECE_STAGES, type PieceActivity, type PieceTypes } from '../src/contracts/pieces.js';
import type { RunInput, RunResult, ScoreInput, StageReport } from '../src/contracts/runs.js';
import { isUnsigned, purposeOf } from '../src/contracts/signatures.js';
import type { StageInput, StageLimits, StageName } from '../src/contracts/stages.js';
import { TASK_OF, type ConfigValue, type PinnedCode, type Ref, type RunKind } from '../src/contracts/values.js';
import { hasPatch } from './patches.js';
import { activityOptions } from './policies.js';
import { listRun, tellStory } from './story.js';

const MAX_WARNINGS = 16;
const MAX_CONCERNS = 24;
const SCHEDULED_TIME = { name: 'TemporalScheduledStartTime', type: 'DATETIME' } as const;
const SCHEDULE_ID = { name: 'TemporalScheduledById', type: 'KEYWORD' } as const;
/** Activities that fail under the name of the stage that they finish. */
const STAGE_OF: Record<string, StageName | undefined> = {
  narrow: 'trial',
  choose: 'trial',
  decide: 'compare',
  ...PIECE_STAGES,
};

type ResultSoFar = Omit<RunResult, 'status' | 'workflowId' | 'runId'>;

/** What a run hands to the one that continues it. */
export interface RunState {
  header: RunHeader;
  prepared?: Prepared;
  webhook?: ConfigValue;
  alerts?: ConfigValue;
  findings: ResultSoFar;
  concerns?: Concern[];
  /** Whether the run's input was signed when it began. */
  isSigned?: boolean;
}

const forged = (activity: string): ApplicationFailure =>
  ApplicationFailure.nonRetryable(`The result of ${activity} did not come from a worker of this home.`, 'Unsigned');

/** The code that the command pinned for this very input, if it did. */
function pinnedFor({ signature }: RunInput): PinnedCode | undefined {
  const { code, folder, job } = (workflowInfo().memo?.pinned ?? {}) as Partial<PinnedCode> & { job?: string };
  const isForIt = job === undefined || job === signature;
  return code !== undefined && folder !== undefined && isForIt ? { code, folder } : undefined;
}

/** Runs activities, and keeps what they report. */
export class Run {
  /** What the stages have read besides their inputs and the config. */
  readonly reads = new Set<Ref>();

  readonly hasEvents = hasPatch('events');

  private constructor(readonly state: RunState) {}

  static begin(kind: RunKind, input: RunInput): Run {
    if (isUnsigned(input) || (purposeOf(input ?? {}) ?? kind) !== kind) {
      throw ApplicationFailure.nonRetryable(
        `This input is not signed for ${kind} with the home's key, or has been changed since. Start the run with the braise command, or sign its input with "sign" of braise/client.`,
        'Unsigned',
      );
    }
    if (typeof input?.recipe !== 'string') {
      throw ApplicationFailure.nonRetryable('The input must be one JSON object, such as {"recipe": "sales"}.');
    }
    const { startTime, typedSearchAttributes, originalExecutionRunId: id } = workflowInfo();
    const execution = { id, wasReset: false, originalRunId: id };
    const header: RunHeader = {
      kind,
      task: TASK_OF[kind],
      recipe: input.recipe,
      name: input.name ?? input.recipe,
      schedule: typedSearchAttributes.get(SCHEDULE_ID),
      startedAt: startTime.toISOString(),
      now: input.now ?? (typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime).toISOString(),
      execution,
    };
    // A run that fails before its config is settled should be heard of too.
    const { webhook, 'alerts.events': alerts } = { ...input.config, ...input.overrides };
    const isSigned = input.signature?.includes(':');
    return new Run({ header, webhook, alerts, findings: { stages: [] }, isSigned });
  }

  static resume(state: RunState): Run {
    const execution = { ...state.header.execution, originalRunId: workflowInfo().originalExecutionRunId };
    return new Run({ ...state, header: { ...state.header, execution } });
  }

  /** The state for continue-as-new, which would otherwise hide a reset from the next run. */
  handOver(): RunState {
    return { ...this.state, header: { ...this.state.header, execution: this.execution } };
  }

  /** A reset changes the run ID even while old events replay, so this may shape arguments but never a branch. */
  private get execution(): Execution {
    const { runId } = workflowInfo();
    const { execution } = this.state.header;
    return runId === execution.originalRunId ? execution : { ...execution, id: runId, wasReset: true };
  }

  get prepared(): Prepared {
    if (!this.state.prepared) throw new Error('A stage was started before its run was prepared.');
    return this.state.prepared;
  }

  async call<Name extends keyof Activities>(
    name: Name,
    summary: string,
    input: Parameters<Activities[Name]>[0],
    limits: StageLimits = SHORT_ACTIVITY_LIMITS,
  ): Promise<Awaited<ReturnType<Activities[Name]>>> {
    // A payload is signed for its activity's ID. Where no other activity ever has that, no result can be used twice.
    const activityId = this.state.isSigned ? `${name}-${uuid4()}` : undefined;
    const options = { ...activityOptions(limits, this.execution.wasReset), summary, activityId };
    const result = await scheduleActivity<Awaited<ReturnType<Activities[Name]>>>(name, [input], options);
    if (isUnsigned(result)) throw forged(name);
    return result;
  }

  /** Runs a stage without reporting it, for a caller that sums up many. */
  async attempt<Name extends StageName>(
    name: Name,
    summary: string,
    input: StageInput<Name>,
  ): Promise<StageResult<Name>> {
    return this.callStage(name, name, summary, input);
  }

  /** Has part of a stage's work done. The caller reports on it. */
  async piece<Name extends PieceActivity>(
    name: Name,
    summary: string,
    input: PieceTypes[Name]['input'],
  ): Promise<PieceResult<Name>> {
    return (await this.callStage(name, PIECE_STAGES[name], summary, input)) as PieceResult<Name>;
  }

  private async callStage(
    name: StageName | PieceActivity,
    stage: StageName,
    summary: string,
    input: object,
  ): Promise<ActivityResult> {
    const { limits, code, folder, settings, directory, noCache, model, currentCode } = this.prepared;
    const run = { ...this.state.header, code, folder, settings, directory, noCache, model, currentCode };
    const result = await this.call(name, summary, { run, ...input }, limits[stage]);
    // An activity's input and heartbeats are signed for the same ID as its result.
    if (this.state.isSigned && (result?.code === undefined || 'run' in result)) throw forged(name);
    if (result.reads) this.reads.add(result.reads);
    this.hear(result);
    return result;
  }

  private hear({ warnings = [], concerns = [] }: Pick<Prepared, 'warnings' | 'concerns'>): void {
    for (const warning of warnings) this.warn(warning);
    const byTopic = new Map([...(this.state.concerns ?? []), ...concerns].map((concern) => [concern.topic, concern]));
    if (byTopic.size > 0) this.state.concerns = [...byTopic.values()].slice(0, MAX_CONCERNS);
  }

  /** A warning that a person should hear of. */
  raise(topic: string, message: string): void {
    this.hear({ warnings: [message], concerns: [{ topic, message }] });
  }

  warn(warning: string): void {
    const { findings } = this.state;
    findings.warnings = [...new Set([...(findings.warnings ?? []), warning])].slice(0, MAX_WARNINGS);
  }

  async stage<Name extends StageName>(
    name: Name,
    summary: string,
    input: StageInput<Name>,
  ): Promise<StageResult<Name>> {
    const result = await this.attempt(name, summary, input);
    if (result.report) this.report(result.report);
    return result;
  }

  /** A report on the same stage as the last takes its place. */
  report(report: StageReport): void {
    const { stages, error } = this.state.findings;
    const repeats = stages.at(-1)?.name === report.name && error?.stage !== report.name;
    this.note({ stages: [...(repeats ? stages.slice(0, -1) : stages), report] });
  }

  note(findings: Partial<ResultSoFar>): void {
    Object.assign(this.state.findings, findings);
    setCurrentDetails(tellStory(this.result('running'), this.state.prepared?.console));
  }

  private result(status: RunResult['status']): RunResult {
    const { workflowId, runId } = workflowInfo();
    const { stages, ...findings } = this.state.findings;
    return { status, workflowId, runId, ...findings, stages };
  }

  private noteFailure(failure: TemporalFailure): void {
    const cause = failure instanceof ActivityFailure ? (failure.cause ?? failure) : failure;
    const details = cause instanceof ApplicationFailure ? (cause.details?.[0] as StageFailure | undefined) : undefined;
    const activity = failure instanceof ActivityFailure ? failure.activityType : undefined;
    const stage = details?.stage ?? STAGE_OF[activity ?? ''] ?? activity ?? 'prepare';
    // Scoring goes on after a failed retraining, and it is the first failure that counts.
    if (this.state.findings.error) return this.warn(`Nothing was scored either: ${cause.message.slice(0, 400)}`);
    if (details) this.report({ name: stage, cached: false, attempts: details.attempts, seconds: details.seconds });
    this.note({ error: { stage, message: cause.message } });
  }

  /** Tells the webhook of those of the run's events that it wants. Its failure is only a warning. */
  async notify(status: RunResult['status'], ...only: EventKind[]): Promise<void> {
    const { webhook, alerts, header, concerns } = this.state;
    if (!webhook || !raisesEvents(header.kind)) return;
    const { name, kind: task, schedule } = header;
    const wanted = chosenEvents(alerts).filter((kind) => only.length === 0 || only.includes(kind));
    for (const event of eventsOf(name, this.result(status), concerns)) {
      if (!wanted.includes(event.event)) continue;
      const notice = noticeOf(event, { task, name, schedule, run: this.result(status) });
      try {
        await this.call('notify', `Tell the webhook: ${event.event}`, {
          webhook,
          notice,
          topics: event.topics,
        });
      } catch (error) {
        if (!(error instanceof ActivityFailure)) throw error;
        this.raise('webhook', `The webhook was not told of the event "${event.event}": ${error.cause?.message}`);
      }
    }
  }

  async record(status: RunResult['status']): Promise<RunResult> {
    const result = this.result(status);
    const { header: run, concerns } = this.state;
    listRun(result);
    await CancellationScope.nonCancellable(() =>
      this.call('record', `Record the run as ${status}`, { run, result, concerns }),
    );
    return result;
  }

  private async prepare(input: ScoreInput, pinned?: PinnedCode): Promise<void> {
    const prepared = await this.call('prepare', 'Pin the code and config', { run: this.state.header, input, pinned });
    Object.assign(this.state, { prepared, webhook: prepared.webhook, alerts: prepared.alerts });
    this.hear(prepared);
    this.note({ model: this.state.findings.model ?? prepared.model });
  }

  /** From here on the stages belong to the score task. If the recipe did not load, the model's own code stands in. */
  turnToScoring(input: ScoreInput): Promise<void> {
    const { prepared, header } = this.state;
    this.state.header = { ...header, task: 'score' };
    if (!prepared) return this.prepare({ ...input, keptCode: true });
    return this.prepare(input, { code: prepared.code, folder: prepared.folder });
  }

  /** Notes a failure of `work`. A cancellation is passed on. */
  async survive(work: () => Promise<void> | undefined): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof TemporalFailure) || isCancellation(error)) throw error;
      this.noteFailure(error);
    }
  }

  private async announce(status: RunResult['status']): Promise<void> {
    if (this.hasEvents) await CancellationScope.nonCancellable(() => this.notify(status));
    else await this.notify(status, 'failed');
  }

  /** A store that cannot take the record must not hide why the run ended. */
  private recordIfPossible(status: RunResult['status']): Promise<RunResult> {
    return this.record(status).catch(() => this.result(status));
  }

  /** Pins the code, config and model, runs `stages`, and tells how they ended. `salvage` runs if they fail. */
  async complete(input: RunInput, stages: () => Promise<void>, salvage?: () => Promise<void>): Promise<RunResult> {
    const { findings } = this.state;
    try {
      await this.survive(async () => {
        if (!this.state.prepared) await this.prepare(input, pinnedFor(input));
        await stages();
      });
      if (findings.error && this.hasEvents) await this.survive(() => salvage?.());
    } catch (error) {
      if (!isCancellation(error)) throw error;
      await this.announce('cancelled');
      await this.recordIfPossible('cancelled');
      throw error;
    }

    await this.announce(findings.error ? 'failed' : 'completed');
    if (!findings.error) {
      try {
        return await this.record('completed');
      } catch (error) {
        if (!(error instanceof ActivityFailure && this.hasEvents)) throw error;
        this.noteFailure(error);
        await CancellationScope.nonCancellable(() => this.notify('failed', 'failed'));
      }
    }
    const result = await this.recordIfPossible('failed');
    throw ApplicationFailure.nonRetryable(`${result.error?.stage}: ${result.error?.message}`, 'RunFailed', result);
  }
}
