import { partsOf, type OriginEffects } from '../explain/credit.js';
import type { Origin } from '../explain/mixtures.js';
import type { Features } from '../feature-batch.js';
import type { LinearFunctions } from './design.js';
import { dot } from './minimise.js';

/** The Shapley values of one linear score. They are summed by origin at once, since a text has very many features. */
export function linearEffects(
  { coefficientMatrix, interceptVector, means }: LinearFunctions,
  features: Features,
  score: number,
  origins: Origin[],
): OriginEffects {
  const weights = coefficientMatrix[score];
  const parts = partsOf({ origins, weights, means }, features.sparse);
  return {
    base: interceptVector[score] + dot(weights, means),
    effects: [...parts].map(([origin, values]) => ({ origin, values })),
  };
}
