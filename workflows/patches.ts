// Every change to the workflows that a replay must know of. A run that began before a change goes on without it.
// Releases are named as the histories in test/fixtures/histories are. An entry can go once no older run may be open.
import { ApplicationFailure, patched } from '@temporalio/workflow';
import type { Spread } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';

/** The names are in histories, so they never change. */
export const PATCHES = {
  /** Since 0.2. A challenger is compared again if another run's model went live meanwhile. Before, it was held. */
  rematch: 'rematch',
  /**
   * Since 0.2. A run tells the webhook of all its events when it ends, records that it no longer waits for approval,
   * and scores even if its retraining failed. Before, it told of a promotion at once, and else only of waiting and failure.
   */
  events: 'events',
  /** Since 0.4. A run whose input is signed takes only a signed approval. Before, it took any. */
  signedAnswers: 'signed answers',
} as const;

/** Whether this run has the change. The first call for a name is a command, so calls must keep their places. */
export function hasPatch(name: keyof typeof PATCHES): boolean {
  return patched(PATCHES[name]);
}

/** In 0.1, `split` noted the training rows. Now `evaluate` does. */
export function keysFromSplit({ trainingKeys }: { trainingKeys?: Ref }): Ref {
  if (!trainingKeys) throw ApplicationFailure.nonRetryable('Neither split nor evaluate has noted the training rows.');
  return trainingKeys;
}

export interface GuessedSpread extends Spread {
  /** The columns, with the types that the first rows suggest. */
  schema: Ref;
  /** Whether no check has to pass before rows are scored. */
  mayScoreEarly: boolean;
}

/**
 * In 0.3 and 0.4, pieces were transformed and scored on guessed types (guessed-pieces.ts). The result of `load` tells
 * such a run apart, so this change needs no patch.
 */
export function isGuessed(spread: Spread): spread is GuessedSpread {
  return 'schema' in spread;
}
