// Holds a learner's effects to its predictions. Effects that do not add up would be saved as reasons all the same.
import { BraiseError } from '../../base/errors.js';
import type { Features } from '../feature-batch.js';
import { agree } from '../learner-results.js';
import type { Learner } from '../learner.js';
import { softmax } from '../probabilities.js';
import { ClassificationModel } from '../supervised.js';

/** One score of each row, and the summed sizes of its terms. */
function addUp(learner: Learner, features: Features, score: number): { sums: Float64Array; sizes: Float64Array } {
  const { base = NaN, effects = [] } = learner.effects?.(features, score) ?? {};
  const total = (term: (value: number) => number): Float64Array =>
    new Float64Array(features.rows).map((_, row) =>
      effects.reduce((sum, values) => sum + term(values[row]), term(base)),
    );
  return { sums: total(Number), sizes: total(Math.abs) };
}

/** `results` are the predictions for `features`, or each class's probabilities. */
export function requireEffectsAddUp(learner: Learner, features: Features, results: Float64Array[]): void {
  if (learner instanceof ClassificationModel) {
    const scores = Array.from({ length: learner.scoreCount }, (_, score) => addUp(learner, features, score).sums);
    const ones = new Float64Array(features.rows).fill(1);
    if (softmax(scores).every((found, k) => agree(found, results[k], ones))) return;
    const aim = scores.length === 1 ? 'the log-odds of the second class' : "each class's score before the softmax";
    throw new BraiseError(
      `${learner.uid}.effects do not match its probabilities. With the base, they must add up to ${aim}.`,
    );
  }
  const { sums, sizes } = addUp(learner, features, 0);
  const isLog = learner.effectScale === 'log';
  if (isLog ? agree(sums.map(Math.exp), results[0], results[0]) : agree(sums, results[0], sizes)) return;
  throw new BraiseError(
    `${learner.uid}.effects and their base do not add up to its prediction. If they add up to its logarithm, set effectScale to 'log'.`,
  );
}
