// Which activities a worker does. Workers share a recipe's task queue, so one that must not do a run passes it back.
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { listNames } from '../src/base/text.js';
import { NOT_ITS_RUN } from '../src/contracts/activities.js';
import { isUnsigned } from '../src/contracts/signatures.js';
import { currentTally } from './attempts.js';

/** The right worker may be polling too, so the first passes are quick. */
const QUICK_PASSES = 8;
const QUICK_MS = 20;
const SLOW_MS = 2000;
/** Some six seconds, in which a program may begin to watch its run, or a worker that fits may take it. */
const PASSES_BEFORE_REFUSAL = 16;

/** How the PG* and AWS_* variables of the command that started a run compare with this worker's. */
export interface CommandEnvironment {
  /** The names of those that differ. */
  differences(): string[];
  /** Whether a process that has the command's is seeing to the run. */
  isAttended: boolean;
}

/** Ends the attempt with a failure that counts as none. */
export function passBack(reason: string): never {
  const passes = ++currentTally().passes;
  throw ApplicationFailure.create({
    message: `It waits for a worker: ${reason}.`,
    type: NOT_ITS_RUN,
    category: 'BENIGN',
    nextRetryDelay: Math.min(SLOW_MS, QUICK_MS * 2 ** Math.max(0, passes - QUICK_PASSES)),
  });
}

/** An input is signed for its activity's ID. That is a number, or begins with the activity's name. */
export function refuseUnsigned(name: string, input: unknown): void {
  const isItsOwn = new RegExp(`^(\\d+$|${name}-)`).test(Context.current().info.activityId);
  if (input === undefined || isUnsigned(input) || !isItsOwn)
    throw ApplicationFailure.nonRetryable('Its input did not come from a worker of this home.', 'Unsigned');
}

/** With other variables, the same address may mean another database or bucket. */
export function requireSameEnvironment(name: string, environment: CommandEnvironment | undefined): void {
  const names = environment?.differences() ?? [];
  if (names.length === 0) return;
  const reason = `this one differs from the run's command in ${listNames(names)}`;
  if (environment?.isAttended) passBack(reason);
  // These tell how the run ended, even after a refusal.
  if (name === 'record' || name === 'notify') return;
  if (currentTally().passes < PASSES_BEFORE_REFUSAL) passBack(reason);
  throw ApplicationFailure.nonRetryable(
    `The worker differs from the run's command in ${listNames(names)}, so it might use another database or bucket. ` +
      'Run the command again and let it wait, or give the worker the same variables.',
    'OtherEnvironment',
  );
}
