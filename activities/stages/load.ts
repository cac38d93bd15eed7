import { BraiseError } from '../../src/base/errors.js';
import { processCount } from '../../src/base/machine.js';
import { RESULTS_KEY } from '../../src/config/keys.js';
import { setting } from '../../src/config/settings.js';
import { isFolder, withoutPassword } from '../../src/connectors/dataset-id.js';
import { findFormat } from '../../src/connectors/files/formats.js';
import { findScheme } from '../../src/connectors/schemes.js';
import type { Spread } from '../../src/contracts/stages.js';
import type { Field } from '../../src/data/field.js';
import { storedLayout } from '../../src/data/relation.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { DataLoader, inputDatasetId } from '../../src/recipe/components.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { Catalog } from '../../src/registry/catalog.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import { PieceLoader, PiecesAreDue, type StoredPlan } from '../pieces/load.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** How many batches a cluster loads at once. The number is fixed, since its machines' cores are unknown here. */
const LANES_IN_CLUSTER = 32;

async function outputOf({ config, store, task }: StageContext): Promise<string> {
  const datasetId = task === 'score' && !config.isSecret(RESULTS_KEY) ? config.get(RESULTS_KEY) : undefined;
  return (datasetId && (await new Catalog(store).find(datasetId))?.address) ?? datasetId ?? '';
}

async function spreadOf({ store }: StageContext, { plan }: PiecesAreDue): Promise<Spread> {
  return {
    plan: await store.putValue(plan, 'the pieces'),
    shares: plan.shares.length,
    lanes: store.backend.isShared ? LANES_IN_CLUSTER : 2 * processCount(),
  };
}

export const load: StageBody<'load'> = async (context, input) => {
  const { config, session, store, task } = context;
  const loader = componentFor(context.recipe, 'loader', task);
  const { version } = context.stageCode;
  const trainedOn = version?.objects.schema;
  if (trainedOn) context.expectedFields = await store.getValue<Field[]>(trainedOn);

  const named = async (datasetId: string) => (await new Catalog(store).find(datasetId))?.options;
  context.trainedOptions = await context.stageCode.bundle?.readOptions(named);
  const asTrained = [trainedOn, context.trainedOptions];

  const output = await outputOf(context);
  const savesToFolder = findScheme(output)?.holds === 'files' && isFolder(output);
  const earlier = input.spread && (await store.getValue<StoredPlan>(input.spread.plan));
  // A recipe's own loader is called only once, so its pieces are converted here.
  const pieces = new PieceLoader(context, setting(config, 'read.pieceBytes'), savesToFolder, {
    maySpread: !loader,
    earlier,
  });
  const keepsOnlyKeys = output !== '' && !findFormat(output)?.family && !componentFor(context.recipe, 'saver', task);
  context.loading = { pieces, keepsOnlyKeys };

  // The pieces of a log cannot be scored one by one.
  const isScoredAsIs = version !== undefined && !kindOfVersion(version).fromLog;

  const compute = async () => {
    const loaded = expectDataFrame(await (loader ?? DataLoader.prototype).load(config, session), 'load');
    const data = await context.checkpoint(loaded);
    if (data.rows === 0 && task === 'train') {
      throw new BraiseError(
        `${loader ? 'The loader gave' : `${withoutPassword(inputDatasetId(config))} has`} no rows. Give data to train on.`,
      );
    }
    const original = context.original && (await saveCheckpoint(store, context.original)).ref;
    const batches = isScoredAsIs ? await pieces.batchesOf(storedLayout(await loaded.relation())) : undefined;
    return {
      data,
      schema: await store.putValue(await loaded.schema(), 'the schema'),
      original,
      shares: batches,
      rows: data.rows,
    };
  };
  const dependsOn = [asTrained, pieces.bytes, pieces.isForced, keepsOnlyKeys, isScoredAsIs];
  if (!loader) {
    return context.cached([dependsOn, inputDatasetId(config)], compute, {}).catch(async (error: unknown) => {
      if (!(error instanceof PiecesAreDue)) throw error;
      return { spread: await spreadOf(context, error), idle: true };
    });
  }
  // The loader may read its input without the session.
  await context.runReads.noteInput();
  return loader.fingerprint
    ? context.cached([dependsOn, context.code, await loader.fingerprint(config, session)], compute)
    : compute();
};
