import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  TemporalFailure,
  isCancellation,
  scheduleActivity,
  setCurrentDetails,
  workflowInfo,
} from '@temporalio/workflow';
import {
  SHORT_ACTIVITY_LIMITS,
  type Activities,
  type Execution,
  type Prepared,
  type RunHeader,
  type StageFailure,
  type StageResult,
} from '../src/contracts/activities.js';
import type { Notice, RunInput, RunResult, ScoreInput, StageReport } from '../src/contracts/runs.js';
import type { StageInput, StageLimits, StageName } from '../src/contracts/stages.js';
import type { ConfigValue, PinnedCode, Ref, RunKind } from '../src/contracts/values.js';
import { activityOptions } from './policies.js';
import { tellStory } from './story.js';

const MAX_WARNINGS = 16;
const SCHEDULED_TIME = { name: 'TemporalScheduledStartTime', type: 'DATETIME' } as const;
/** Activities that fail under the name of the stage that they finish. */
const STAGE_OF: Record<string, StageName | undefined> = { choose: 'trial', decide: 'compare' };

type ResultSoFar = Omit<RunResult, 'status' | 'workflowId' | 'runId'>;

/** What a run hands to the one that continues it. */
export interface RunState {
  header: RunHeader;
  prepared?: Prepared;
  webhook?: ConfigValue;
  findings: ResultSoFar;
}

/** Runs activities, and keeps what they report. */
export class Run {
  /** What the stages have read besides their inputs and the config. */
  readonly reads = new Set<Ref>();

  private constructor(readonly state: RunState) {}

  static begin(kind: RunKind, input: RunInput): Run {
    if (typeof input?.recipe !== 'string') {
      throw ApplicationFailure.nonRetryable('The input must be one JSON object, such as {"recipe": "sales"}.');
    }
    const { startTime, typedSearchAttributes, originalExecutionRunId: id } = workflowInfo();
    const execution = { id, wasReset: false, originalRunId: id };
    const header: RunHeader = {
      kind,
      task: kind === 'retrain' ? 'train' : kind,
      recipe: input.recipe,
      name: input.name ?? input.recipe,
      startedAt: startTime.toISOString(),
      now: input.now ?? (typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime).toISOString(),
      execution,
    };
    // A run that fails before its config is settled should be heard of too.
    const webhook = input.overrides?.webhook ?? input.config?.webhook;
    return new Run({ header, webhook, findings: { stages: [] } });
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
    return this.state.prepared!;
  }

  call<Name extends keyof Activities>(
    name: Name,
    summary: string,
    input: Parameters<Activities[Name]>[0],
    limits: StageLimits = SHORT_ACTIVITY_LIMITS,
  ): Promise<Awaited<ReturnType<Activities[Name]>>> {
    return scheduleActivity(name, [input], { ...activityOptions(limits, this.execution.wasReset), summary });
  }

  /** Runs a stage without reporting it, for a caller that sums up many. */
  async attempt<Name extends StageName>(
    name: Name,
    summary: string,
    input: StageInput<Name>,
  ): Promise<StageResult<Name>> {
    const { limits, webhook: _webhook, retrain: _retrain, warnings: _warnings, ...prepared } = this.prepared;
    const run = { ...this.state.header, ...prepared };
    const result = (await this.call(name, summary, { run, ...input }, limits[name])) as StageResult<Name>;
    if (result.reads) this.reads.add(result.reads);
    for (const warning of result.warnings ?? []) this.warn(warning);
    return result;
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
    const { stages } = this.state.findings;
    this.note({ stages: [...(stages.at(-1)?.name === report.name ? stages.slice(0, -1) : stages), report] });
  }

  note(findings: Partial<ResultSoFar>): void {
    Object.assign(this.state.findings, findings);
    setCurrentDetails(tellStory(this.result('running')));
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
    if (details) this.report({ name: stage, cached: false, attempts: details.attempts, seconds: details.seconds });
    this.note({ error: { stage, message: cause.message } });
  }

  /** Calls the webhook, if there is one. Its failure is only a warning. */
  async notify(event: Notice['event'], message: string): Promise<void> {
    const { webhook, header } = this.state;
    if (!webhook) return;
    const run = this.result(event === 'failed' ? 'failed' : 'running');
    const notice = { event, text: `${header.name}: ${message}`, task: header.kind, name: header.name, run };
    try {
      await this.call('notify', `Tell the webhook: ${event}`, { webhook, notice });
    } catch (error) {
      if (!(error instanceof ActivityFailure)) throw error;
      this.warn(
        `The webhook was not told that the run ${event === 'waiting' ? 'waits' : event}: ${error.cause?.message}`,
      );
    }
  }

  async record(status: RunResult['status']): Promise<RunResult> {
    const result = this.result(status);
    await CancellationScope.nonCancellable(() =>
      this.call('record', `Record the run as ${status}`, { run: this.state.header, result }),
    );
    return result;
  }

  private async prepare(input: ScoreInput, pinned?: PinnedCode): Promise<void> {
    this.state.prepared = await this.call('prepare', 'Pin the code and config', {
      run: this.state.header,
      input,
      pinned,
    });
    this.state.webhook = this.prepared.webhook;
    for (const warning of this.prepared.warnings ?? []) this.warn(warning);
  }

  /** From here on the stages belong to the score task. */
  turnToScoring(input: ScoreInput): Promise<void> {
    this.state.header = { ...this.state.header, task: 'score' };
    return this.prepare(input, { code: this.prepared.code, folder: this.prepared.folder! });
  }

  /** Pins the code, config and model, runs `stages`, and records how they ended. */
  async complete(input: RunInput, stages: () => Promise<void>): Promise<RunResult> {
    try {
      if (!this.state.prepared) await this.prepare(input, workflowInfo().memo?.pinned as PinnedCode | undefined);
      this.note({ model: this.state.findings.model ?? this.prepared.model });
      await stages();
    } catch (error) {
      if (!(error instanceof TemporalFailure)) throw error;
      const cancelled = isCancellation(error);
      if (!cancelled) {
        this.noteFailure(error);
        const { stage, message } = this.state.findings.error!;
        await this.notify('failed', `${stage} failed: ${message}`);
      }
      const status = cancelled ? 'cancelled' : 'failed';
      // A store that cannot take the record must not hide why the run ended.
      const result = await this.record(status).catch(() => this.result(status));
      if (cancelled) throw error;
      throw ApplicationFailure.nonRetryable(`${result.error!.stage}: ${result.error!.message}`, 'RunFailed', result);
    }
    return this.record('completed');
  }
}
