import { expectDataFrame } from '../../src/ml/trained-model.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import { joinBatches } from '../pieces/batches.js';
import type { StageBody } from '../stage-body.js';

export const transform: StageBody<'transform'> = async (context, input) => {
  const transformer = componentFor(context.recipe, 'transformer', context.task);
  if (!transformer) return { data: input.data, idle: true };
  if (input.done?.code === context.code) {
    const data = await saveCheckpoint(context.store, await joinBatches(context.store, input.done.shares));
    return { data, rows: data.rows };
  }
  return context.cached([context.code], async () => {
    const result = await transformer.transform(context.config, await context.open(input.data));
    const data = await context.checkpoint(expectDataFrame(result, 'transform'));
    const { configRead } = context;
    return {
      data,
      configRead: configRead.length > 0 ? await context.store.putValue(configRead, 'the config') : undefined,
      rows: data.rows,
    };
  });
};
