// braise/client: does from code what the command line does.
import type { Client } from '@temporalio/client';
import { Home } from '../../src/base/home.js';
import { refuseLiteralSecrets } from '../../src/base/literal-secrets.js';
import { taskQueueOf } from '../../src/base/names.js';
import type { RunKind, RunResult, ScoreInput, StageName, StageReport } from '../../src/contracts/runs.js';
import type { AliasEvent } from '../../src/registry/aliases.js';
import type { ModelInfo } from '../../src/registry/model-info.js';
import { Registry, type Move } from '../../src/registry/registry.js';
import { Store } from '../../src/store/store.js';
import { plainConnector, type ClusterOptions } from '../../workers/engine.js';
import { Host } from '../../workers/host.js';
import { Runs, newWorkflowId } from '../control/runs.js';
import { Schedules } from '../control/schedules.js';
import { watchRun } from '../control/watch.js';

export type { RunInput, RunKind, RunResult, ScoreInput, StageReport } from '../../src/contracts/runs.js';
export type { Schedule, ScheduleOptions, Schedules } from '../control/schedules.js';
export type { AliasEvent, ModelInfo, Move };

export interface ClientOptions extends ClusterOptions {
  /** Your own Temporal client, with its namespace and data converter. Without one, Temporal is found as the command line finds it. */
  client?: Client;
  /** The default is BRAISE_HOME, or else `.braise`. */
  home?: string;
}

export interface Models {
  /** The oldest first. */
  list(name: string): Promise<ModelInfo[]>;
  /** Which version was live when, and why. */
  history(name: string): Promise<AliasEvent[]>;
  promote(name: string, version: number, move?: Move): Promise<AliasEvent>;
  rollback(name: string, move?: Move): Promise<AliasEvent>;
}

/** A run is named by its workflow ID. It needs a worker: `braise dev`, `braise worker` or `startWorker`. */
export interface BraiseClient {
  /** Gives the run's ID. Relative paths start at this process's directory, unless `input.directory` says otherwise. */
  start(task: RunKind, input: ScoreInput): Promise<string>;
  /** Waits for the run's end. A run that failed is a result too, with its `status` and `error`. */
  watch(id: string, onStage?: (stage: StageReport) => void): Promise<RunResult>;
  /** Runs a stage and all later ones again, with the worker's present code. */
  reset(id: string, from: StageName): Promise<void>;
  cancel(id: string): Promise<void>;
  /** Answers a retraining that waits for a person. */
  approve(id: string, note?: string): Promise<void>;
  reject(id: string, note?: string): Promise<void>;
  schedules: Schedules;
  models: Models;
  close(): Promise<void>;
}

async function reach(home: Home, options: ClientOptions): Promise<{ client: Client; close: () => Promise<void> }> {
  if (options.client) return { client: options.client, close: () => Promise.resolve() };
  const host = new Host(home, options, (message) => process.stderr.write(`${message}\n`), {
    connector: plainConnector,
  });
  try {
    return { client: (await host.engine()).client, close: host.close };
  } catch (error) {
    await host.close();
    throw error;
  }
}

export async function connect(options: ClientOptions = {}): Promise<BraiseClient> {
  const home = new Home(options.home);
  const { client, close } = await reach(home, options);
  const runs = new Runs(client);
  const registry = new Registry(Store.of(home));
  return {
    async start(task, input) {
      refuseLiteralSecrets(input);
      const name = input.name ?? input.recipe;
      const workflowId = newWorkflowId(name, task);
      const request = { task, workflowId, taskQueue: taskQueueOf(input.recipe), summary: `${task} ${name}` };
      await runs.start({ ...request, input: { directory: process.cwd(), ...input } });
      return workflowId;
    },
    watch(id, onStage) {
      const told = new Set<string>();
      return watchRun(runs, id, {
        onProgress({ finished }) {
          for (const [key, report] of finished) if (!told.has(key) && told.add(key)) onStage?.(report);
        },
      });
    },
    reset: async (id, from) => void (await runs.reset(id, from)),
    cancel: (id) => runs.require(id).then(() => runs.cancel(id)),
    approve: (id, note) => runs.answer(id, 'approve', note),
    reject: (id, note) => runs.answer(id, 'reject', note),
    schedules: new Schedules(client),
    models: {
      list: (name) => registry.list(name),
      history: (name) => registry.history(name),
      promote: (name, version, move) => registry.promote(name, version, move),
      rollback: (name, move) => registry.rollback(name, move),
    },
    close,
  };
}
