// A recipe without a pipeline leaves the learning to Braise. Training with no recipe is the simplest case of that.
import { noCodePipeline } from '../automl/no-code-pipeline.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import { expectDataFrame } from '../ml/trained-model.js';
import { componentFor, type Recipe } from '../recipe/recipe.js';
import { kindToTrain } from './list.js';

/** The recipe's own transformer for training, and then what the kind of model does to its rows. */
function trainingTransformer(recipe: Recipe) {
  const transformer = componentFor(recipe, 'transformer', 'train');
  const transform = async (config: ConfigProperties, loaded: DataFrame): Promise<DataFrame> => {
    const rows = transformer ? expectDataFrame(await transformer.transform(config, loaded), 'transform') : loaded;
    return kindToTrain(recipe, config).trainableRows(config, rows);
  };
  return { transform };
}

/** The recipe as a run uses it: with Braise's pipeline, where it has none. */
export function withPipeline(recipe: Recipe): Recipe {
  if (recipe.pipeline) return recipe;
  const transformer = {
    train: trainingTransformer(recipe),
    score: componentFor(recipe, 'transformer', 'score'),
    features: componentFor(recipe, 'transformer', 'features'),
  };
  return { ...recipe, transformer, pipeline: noCodePipeline };
}

const bare = { name: 'no-code', config: { 'read.blankBadDates': true } };

/** What `braise train` runs when it is given no recipe. It decides from the training rows alone. */
export const noCodeRecipe = {
  ...bare,
  transformer: { train: trainingTransformer(bare) },
  pipeline: noCodePipeline,
} satisfies Recipe;
