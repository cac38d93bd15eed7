import { saveStages } from '../../src/ml/persistence.js';
import { pipelineToFit } from '../../src/model/fitting.js';
import { withoutLists } from '../../src/model/list-features.js';
import type { FittedFeatures } from '../../src/model/saved-model.js';
import type { StageBody } from '../stage-body.js';

export const features: StageBody<'features'> = async (context, input) => {
  if (!context.recipe.featurePipeline) return { data: input.data, idle: true };
  return context.cached([context.code], async () => {
    const pipeline = await pipelineToFit(await context.withChoice(input.choice), 'featurePipeline');
    const dataset = await context.open(input.data);
    const { model, transformed } = await pipeline.fitTransform(dataset);
    // The feature task keeps no model.
    const stages = context.task === 'train' ? saveStages(model, context.recipe.customStages) : undefined;
    const fitted: FittedFeatures | undefined = stages && { inputs: await dataset.schema(), features: stages };
    const data = await context.checkpoint(fitted ? withoutLists(transformed, fitted) : transformed);
    return { data, fitted: fitted && (await context.store.putValue(fitted, 'the fitted features')), rows: data.rows };
  });
};
