import { taskQueueOf } from '../../src/base/names.js';
import type { RunResult } from '../../src/contracts/runs.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import { RunLog } from '../../src/registry/runs.js';
import { Store } from '../../src/store/store.js';
import type { Host } from '../../workers/host.js';
import { isDeadIdentity } from '../../workers/presence.js';
import { BRAISE, say } from '../cli/output/print.js';
import type { ProgressView } from '../cli/output/progress-view.js';
import { Rescuer } from './rescuer.js';
import type { Runs } from './runs.js';
import { watchRun } from './watch.js';

/** `braise dev` needs a moment to hear of a new recipe, and any worker a moment to poll. */
const WORKER_PATIENCE_MS = 1500;

export interface Attendance {
  workflowId: string;
  taskQueue: string;
  /** Whether to work on the run, unless `braise dev` does. */
  worker: boolean;
  file?: string;
  secrets?: Record<string, string>;
}

/** The recipe whose queue this is. A run with literal secrets has a queue of its own, which `braise dev` never serves. */
function recipeOf(known: KnownRecipes, taskQueue: string): string | undefined {
  return known.names().find((name) => taskQueueOf(name) === taskQueue);
}

/** Has `braise dev`, if it is up, serve this queue, and says whether it will. */
async function askDev(host: Host, taskQueue: string): Promise<boolean> {
  const known = new KnownRecipes(host.home);
  const recipe = host.isDevServing ? recipeOf(known, taskQueue) : undefined;
  if (recipe) await known.touch(recipe);
  return recipe !== undefined;
}

export async function isServed(host: Host, runs: Runs, taskQueue: string): Promise<boolean> {
  return (
    (await askDev(host, taskQueue)) || runs.hasWorker(taskQueue, (identity) => isDeadIdentity(host.home, identity))
  );
}

export async function warnIfUnserved(host: Host, runs: Runs, taskQueue: string): Promise<void> {
  if (await isServed(host, runs, taskQueue)) return;
  say(`No worker is there to run it. It will wait until one is: start "${BRAISE} dev".`);
}

/** Sees a run through to its end: shows its progress, works on it if need be, and frees it from dead workers. */
export async function attend(
  host: Host,
  runs: Runs,
  view: ProgressView | undefined,
  attendance: Attendance,
): Promise<RunResult> {
  const { workflowId, taskQueue, worker, file, secrets } = attendance;
  const known = new KnownRecipes(host.home);
  const serveIfNeeded = async (): Promise<void> => {
    if (worker && !(await askDev(host, taskQueue)))
      await host.serve(taskQueue, { secrets, isBrief: true, recipeFile: (name) => file ?? known.fileOf(name) });
  };
  const rescuer = new Rescuer(host.home, runs);
  let checkWorkersAt = worker ? Infinity : Date.now() + WORKER_PATIENCE_MS;
  const result = await watchRun(runs, workflowId, {
    onProgress: (progress) => view?.update(progress),
    async onDescription(description) {
      await Promise.all([serveIfNeeded(), rescuer.check(description)]);
      if (Date.now() < checkWorkersAt) return;
      checkWorkersAt = Infinity;
      await warnIfUnserved(host, runs, taskQueue);
    },
  });
  view?.stop();
  if (result.status !== 'completed')
    await new RunLog(Store.of(host.home)).closeIfOpen(workflowId, result).catch(() => undefined);
  return result;
}
