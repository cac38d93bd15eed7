// braise/worker: runs recipes inside your own program.
import type { DataConverter } from '@temporalio/common';
import { NativeConnection, type WorkerInterceptors } from '@temporalio/worker';
import { taskQueueOf } from '../../src/base/names.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { ClusterOptions } from '../../workers/engine.js';
import { findHome } from '../../workers/find-home.js';
import type { Connecting } from '../../workers/host.js';
import { Caretaker } from '../control/caretaker.js';
import { Control } from '../control/control.js';
import { describeEvent } from '../control/events.js';

/** What a worker serves, and how it reaches Temporal. */
export interface WorkerOptions extends ClusterOptions {
  /** The recipes' files. */
  recipes: string[];
  /** Your own connection, which stays open. Without one, the worker finds Temporal as the command line does. */
  connection?: NativeConnection;
  /** For your own connection. The default is `default`. */
  namespace?: string;
  /** Give the same one to the client. */
  dataConverter?: DataConverter;
  /** As for Temporal's own worker. */
  interceptors?: WorkerInterceptors;
  /** The default is BRAISE_HOME, or else `.braise`. */
  home?: string;
}

/** A worker that runs in this process. Recipe code runs in child processes. */
export interface RecipeWorker {
  /** One for each recipe. */
  taskQueues: string[];
  /** Rejects if the worker fails for good. */
  failure: Promise<never>;
  /** Hands running stages back to Temporal, and ends the worker's processes. */
  stop(): Promise<void>;
}

/**
 * Starts a worker, and returns once it polls.
 *
 * @throws BraiseError if a recipe does not load, or Temporal cannot be reached.
 * @example
 * ```ts
 * import { startWorker } from 'braise/worker';
 *
 * const worker = await startWorker({ recipes: ['recipe.ts'] });
 * process.once('SIGTERM', () => void worker.stop());
 * await worker.failure;
 * ```
 */
export async function startWorker(options: WorkerOptions): Promise<RecipeWorker> {
  const { recipes, connection, namespace = 'default', dataConverter, interceptors } = options;
  const write = (text: string): void => void process.stderr.write(text);
  const connecting: Connecting = {
    connector: () => Promise.resolve((settings) => NativeConnection.connect(settings)),
    borrowed: connection && { connection, namespace },
    dataConverter,
  };
  const control = new Control(findHome(options.home), options, connecting, (event) =>
    write(`${describeEvent(event)}\n`),
  );
  const { host, home } = control;
  const stopping = new AbortController();
  try {
    const named = await host.nameRecipes(recipes);
    const known = new KnownRecipes(home);
    const caretaker = new Caretaker(control, { serves: (recipe) => named.has(recipe) });
    await control.runs();
    await caretaker.lookAtSchedules();
    for (const [recipe, file] of named) {
      await known.remember({ recipe }, file);
      await host.serve(taskQueueOf(recipe), {
        recipeFile: (run) => known.fileOf(run, file),
        echo: write,
        interceptors,
      });
    }
    const watch = caretaker.keepWatch(stopping.signal);
    const stop = async (): Promise<void> => {
      stopping.abort();
      await Promise.all([control.endCalls(), watch]);
      await host.close();
    };
    return { taskQueues: [...named.keys()].map(taskQueueOf), failure: host.failure, stop };
  } catch (error) {
    await host.close();
    throw error;
  }
}
