// The pipeline of a recipe that has none of its own. The planner is loaded only when a model is trained.
import { tell } from '../ml/messages.js';
import { trainBy } from '../model/fitting.js';
import type { Recipe } from '../recipe/recipe.js';

/** It decides from the training rows alone. */
export const noCodePipeline = {
  train: trainBy(async (config, data) => {
    const { planByConfig } = await import('./no-code.js');
    const { pipelineOf } = await import('./stage-specs.js');
    const { stages, notes } = await planByConfig(config, data);
    for (const note of notes) tell(data.session, 'note', note);
    return pipelineOf(stages);
  }),
};

/** Whether the recipe leaves it to Braise how to learn. */
export function isNoCode({ pipeline }: Recipe): boolean {
  return pipeline === undefined || pipeline.train === noCodePipeline.train;
}
