// What every attempt at an activity goes through, whatever its work is.
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { Activities, Tally } from '../src/contracts/activities.js';

const HEARTBEAT_MS = 250;
/** An activity whose attempts are lost this often is probably the cause of it. */
const MAX_LOST = 100;

const tallies = new WeakMap<Context, Tally>();

/** The present activity's tally. A change to it goes out with the next heartbeat. */
export function currentTally(): Tally {
  const context = Context.current();
  const { failures = 0, kills = 0, passes = 0 } = (context.info.heartbeatDetails ?? {}) as Partial<Tally>;
  const tally = tallies.get(context) ?? { failures, kills, passes };
  tallies.set(context, tally);
  return tally;
}

/** The number of the present attempt, among those that a worker took on. */
export function ownAttempt(): number {
  return Context.current().info.attempt - currentTally().passes;
}

async function attempt(work: () => Promise<unknown>): Promise<unknown> {
  const context = Context.current();
  const tally = currentTally();
  const heartbeats = setInterval(() => context.heartbeat({ ...tally }), HEARTBEAT_MS);
  try {
    return await work();
  } catch (error) {
    // The next attempt starts from this tally.
    context.heartbeat({ ...tally, progress: undefined });
    throw error;
  } finally {
    clearInterval(heartbeats);
  }
}

function refuseEndlessRetry(): void {
  if (ownAttempt() - currentTally().failures <= MAX_LOST) return;
  throw ApplicationFailure.nonRetryable(
    `It lost its worker ${MAX_LOST} times. See the worker's log for why that stops, hangs or cannot reach Temporal.`,
    'WorkerLost',
  );
}

/**
 * Has each activity send heartbeats for as long as it works, and limits the attempts that end without a word.
 * `admit` throws where this worker must not do the activity.
 */
export function wrapActivities(activities: Activities, admit: (name: string, input: unknown) => void): Activities {
  const wrapped = Object.entries(activities as Record<string, (input: unknown) => Promise<unknown>>).map(
    ([name, activity]) => [
      name,
      (input: unknown) =>
        attempt(() => {
          admit(name, input);
          refuseEndlessRetry();
          return activity(input);
        }),
    ],
  );
  return Object.fromEntries(wrapped) as Activities;
}
