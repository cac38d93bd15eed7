import { TIME_KEY } from '../../src/config/keys.js';
import { ConfigProperties } from '../../src/config/properties.js';
import type { StageInput, StageOutput } from '../../src/contracts/stages.js';
import type { Checkpoint, ConfigLayers, ConfigValues } from '../../src/contracts/values.js';
import { kindToTrain } from '../../src/kinds/list.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { componentFor } from '../../src/recipe/recipe.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import { DamagedError } from '../../src/store/documents.js';
import { joinBatches } from '../pieces/batches.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

async function transformRows(context: StageContext, input: StageInput<'transform'>) {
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
}

/** A retraining or a schedule goes on from the live version, and a training by hand begins anew. */
async function inferSettings(context: StageContext, data: Checkpoint): Promise<StageOutput<'transform'>['inferred']> {
  const { recipe, config, store, job } = context;
  const { name, kind, schedule, settings } = job.run;
  const goesOn = kind === 'retrain' || schedule !== undefined;
  const infer = async (live?: ModelVersion): Promise<ConfigValues | undefined> =>
    kindToTrain(recipe, config).infer?.(context, await context.open(data), live);
  const inferred = await (goesOn ? new Registry(store).live(name).then(infer) : infer()).catch((error: unknown) => {
    // The check of the data tells of a live model that is damaged.
    if (error instanceof DamagedError) return infer();
    throw error;
  });
  if (!inferred) return undefined;
  const layers = await store.getValue<ConfigLayers>(settings);
  return {
    settings: await store.putValue({ ...layers, inferred }, 'the config'),
    timeColumn: new ConfigProperties(inferred).get(TIME_KEY),
  };
}

export const transform: StageBody<'transform'> = async (context, input) => {
  const made = await transformRows(context, input);
  return context.task === 'train' ? { ...made, inferred: await inferSettings(context, made.data) } : made;
};
