// Workers share a recipe's task queue. One that must not do a run passes its activities back.
import { ApplicationFailure } from '@temporalio/common';
import { NOT_ITS_RUN } from '../src/contracts/activities.js';
import { currentTally } from './attempts.js';

/** The right worker may be polling too, so the first passes are quick. */
const QUICK_PASSES = 8;
const QUICK_MS = 20;
const SLOW_MS = 2000;

/** Ends the attempt with a failure that counts as none. */
export function passBack(): never {
  const passes = ++currentTally().passes;
  throw ApplicationFailure.create({
    message: 'It waits for a worker: this one serves only its own command.',
    type: NOT_ITS_RUN,
    category: 'BENIGN',
    nextRetryDelay: Math.min(SLOW_MS, QUICK_MS * 2 ** Math.max(0, passes - QUICK_PASSES)),
  });
}
