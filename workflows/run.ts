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
import { BOOKKEEPING, activityOptions } from './policies.js';
import { tellStory } from './story.js';
import type {
  Activities,
  Execution,
  PinnedCode,
  Prepared,
  RunHeader,
  RunInput,
  RunResult,
  StageFailure,
  StageLimits,
  StageName,
  StageReport,
  StageResult,
  Stages,
  Task,
} from './types.js';

const MAX_WARNINGS = 12;

type Findings = Omit<RunResult, 'status' | 'workflowId' | 'runId'>;

/** What a run hands to the one that continues it. */
export interface RunState {
  header: RunHeader;
  prepared?: Prepared;
  findings: Findings;
}

/** Runs activities, and keeps what they report. */
export class Run {
  private constructor(readonly state: RunState) {}

  static begin(task: Task, input: RunInput): Run {
    if (typeof input?.recipe !== 'string') {
      throw ApplicationFailure.nonRetryable('The input must be one JSON object, such as {"recipe": "sales"}.');
    }
    const { startTime, originalExecutionRunId: id } = workflowInfo();
    const execution = { id, wasReset: false, originalRunId: id };
    const header = {
      task,
      recipe: input.recipe,
      name: input.name ?? input.recipe,
      startedAt: startTime.toISOString(),
      execution,
    };
    return new Run({ header, findings: { stages: [] } });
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

  call<Name extends keyof Activities>(
    name: Name,
    summary: string,
    input: Parameters<Activities[Name]>[0],
    limits: StageLimits = BOOKKEEPING,
  ): Promise<Awaited<ReturnType<Activities[Name]>>> {
    return scheduleActivity(name, [input], { ...activityOptions(limits, this.execution.wasReset), summary });
  }

  /** Runs a stage without reporting it, for a caller that sums up many. */
  async attempt<Name extends StageName>(
    name: Name,
    summary: string,
    input: Stages[Name]['input'],
  ): Promise<StageResult<Name>> {
    const { limits, ...prepared } = this.state.prepared!;
    const run = { ...this.state.header, ...prepared };
    const result = (await this.call(name, summary, { run, ...input }, limits[name])) as StageResult<Name>;
    const warnings = [...new Set([...(this.state.findings.warnings ?? []), ...(result.warnings ?? [])])];
    if (warnings.length > 0) this.state.findings.warnings = warnings.slice(0, MAX_WARNINGS);
    return result;
  }

  async stage<Name extends StageName>(
    name: Name,
    summary: string,
    input: Stages[Name]['input'],
  ): Promise<StageResult<Name>> {
    const result = await this.attempt(name, summary, input);
    if (result.report) this.report(result.report);
    return result;
  }

  report(report: StageReport): void {
    this.note({ stages: [...this.state.findings.stages.filter(({ name }) => name !== report.name), report] });
  }

  note(findings: Partial<Findings>): void {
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
    const stage = details?.stage ?? (activity === 'choose' ? 'trial' : activity) ?? 'prepare';
    if (details) this.report({ name: stage, cached: false, attempts: details.attempts, seconds: details.seconds });
    this.note({ error: { stage, message: cause.message } });
  }

  private async record(status: RunResult['status']): Promise<RunResult> {
    const result = this.result(status);
    await CancellationScope.nonCancellable(() =>
      this.call('record', `Record the run as ${status}`, { run: this.state.header, result }),
    );
    return result;
  }

  /** Pins the code, config and model, runs `stages`, and records how they ended. */
  async complete(input: RunInput, stages: () => Promise<void>): Promise<RunResult> {
    try {
      const pinned = workflowInfo().memo?.pinned as PinnedCode | undefined;
      this.state.prepared ??= await this.call('prepare', 'Pin the code and config', {
        run: this.state.header,
        input,
        pinned,
      });
      this.note({ model: this.state.prepared.model });
      await stages();
    } catch (error) {
      if (!(error instanceof TemporalFailure)) throw error;
      const cancelled = isCancellation(error);
      if (!cancelled) this.noteFailure(error);
      const status = cancelled ? 'cancelled' : 'failed';
      // A store that cannot take the record must not hide why the run ended.
      const result = await this.record(status).catch(() => this.result(status));
      if (cancelled) throw error;
      throw ApplicationFailure.nonRetryable(`${result.error!.stage}: ${result.error!.message}`, 'RunFailed', result);
    }
    return this.record('completed');
  }
}
