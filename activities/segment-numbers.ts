// A new version's segments keep the numbers that they have in the live version, so that what goes by number stays right.
import { BraiseError } from '../src/base/errors.js';
import { setting } from '../src/config/settings.js';
import type { StageInput } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { findField, namesOf } from '../src/data/field.js';
import { findRows, positionsWhere, takeRows } from '../src/data/row-matching.js';
import { transformAs } from '../src/gate/champion-rows.js';
import { KMeansModel } from '../src/ml/clustering/k-means.js';
import { renumbered, type Clustering } from '../src/ml/clustering/renumber.js';
import { PipelineModel } from '../src/ml/pipeline.js';
import type { TrainedModel } from '../src/ml/trained-model.js';
import { readNumbers } from '../src/ml/whole-columns.js';
import { openModel } from '../src/model/open-model.js';
import { sampleRows } from '../src/model/samples.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { Registry } from '../src/registry/registry.js';
import { describeFailure } from './failures.js';
import type { StageContext } from './stage-context.js';

type Tables = NonNullable<StageInput<'train'>['tables']>;

/** Two models' clusters for the same rows. */
interface Pair {
  now: Clustering;
  before: Clustering;
}

async function clusteringOf({ stages, learner }: TrainedModel, rows: DataFrame): Promise<Clustering> {
  if (!(learner instanceof KMeansModel)) throw new Error('Only the clusters of k-means can be matched.');
  const upToLearner = new PipelineModel(stages.slice(0, stages.indexOf(learner) + 1));
  const [clusters] = await readNumbers(upToLearner.transform(rows), [learner.params.predictionCol]);
  return { model: learner, clusters };
}

/** The rows of `ours` that `theirs` has too, as each has them. Two transformers made the tables from the `loaded` one. */
async function commonRows(ours: DataFrame, theirs: DataFrame, loaded: DataFrame, idColumns: string[]) {
  const loadedFields = await loaded.schema();
  const theirFields = await theirs.schema();
  const shared = (await ours.schema()).filter(({ name, type }) => findField(theirFields, name)?.type === type);
  const ids = idColumns.filter((name) => findField(shared, name));
  // A derived column may mean something else in the other table.
  const passedOn = shared.filter(({ name }) => findField(loadedFields, name));
  const keys = ids.length > 0 ? ids : namesOf(passedOn.length > 0 ? passedOn : shared);
  const positions = await findRows(ours, theirs, keys);
  const found = positionsWhere(positions.length, (row) => positions[row] >= 0);
  if (found.length === 0) throw new BraiseError('Its transformer gives none of the same rows.');
  return {
    ours: takeRows(ours, found),
    theirs: takeRows(
      theirs,
      found.map((row) => positions[row]),
    ),
  };
}

/** The live version runs its own transformer and features, since the new one's may be others. */
async function besideVersion(
  context: StageContext,
  model: TrainedModel,
  live: ModelVersion,
  tables: Tables,
): Promise<Pair | undefined> {
  const liveModel = await openModel(await context.as(live, 'modelCode'), live.objects.model);
  if (!(liveModel.learner instanceof KMeansModel)) return undefined;
  const made = await transformAs({ scope: context }, await context.as(live, 'transformerCode'), tables.loaded);
  const sample = await sampleRows(await context.open(tables.data));
  const idColumns = setting(context.config, 'evaluation.idColumns') ?? [];
  const { ours, theirs } =
    made.ref === tables.data.ref
      ? { ours: sample, theirs: sample }
      : await commonRows(sample, made.data, made.loaded, idColumns);
  return { now: await clusteringOf(model, ours), before: await clusteringOf(liveModel, theirs) };
}

/** A live version that cannot be run on these rows is no reason to fail the training. */
async function besideLive(context: StageContext, model: TrainedModel, tables: Tables): Promise<Pair | undefined> {
  try {
    const live = await new Registry(context.store).live(context.job.run.name);
    return live && (await besideVersion(context, model, live, tables));
  } catch (error) {
    const { message, permanent } = describeFailure(error);
    if (!permanent) throw error;
    context.raise(
      'segment numbers',
      `The segments could not be matched to the live version's, so their numbers may have changed. Check what goes by them. ${message}`,
    );
    return undefined;
  }
}

async function besideTested(context: StageContext, model: TrainedModel, tested: Ref, tables: Tables): Promise<Pair> {
  const sample = await sampleRows(await context.open(tables.data));
  return {
    now: await clusteringOf(model, sample),
    before: await clusteringOf(await openModel(context, tested), sample),
  };
}

/**
 * The model's k-means, with the live version's numbers. Where there are none to take, a refit takes those of the model
 * that was `tested`.
 */
export async function withKeptNumbers(
  context: StageContext,
  fitted: Ref,
  tables: Tables,
  tested?: Ref,
): Promise<KMeansModel | undefined> {
  const model = await openModel(context, fitted);
  const pair =
    (await besideLive(context, model, tables)) ??
    (tested ? await besideTested(context, model, tested, tables) : undefined);
  return pair && renumbered(pair.now, pair.before);
}
