import { BraiseError } from '../../src/base/errors.js';
import { withoutPassword } from '../../src/connectors/dataset-id.js';
import type { Field } from '../../src/data/field.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { DataLoader, inputDatasetId } from '../../src/recipe/components.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { Catalog } from '../../src/registry/catalog.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import type { StageBody } from '../stage-body.js';

export const load: StageBody<'load'> = async (context) => {
  const { config, session, store, task } = context;
  const own = componentFor(context.recipe, 'loader', task);
  const trainedOn = context.stageCode.version?.objects.schema;
  if (trainedOn) context.expectedFields = await store.getValue<Field[]>(trainedOn);

  const named = async (datasetId: string) => (await new Catalog(store).find(datasetId))?.options;
  context.trainedOptions = await context.stageCode.bundle?.readOptions(named);
  const asTrained = [trainedOn, context.trainedOptions];

  const compute = async () => {
    const loaded = expectDataFrame(await (own ?? DataLoader.prototype).load(config, session), 'load');
    const data = await context.checkpoint(loaded);
    if (data.rows === 0 && task === 'train') {
      throw new BraiseError(
        `${own ? 'The loader gave' : `${withoutPassword(inputDatasetId(config))} has`} no rows. Give data to train on.`,
      );
    }
    const original = context.original && (await saveCheckpoint(store, context.original)).ref;
    return { data, schema: await store.putValue(await loaded.schema(), 'the schema'), original, rows: data.rows };
  };
  if (!own) return context.cached([asTrained, inputDatasetId(config)], compute);
  return own.fingerprint
    ? context.cached([asTrained, context.code, await own.fingerprint(config, session)], compute)
    : compute();
};
