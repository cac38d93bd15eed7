import { BraiseError } from '../../src/base/errors.js';
import { requireFields, type Field } from '../../src/data/field.js';
import type { Metric } from '../../src/ml/evaluation/metric.js';
import { saveStages, type SavedStage } from '../../src/ml/persistence.js';
import { PipelineModel } from '../../src/ml/pipeline.js';
import { Transformer } from '../../src/ml/stage.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { LABEL_KEY } from '../../src/recipe/config-keys.js';
import { Registry } from '../../src/store/registry.js';
import type { StageContext } from '../stage-context.js';
import { scalarMetrics, usesDefault } from './evaluation.js';
import { createPipeline, missingScore, paramMapOf, type SavedModel } from './models.js';
import type { StageBody } from './stage-body.js';

export const features: StageBody<'features'> = async (context, input) => {
  if (!context.recipe.featurePipeline) return { data: input.data, idle: true };
  return context.cached([context.code], async () => {
    const pipeline = await createPipeline(context, 'featurePipeline');
    const dataset = await context.open(input.data);
    const { model, transformed } = await pipeline
      .withParams(await paramMapOf(context, 'featurePipeline'))
      .fitTransform(dataset);
    // The feature task keeps no model.
    const stages = context.task === 'train' ? saveStages(model, context.recipe.customStages) : undefined;
    const data = await context.checkpoint(transformed);
    return { data, fitted: stages && (await context.store.putValue(stages, 'the fitted features')), rows: data.rows };
  });
};

/** A wrong label should not come to light only after hours of training. */
function checkLabel(context: StageContext, fields: Field[] | undefined): void {
  const label = usesDefault(context.recipe, 'evaluate') && context.config.get(LABEL_KEY);
  if (label && fields) requireFields(fields, [label], `The label (${LABEL_KEY})`);
}

async function fit(context: StageContext, dataset: DataFrame): Promise<unknown> {
  const factory = context.recipe.pipeline!;
  if (factory.train) return factory.train(context.config, dataset);
  const pipeline = (await createPipeline(context, 'pipeline')).withParams(await paramMapOf(context, 'pipeline'));
  if (pipeline.stages.length === 0) throw new BraiseError('The pipeline has no stages. Give it at least a learner.');
  checkLabel(context, await pipeline.transformSchema(await dataset.schema(), context.session));
  return pipeline.fit(dataset);
}

export const train: StageBody<'train'> = (context, input) =>
  context.cached([context.code], async () => {
    const { store, recipe } = context;
    const trained = await fit(context, await context.open(input.data));
    const saved: SavedModel = { features: input.features ? await store.getValue<SavedStage[]>(input.features) : [] };
    if (trained instanceof Transformer) saved.pipeline = saveStages(new PipelineModel([trained]), recipe.customStages);
    else if (trained === undefined) throw new BraiseError('train must return the model, but gave nothing.');
    else if (!recipe.pipeline?.score) throw missingScore();
    else saved.value = trained;
    return { model: await store.putValue(saved, 'the model'), rows: input.data.rows };
  });

export const register: StageBody<'register'> = async ({ job, store, session, link }, { rows, ...refs }) => {
  const objects = { ...refs, settings: job.run.settings };
  for (const ref of Object.values(objects)) await store.file(ref);
  await link.confirm();
  const { name, version } = await new Registry(store).register({
    name: job.run.name,
    recipe: job.run.recipe,
    createdAt: new Date().toISOString(),
    workflowId: job.workflowId,
    runId: job.runId,
    idempotencyKey: session.idempotencyKey,
    metrics: scalarMetrics(refs.evaluation ? await store.getValue<Metric[]>(refs.evaluation) : []),
    trainingRows: rows,
    objects,
  });
  return { model: { name, version } };
};
