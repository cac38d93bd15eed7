import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ActivityCancelledError, ActivityNotFoundError, type Client } from '@temporalio/client';
import { Worker, type NativeConnection, type WorkerOptions } from '@temporalio/worker';
import { createActivities, type ActivityDependencies } from '../activities/index.js';
import type { Home } from '../src/base/home.js';
import { builtFile } from '../src/base/installation.js';
import { openStore } from '../src/store/open-store.js';
import { lastConsoleUrl } from './console-address.js';
import { RunEnvironment } from './environments.js';
import type { Pool } from './pool.js';
import { BRIEF } from './presence.js';
import { installRuntime } from './runtime.js';
import type { Signer } from './signer.js';

const STOP_TIMEOUT_MS = 2000;

export interface WorkerSetup
  extends
    Pick<ActivityDependencies, 'recipeFile' | 'secrets' | 'onEvent' | 'isOwn'>,
    Pick<WorkerOptions, 'dataConverter' | 'interceptors'> {
  home: Home;
  client: Client;
  namespace: string;
  identity: string;
  taskQueue: string;
  pool: Pool;
  isEmbedded: boolean;
  signer?: Signer;
  /** Gets what stages print, besides the run's log in the home. */
  echo?: (text: string, workflowId: string) => void;
}

export interface RunningWorker {
  /** Rejects if the worker fails. */
  stopped: Promise<void>;
  /** Stops polling, and hands whatever is running back to the server. */
  stop(): Promise<void>;
}

async function isCurrent(client: Client, taskToken: Uint8Array, tally: unknown): Promise<boolean> {
  for (let attempt = 0; attempt < 50; attempt++) {
    try {
      await client.activity.heartbeat(taskToken, tally);
      return true;
    } catch (error) {
      if (error instanceof ActivityNotFoundError || error instanceof ActivityCancelledError) break;
      await sleep(200);
    }
  }
  return false;
}

/** Converters and interceptors that run inside workflows have to be bundled with them, which takes seconds. */
function workflowsFor({ dataConverter, interceptors }: WorkerSetup): Partial<WorkerOptions> {
  const ownModules =
    dataConverter?.payloadConverterPath ?? dataConverter?.failureConverterPath ?? interceptors?.workflowModules?.[0];
  return ownModules
    ? { workflowsPath: builtFile('workflow-definitions.js') }
    : { workflowBundle: { codePath: builtFile('workflows.js') } };
}

export async function startWorker(setup: WorkerSetup): Promise<RunningWorker> {
  const { client, namespace, identity, taskQueue, home, pool, signer, interceptors } = setup;
  // The signer comes first, so it sees payloads as they are without the program's own codecs.
  const payloadCodecs = [...(signer ? [signer] : []), ...(setup.dataConverter?.payloadCodecs ?? [])];
  const worker = await Worker.create({
    connection: client.connection as NativeConnection,
    namespace,
    identity: setup.isOwn ? BRIEF + identity : identity,
    taskQueue,
    dataConverter: { ...setup.dataConverter, payloadCodecs },
    interceptors,
    ...workflowsFor(setup),
    activities: createActivities({
      ...setup,
      store: openStore(home),
      runner: pool,
      environmentOf: (workflowId) => new RunEnvironment(home, workflowId),
      consoleUrl: setup.isEmbedded ? () => lastConsoleUrl(home) : undefined,
      isCurrent: (taskToken, tally) => isCurrent(client, taskToken, tally),
      onOutput(workflowId, text) {
        setup.echo?.(text, workflowId);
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
    // A brief worker's workflow code gets no thread of its own, which would load the SDK again.
    debugMode: setup.isOwn !== undefined,
    // Cancellation and progress travel with heartbeats. A cluster may bill each, so it gets them at the SDK's usual pace.
    ...(setup.isEmbedded && { maxHeartbeatThrottleInterval: '400ms' }),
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
  signer?: Signer,
): AsyncGenerator<{ workflowId: string; runId: string; error?: Error }> {
  installRuntime();
  const dataConverter = { payloadCodecs: signer ? [signer] : [] };
  yield* Worker.runReplayHistories(
    { workflowBundle: { codePath: builtFile('workflows.js') }, dataConverter },
    histories,
  );
}
