import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { DefaultLogger, NativeConnection, Runtime, Worker, type NativeConnectionOptions } from '@temporalio/worker';
import { createActivities, type ActivityDependencies } from '../activities/index.js';
import { builtFile } from '../src/base/installation.js';
import { once } from '../src/base/once.js';
import type { Pool } from './pool.js';

const STOP_TIMEOUT_MS = 2000;
const NOT_FOUND = 5;

const installRuntime = once(() => {
  const debug = Boolean(process.env.BRAISE_DEBUG);
  Runtime.install({
    // Failures reach the user through the run's result. The SDK's own account of them is for debugging.
    logger: debug ? new DefaultLogger('INFO') : new DefaultLogger('ERROR', () => undefined),
    telemetryOptions: { logging: { filter: debug ? 'WARN' : 'off', console: {} } },
    shutdownSignals: [],
    workerHeartbeatInterval: 0,
  });
});

export function connect(options: NativeConnectionOptions): Promise<NativeConnection> {
  installRuntime();
  return NativeConnection.connect(options);
}

export function createClient(connection: NativeConnection, namespace: string, identity: string): Client {
  return new Client({ connection, namespace, identity });
}

export interface WorkerSetup extends Pick<ActivityDependencies, 'home' | 'recipeFile' | 'secrets'> {
  connection: NativeConnection;
  namespace: string;
  identity: string;
  taskQueue: string;
  pool: Pool;
  /** Gets what stages print, besides the run's log in the home. */
  echo?: (text: string) => void;
}

export interface RunningWorker {
  /** Rejects if the worker fails. */
  stopped: Promise<void>;
  /** Stops polling, and hands whatever is running back to the server. */
  stop(): Promise<void>;
}

async function isCurrent(
  { connection, namespace, identity }: WorkerSetup,
  taskToken: Uint8Array,
  tally: unknown,
): Promise<boolean> {
  const details = { payloads: [defaultPayloadConverter.toPayload(tally)] };
  for (let attempt = 0; attempt < 50; attempt++) {
    try {
      const reply = await connection.workflowService.recordActivityTaskHeartbeat({
        namespace,
        identity,
        taskToken,
        details,
      });
      return !reply.cancelRequested;
    } catch (error) {
      if ((error as { code?: number }).code === NOT_FOUND) break;
      await sleep(200);
    }
  }
  return false;
}

export async function startWorker(setup: WorkerSetup): Promise<RunningWorker> {
  const { connection, namespace, identity, taskQueue, home, pool } = setup;
  const worker = await Worker.create({
    connection,
    namespace,
    identity,
    taskQueue,
    workflowBundle: { codePath: builtFile('workflows.js') },
    activities: createActivities({
      ...setup,
      runner: pool,
      isCurrent: (taskToken, tally) => isCurrent(setup, taskToken, tally),
      onOutput(workflowId, text) {
        setup.echo?.(text);
        try {
          appendFileSync(home.logOf(workflowId), text);
        } catch {
          // The stage will report a full disk itself.
        }
      },
    }),
    // One job waits for each process, so that none idles while the server hands out the next.
    maxConcurrentActivityTaskExecutions: pool.size * 2,
    maxConcurrentWorkflowTaskPolls: 2,
    maxCachedWorkflows: 50,
    // Cancellation and progress travel with heartbeats.
    maxHeartbeatThrottleInterval: '400ms',
    stickyQueueScheduleToStartTimeout: '1s',
  });
  const stopped = worker.run();
  stopped.catch(() => undefined);
  return {
    stopped,
    async stop() {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await Promise.race([stopped.catch(() => undefined), sleep(STOP_TIMEOUT_MS, undefined, { ref: false })]);
    },
  };
}

/** Checks recorded histories against the present workflow code. */
export async function* replayHistories(
  histories: AsyncIterable<{ workflowId: string; history: object }> | Iterable<{ workflowId: string; history: object }>,
): AsyncGenerator<{ workflowId: string; runId: string; error?: Error }> {
  installRuntime();
  yield* Worker.runReplayHistories({ workflowBundle: { codePath: builtFile('workflows.js') } }, histories);
}
