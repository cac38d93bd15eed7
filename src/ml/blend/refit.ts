// A blend's folds are there to find its weights and rounds. Once the test's blend has found them, the refit needs no
// folds: it fits only the candidates that earned a place, each on all rows.
import type { Candidate } from './portfolio.js';
import type { Problem } from './problem.js';
import type { Choice } from './selection.js';

/**
 * The members share the blend's weight about equally, so a candidate that counts much is fitted with several seeds.
 * A large table holds out fewer folds, and needs fewer seeds too.
 */
const MEMBERS_PER_FOLD = 1.2;
/** More rows bear more rounds, and so does a mean of several members. */
const MORE_ROUNDS = 1.25;

/** One candidate for each member. Undefined where all the rows pose another problem than the training rows did. */
export function refitOf(problem: Problem, offered: Candidate[], choice: Choice): Candidate[] | undefined {
  if (choice.power !== problem.power || choice.outputs !== problem.outputs) return undefined;
  const candidates: Candidate[] = [];
  for (const { name, weight, rounds } of choice.picks) {
    const candidate = offered.find((each) => each.name === name);
    if (!candidate) return undefined;
    const fixed =
      candidate.scheme === 'boosting' ? { ...candidate, rounds: Math.ceil(MORE_ROUNDS * rounds) } : candidate;
    const seeds = rounds > 0 ? Math.max(1, Math.round(weight * MEMBERS_PER_FOLD * choice.folds)) : 1;
    for (let seed = 0; seed < seeds; seed++) candidates.push({ ...fixed, seed });
  }
  return candidates;
}
