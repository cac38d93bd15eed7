// A command's own worker shares its recipe's task queue with other runs. It passes their activities back.
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { NOT_ITS_RUN, type Activities } from '../src/contracts/activities.js';

/** The right worker may be polling too, so the first passes are quick. */
const QUICK_PASSES = 8;
const QUICK_MS = 20;
const SLOW_MS = 2000;

/** How often the present activity has been passed back. It travels in the heartbeat details. */
export function passesSoFar(): number {
  return (Context.current().info.heartbeatDetails as { passes?: number } | undefined)?.passes ?? 0;
}

/** The number of the present attempt, among those that a worker took on. */
export function ownAttempt(): number {
  return Context.current().info.attempt - passesSoFar();
}

function passBack(): never {
  const context = Context.current();
  const passes = passesSoFar() + 1;
  context.heartbeat({ ...(context.info.heartbeatDetails as object | undefined), passes });
  throw ApplicationFailure.create({
    message: 'It waits for a worker: this one serves only its own command.',
    type: NOT_ITS_RUN,
    category: 'BENIGN',
    nextRetryDelay: Math.min(SLOW_MS, QUICK_MS * 2 ** Math.max(0, passes - QUICK_PASSES)),
  });
}

export function onlyFor(activities: Activities, isOwn: (workflowId: string) => boolean): Activities {
  const guarded = Object.entries(activities as Record<string, (input: unknown) => Promise<unknown>>).map(
    ([name, activity]) => [
      name,
      async (input: unknown) =>
        isOwn(Context.current().info.workflowExecution!.workflowId) ? activity(input) : passBack(),
    ],
  );
  return Object.fromEntries(guarded) as Activities;
}
