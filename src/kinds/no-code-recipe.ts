import { planByConfig } from '../automl/no-code.js';
import { pipelineOf } from '../automl/stage-specs.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import { tell } from '../ml/messages.js';
import { trainBy } from '../model/fitting.js';
import { NO_CODE, type Recipe } from '../recipe/recipe.js';
import { kindToTrain } from './list.js';

function trainableRows(config: ConfigProperties, loaded: DataFrame): Promise<DataFrame> {
  return kindToTrain(noCodeRecipe, config).trainableRows(config, loaded);
}

/** What `braise train` runs when it is given no recipe. It decides from the training rows alone. */
export const noCodeRecipe = {
  name: NO_CODE,
  config: { 'read.blankBadDates': true },
  transformer: { train: { transform: trainableRows } },
  pipeline: {
    train: trainBy(async (config, data) => {
      const { stages, notes } = await planByConfig(config, data);
      for (const note of notes) tell(data.session, 'note', note);
      return pipelineOf(stages);
    }),
  },
} satisfies Recipe;
