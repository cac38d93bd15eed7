import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { recordRun } from '../src/alerts/event-log.js';
import { hashJson } from '../src/base/hash.js';
import { SHORT_ACTIVITY_LIMITS, type Activities, type Prepared, type RunHeader } from '../src/contracts/activities.js';
import { owningWorkflowId } from '../src/contracts/backtest.js';
import { PIECE_STAGES, type PieceActivity } from '../src/contracts/pieces.js';
import type { RunResult, StageReport } from '../src/contracts/runs.js';
import { STAGE_NAMES, type StageName } from '../src/contracts/stages.js';
import { KeptValues } from '../src/registry/kept-values.js';
import type { RecipeUser } from '../src/registry/known-recipes.js';
import { Registry } from '../src/registry/registry.js';
import { RunLog, recordOf } from '../src/registry/runs.js';
import type { Store } from '../src/store/store.js';
import { currentTally, ownAttempt, wrapActivities } from './attempts.js';
import { choose, narrow } from './choose.js';
import { describeFailure } from './failures.js';
import type { Job, JobRunner } from './job.js';
import { passBack, refuseUnsigned, requireSameEnvironment, type CommandEnvironment } from './ownership.js';
import { supervise } from './supervise.js';
import { callWebhook } from './webhook.js';

/** For a worker's log. */
export interface WorkerEvent extends Partial<Omit<StageReport, 'name'>> {
  event: 'stage' | 'run' | 'warning';
  workflowId: string;
  message: string;
  stage?: string;
  status?: string;
}

export interface ActivityDependencies {
  store: Store;
  runner: JobRunner;
  recipeFile(run: RecipeUser): string | undefined;
  /** For a command's own worker, which does no other run. */
  isOwn?: (workflowId: string) => boolean;
  environmentOf?: (workflowId: string) => CommandEnvironment;
  secrets?: Record<string, string>;
  onOutput(workflowId: string, text: string): void;
  consoleUrl?: () => string;
  onEvent?: (event: WorkerEvent) => void;
  /** Asks the server whether the attempt with this token is still the current one. */
  isCurrent(taskToken: Uint8Array, details: unknown): Promise<boolean>;
}

function currentExecution(): { workflowId: string; runId: string } {
  const { workflowExecution } = Context.current().info;
  if (!workflowExecution) throw new Error("Only a workflow can start Braise's activities.");
  return { workflowId: owningWorkflowId(workflowExecution.workflowId), runId: workflowExecution.runId };
}

/** The activity's place in its workflow. An activity that was scheduled before a reset learns of it here. */
function locate<Run extends RunHeader>(run: Run): { run: Run; workflowId: string; runId: string } {
  const { workflowId, runId } = currentExecution();
  const reset = runId !== run.execution.originalRunId;
  return {
    run: reset ? { ...run, execution: { ...run.execution, id: runId, wasReset: true } } : run,
    workflowId,
    runId,
  };
}

/** For the short activities that run no recipe code, and so need no child process. */
async function inWorker<T>(work: () => Promise<T>): Promise<T> {
  const { timeoutMs } = SHORT_ACTIVITY_LIMITS;
  let deadline: NodeJS.Timeout | undefined;
  // The heartbeats would hide a call that hangs.
  const overdue = new Promise<never>((_, reject) => {
    deadline = setTimeout(() => reject(new Error(`It timed out after ${timeoutMs / 1000} s.`)), timeoutMs);
  });
  try {
    return await Promise.race([work(), overdue]);
  } catch (error) {
    const { message, permanent } = describeFailure(error);
    const failures = ++currentTally().failures;
    throw ApplicationFailure.create({
      message,
      nonRetryable: permanent || failures >= 10,
      nextRetryDelay: 200 * failures,
    });
  } finally {
    clearTimeout(deadline);
  }
}

function describeResult({ status, error, promotion, monitoring }: RunResult): string {
  if (error) return `${status} in ${error.stage}: ${error.message}`;
  const verdict = promotion ?? monitoring;
  return verdict ? `${status}. ${verdict.reason}` : status;
}

export function createActivities(dependencies: ActivityDependencies): Activities {
  const { runner, secrets } = dependencies;
  // A worker lives long, and must not note every object that it ever used.
  const store = (): Store => dependencies.store.fresh();

  function inChild(
    kind: StageName | 'prepare',
    { run, ...input }: { run: RunHeader },
    piece?: PieceActivity,
  ): ReturnType<typeof supervise> {
    const { attempt, taskToken } = Context.current().info;
    const place = locate(run);
    const job = { kind, piece, input, ...place, attempt, secrets, recipeFile: dependencies.recipeFile(run) };
    return supervise(runner, job as Job, {
      onOutput: (text) => dependencies.onOutput(place.workflowId, text),
      isCurrent: (tally) => dependencies.isCurrent(taskToken, tally),
    });
  }

  function stage<Name extends StageName>(name: Name): Activities[Name] {
    const activity = async ({ earlier, ...input }: { run: RunHeader; earlier?: StageReport }): Promise<unknown> => {
      const { result, ...spent } = await inChild(name, input);
      const { report: stageReport, ...output } = result as { report?: Pick<StageReport, 'cached' | 'rows'> };
      // What was done for the stage in pieces counts too.
      const report = stageReport && { ...stageReport, cached: earlier?.cached ?? stageReport.cached };
      const attempts = Math.max(spent.attempts, earlier?.attempts ?? 1);
      const seconds = Math.round(1000 * (spent.seconds + (earlier?.seconds ?? 0))) / 1000;
      const { workflowId } = locate(input.run);
      if (report)
        dependencies.onEvent?.({
          event: 'stage',
          workflowId,
          message: `${name} is done`,
          stage: name,
          ...report,
          attempts,
          seconds,
        });
      return { ...output, report: report && { name, cached: report.cached, attempts, seconds, rows: report.rows } };
    };
    return activity as Activities[Name];
  }

  const stages = Object.fromEntries(STAGE_NAMES.map((name) => [name, stage(name)])) as Pick<Activities, StageName>;

  const piece = (name: PieceActivity) => async (input: { run: RunHeader }) => {
    const { result, ...spent } = await inChild(PIECE_STAGES[name], input, name);
    const { report, ...output } = result as { report: Pick<StageReport, 'cached' | 'rows'> };
    return { ...output, piece: { name: PIECE_STAGES[name], ...report, ...spent } };
  };
  const pieceNames = Object.keys(PIECE_STAGES) as PieceActivity[];
  const pieces = Object.fromEntries(pieceNames.map((name) => [name, piece(name)])) as unknown as Pick<
    Activities,
    PieceActivity
  >;

  const activities: Activities = {
    ...stages,
    ...pieces,

    prepare: async (input) => ({
      ...((await inChild('prepare', input)).result as Prepared),
      console: dependencies.consoleUrl?.(),
    }),

    narrow: (input) => inWorker(() => narrow(store(), input)),

    choose: (input) =>
      inWorker(async () => {
        const chosen = await choose(store(), input);
        await new RunLog(store()).claim(currentExecution().workflowId, [chosen.choice, chosen.trials]);
        return chosen;
      }),

    gather: ({ parts }) =>
      inWorker(async () => {
        const list = await store().putValue(parts, 'the list of partitions');
        await new RunLog(store()).claim(currentExecution().workflowId, [list]);
        return list;
      }),

    decide: ({ run: given, round, ...verdict }) =>
      inWorker(async () => {
        const { run, workflowId } = locate(given);
        const key = hashJson([workflowId, run.execution.id, verdict.version, ...(round ? [round] : [])]);
        const registry = new Registry(store().inSandbox(run.sandbox));
        const reason = await new KeptValues(store(), workflowId).reveal(verdict.reason);
        const event = await registry.decide(run.name, { ...verdict, reason, workflowId }, key);
        const promoted = event.action === 'promote';
        const champion = promoted ? event.version : event.previous;
        // What a person made live meanwhile stands.
        const overtaken = verdict.passed && !promoted && !(await registry.isLiveByHand(run.name));
        // The registry has the reason with its row values, and history without.
        const told = event.reason === reason ? verdict.reason : event.reason;
        return { promoted, reason: told, champion, blocked: event.cause === 'blocked' || undefined, overtaken };
      }),

    trigger: ({ schedule }) => inWorker(async () => (await import('./trigger.js')).triggerSchedule(schedule)),

    notify: (input) => callWebhook(store(), input, secrets),

    record: (input) =>
      inWorker(async () => {
        const { run, workflowId, runId } = locate(input.run);
        const { status, promotion, warnings = [] } = input.result;
        const tell = (): void => {
          if (status === 'running' && !promotion) return;
          for (const message of warnings) dependencies.onEvent?.({ event: 'warning', workflowId, message });
          dependencies.onEvent?.({ event: 'run', workflowId, status, message: describeResult(input.result) });
        };
        // A full disk must not keep a failure from the log.
        if (status === 'failed' && ownAttempt() === 1) tell();
        await recordRun(store(), recordOf(run, { ...input.result, runId }), input.concerns);
        if (status !== 'failed') tell();
        if (status !== 'running')
          Context.current().metricMeter.createCounter('braise_runs').add(1, { task: run.kind, status });
      }),
  };
  return wrapActivities(activities, (name, input) => {
    refuseUnsigned(name, input);
    const workflowId = owningWorkflowId(Context.current().info.workflowExecution?.workflowId ?? '');
    if (dependencies.isOwn?.(workflowId) === false) passBack('this one serves only its own command');
    requireSameEnvironment(name, dependencies.environmentOf?.(workflowId));
  });
}
