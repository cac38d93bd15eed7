import type { Examples } from '../examples.js';
import type { Forest } from './forest.js';
import { predictForest } from './predictor.js';

/**
 * Shifts a forest of logarithms so that its predictions add up to the labels' total. Boosting alone falls short of it:
 * Tweedie and gamma losses balance relative errors, and small steps on a logarithm lag most behind the largest labels.
 */
export async function balanced(forest: Forest, examples: AsyncIterable<Examples>): Promise<Forest> {
  let actual = 0;
  let predicted = 0;
  for await (const { features, labels, weights } of examples) {
    const scores = predictForest(forest, features, labels.length);
    for (let row = 0; row < labels.length; row++) {
      const weight = weights ? weights[row] : 1;
      actual += weight * labels[row];
      predicted += weight * Math.exp(scores[row]);
    }
  }
  return { ...forest, base: forest.base + Math.log(actual / predicted) };
}
