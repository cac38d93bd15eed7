import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Metric } from '../evaluation/metric.js';
import type { Model } from '../ml/stage.js';
import { MLEvaluator } from './components.js';
import type { Recipe } from './recipe.js';

const metricList = z.array(z.looseObject({ name: z.string().min(1), value: z.unknown() }));

export function usesDefault({ evaluator }: Recipe, method: keyof MLEvaluator): boolean {
  return [undefined, Reflect.get(MLEvaluator.prototype, method)].includes(evaluator?.[method]);
}

export function evaluatorFor(recipe: Recipe, method: keyof MLEvaluator): MLEvaluator {
  return usesDefault(recipe, method) ? MLEvaluator.prototype : (recipe.evaluator as MLEvaluator);
}

/** All that the recipe's evaluator says of a model. */
export async function runEvaluator(
  recipe: Recipe,
  config: ConfigProperties,
  model: Model,
  data: DataFrame,
): Promise<Metric[]> {
  const all = await evaluatorFor(recipe, 'evaluate').evaluate(config, model, data);
  if (metricList.safeParse(all).success) return all;
  throw new BraiseError('evaluate must return an array of { name, value, valueType }.');
}
