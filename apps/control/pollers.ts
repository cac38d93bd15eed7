// Whether any worker is there for a task queue.
import type { Home } from '../../src/base/home.js';
import { taskQueueOf } from '../../src/base/names.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import { standingDifferences } from '../../workers/environments.js';
import { BRIEF, isDeadIdentity } from '../../workers/presence.js';
import type { Control } from './control.js';

/** A run with literal secrets has a queue of its own, which is no recipe's. */
export function recipeOfQueue(home: Home, taskQueue: string): string | undefined {
  return new KnownRecipes(home).names().find((name) => taskQueueOf(name) === taskQueue);
}

/** Has `braise dev`, if it is up, serve this queue, and says whether it will. */
export async function askDev({ host, home }: Control, taskQueue: string): Promise<boolean> {
  if (!host.canWork || !host.isDevServing) return false;
  const recipe = recipeOfQueue(home, taskQueue);
  if (recipe) await new KnownRecipes(home).touch(recipe);
  return recipe !== undefined;
}

/** For each standing worker of the home, the PG* and AWS_* variables in which it differs from this process. */
export function workersDifferences({ home, host }: Control): string[][] {
  return host.canWork ? standingDifferences(home, host.place) : [];
}

/** By a worker that takes any run. */
export async function isPolled(control: Control, taskQueue: string): Promise<boolean> {
  return (await control.runs()).hasWorker(
    taskQueue,
    (identity) => identity.startsWith(BRIEF) || isDeadIdentity(control.home, identity),
  );
}

export async function isServed(control: Control, taskQueue: string): Promise<boolean> {
  return (await askDev(control, taskQueue)) || isPolled(control, taskQueue);
}
