// braise/client: does from code what the command line does.
import type { Client } from '@temporalio/client';
import type { RunResult, ScoreInput, StageReport } from '../../src/contracts/runs.js';
import type { StageName } from '../../src/contracts/stages.js';
import type { RunKind } from '../../src/contracts/values.js';
import type { AliasEvent } from '../../src/registry/aliases.js';
import type { ModelInfo } from '../../src/registry/model-info.js';
import { Registry, type Move } from '../../src/registry/registry.js';
import { plainConnector, type ClusterOptions } from '../../workers/engine.js';
import { findHome } from '../../workers/find-home.js';
import { Control } from '../control/control.js';
import { describeEvent, type ControlEvent } from '../control/events.js';
import { followRun } from '../control/follow.js';
import { HeldJob, type JobNote } from '../control/jobs.js';
import type { RunProgress } from '../control/progress.js';
import type { RunRequest } from '../control/request.js';
import { Schedules } from '../control/schedules.js';
import { signInput, startRun } from '../control/start.js';
import { answerRun, cancelRun, findRun, resetRun } from '../control/steer.js';

export type { RunInput, RunResult, ScoreInput, StageReport } from '../../src/contracts/runs.js';
export type { RunKind } from '../../src/contracts/values.js';
export type { Schedule, ScheduleChanges, ScheduleOptions } from '../control/schedule.js';
export type { Schedules } from '../control/schedules.js';
export type { AliasEvent, ModelInfo, Move, RunRequest };

/** How to reach Temporal and the store. */
export interface ClientOptions extends ClusterOptions {
  /** Your own Temporal client, with its namespace and data converter. Without one, Temporal is found as the command line finds it. */
  client?: Client;
  /** The default is BRAISE_HOME, or else `.braise`. */
  home?: string;
  /** False leaves all work to other workers, as `--no-worker` does. */
  worker?: boolean;
}

/** The registry, as `braise models` has it. */
export interface Models {
  /** The oldest first. */
  list(name: string): Promise<ModelInfo[]>;
  /** Which version was live when, and why. */
  history(name: string): Promise<AliasEvent[]>;
  /** Makes a version the champion, or moves another alias to it. */
  promote(name: string, version: number, move?: Move): Promise<AliasEvent>;
  /** Undoes the last promotion that still stands. */
  rollback(name: string, move?: Move): Promise<AliasEvent>;
}

/** What the command line does, from code. A run is named by its workflow ID. */
export interface BraiseClient {
  /**
   * Gives the run's ID. Relative paths start at this process's directory, unless `input.directory` says otherwise.
   *
   * @throws BraiseError if the recipe does not load, the model is unknown, or the config does not fit the recipe's schema.
   */
  start(task: RunKind, input: RunRequest): Promise<string>;
  /**
   * Waits for the run's end. A run that failed is a result too, with its `status` and `error`. While no worker is there,
   * it starts one for a run that was begun from a file or a model.
   */
  watch(id: string, onStage?: (stage: StageReport) => void): Promise<RunResult>;
  /** Runs a stage and all later ones again, with the worker's present code. */
  reset(id: string, from: StageName): Promise<void>;
  /** Asks the run to stop for good. `watch` waits until it has. */
  cancel(id: string): Promise<void>;
  /** Promotes the challenger of a retraining that waits for a person. */
  approve(id: string, note?: string): Promise<void>;
  /** Holds that challenger back. */
  reject(id: string, note?: string): Promise<void>;
  /**
   * Signs the argument of a workflow that you start yourself, or as a child, on the embedded server. Its workers refuse
   * any other. On a cluster it gives the argument as it is.
   *
   * @throws BraiseError if a secret is written out.
   */
  sign(task: RunKind, input: ScoreInput): Promise<ScoreInput>;
  /** As `braise schedule`. */
  schedules: Schedules;
  /** As `braise models`. */
  models: Models;
  /** Ends the client's processes and connection. A `watch` that is under way rejects, and its run is kept. */
  close(): Promise<void>;
}

/** A library keeps quiet about the routine. */
function showEvent(event: ControlEvent): void {
  if (['warning', 'note', 'superseded', 'run-unserved'].includes(event.type))
    process.stderr.write(`${describeEvent(event)}\n`);
}

/**
 * Connects to Temporal, and starts the embedded server if there is no cluster.
 *
 * @throws BraiseError if the cluster cannot be reached.
 * @example
 * ```ts
 * import { connect } from 'braise/client';
 *
 * const braise = await connect();
 * const id = await braise.start('score', { recipe: 'churn', data: 'customers.csv', out: 'scored.csv' });
 * const { status, output } = await braise.watch(id);
 * console.log(status, output?.rows);
 * await braise.close();
 * ```
 */
export async function connect(options: ClientOptions = {}): Promise<BraiseClient> {
  const { client, worker = true } = options;
  const control = new Control(findHome(options.home), options, { connector: plainConnector, client }, showEvent);
  const registry = new Registry(control.store());
  await control.runs().catch(async (error: unknown) => {
    await control.host.close();
    throw error;
  });
  /** What each run was started for, until it has been watched to its end. */
  const notes = new Map<string, JobNote>();
  const watches = new Set<Promise<RunResult>>();

  async function watch(id: string, onStage?: (stage: StageReport) => void): Promise<RunResult> {
    const run = await findRun(control, id);
    const note = notes.get(id);
    notes.delete(id);
    // If the program dies while it waits, its next start of the same job continues this run.
    const job = note && (await HeldJob.create(control.home, { ...note, isProgram: true }));
    // A cluster's runs are for its workers, unless this client began them.
    const mayWork = worker && run.isPortable && (control.host.isEmbedded || note !== undefined);
    const told = new Set<string>();
    const onProgress = ({ finished }: RunProgress): void => {
      for (const [key, report] of finished) if (!told.has(key) && told.add(key)) onStage?.(report);
    };
    return followRun(control, run, { worker: mayWork ? 'spare' : 'none', onProgress }).finally(() => job?.close());
  }

  return {
    async start(task, input) {
      const run = await startRun(control, task, input, { role: 'watches', isProgram: true });
      // A program may start many runs and end, so one that it does not watch never counts as interrupted.
      run.job?.close();
      if (run.job) notes.set(run.workflowId, run.job.note);
      return run.workflowId;
    },
    watch(id, onStage) {
      const watching = watch(id, onStage).finally(() => watches.delete(watching));
      watches.add(watching);
      return watching;
    },
    reset: async (id, from) => void (await resetRun(control, id, from)),
    cancel: async (id) => void (await cancelRun(control, id)),
    approve: async (id, note) => void (await answerRun(control, id, 'approve', note)),
    reject: async (id, note) => void (await answerRun(control, id, 'reject', note)),
    sign: (task, input) => signInput(control, task, input),
    schedules: new Schedules(control, true),
    models: {
      list: (name) => registry.list(name),
      history: (name) => registry.history(name),
      promote: (name, version, move) => registry.promote(name, version, move),
      rollback: (name, move) => registry.rollback(name, move),
    },
    async close() {
      // This also handles the rejection of a watch that nobody waits for any more.
      await Promise.allSettled([...watches, control.endCalls()]);
      await control.host.close();
    },
  };
}
