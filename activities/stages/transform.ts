import { TIME_KEY } from '../../src/config/keys.js';
import { ConfigProperties } from '../../src/config/properties.js';
import type { StageInput, StageOutput } from '../../src/contracts/stages.js';
import type { Checkpoint } from '../../src/contracts/values.js';
import type { ModelKind } from '../../src/kinds/kind.js';
import { KINDS, kindOfVersion, kindToTrain } from '../../src/kinds/list.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import { fromLiveVersion, storeInferred } from '../inferred.js';
import { joinBatches } from '../pieces/batches.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** It asks a copy of the config, since a version keeps as its transformer's all the keys that this stage's own has given. */
function kindInRun({ recipe, task, job, stageCode: { version, values } }: StageContext): ModelKind | undefined {
  if (version) return kindOfVersion(version);
  const config = new ConfigProperties(values, task, { secrets: job.secrets });
  return KINDS.find((kind) => (task === 'train' || kind.fromLog) && kind.isAskedFor(recipe, config));
}

async function transformRows(context: StageContext, input: StageInput<'transform'>) {
  const transformer = componentFor(context.recipe, 'transformer', context.task);
  if (!transformer) return { data: input.data, idle: true };
  if (input.done?.code === context.code) {
    const data = await saveCheckpoint(context.store, await joinBatches(context.store, input.done.shares));
    return { data, rows: data.rows };
  }
  const kind = kindInRun(context);
  return context.cached([context.code, ...(kind?.afterTransformer ? [kind.noun] : [])], async () => {
    const loaded = await context.open(input.data);
    const result = await transformer.transform(context.config, loaded);
    let data = await context.checkpoint(expectDataFrame(result, 'transform'));
    const { configRead } = context;
    if (kind?.afterTransformer)
      data = await context.checkpoint(await kind.afterTransformer(context.config, loaded, await context.open(data)));
    return {
      data,
      configRead: configRead.length > 0 ? await context.store.putValue(configRead, 'the config') : undefined,
      rows: data.rows,
    };
  });
}

async function inferSettings(context: StageContext, data: Checkpoint): Promise<StageOutput<'transform'>['inferred']> {
  const { recipe, config } = context;
  const inferred = await fromLiveVersion(context, async (live) =>
    kindToTrain(recipe, config).infer?.(context, await context.open(data), live),
  );
  if (!inferred) return undefined;
  return { settings: await storeInferred(context, inferred), timeColumn: new ConfigProperties(inferred).get(TIME_KEY) };
}

export const transform: StageBody<'transform'> = async (context, input) => {
  const made = await transformRows(context, input);
  if (kindInRun(context)?.fromLog) return { ...made, isLog: true };
  return context.task === 'train' ? { ...made, inferred: await inferSettings(context, made.data) } : made;
};
