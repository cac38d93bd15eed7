import { redact } from '../../src/base/secrets.js';
import { shorten } from '../../src/base/text.js';
import { LABEL_KEY } from '../../src/config/keys.js';
import type { Ref } from '../../src/contracts/runs.js';
import { requireFields, type Field } from '../../src/data/field.js';
import type { Metric } from '../../src/evaluation/metric.js';
import type { TrainingKeys } from '../../src/gate/rows.js';
import { listen } from '../../src/ml/messages.js';
import { saveStages } from '../../src/ml/persistence.js';
import { fitModel, pipelineToFit } from '../../src/model/fitting.js';
import { withLists, withoutLists } from '../../src/model/list-features.js';
import { withChoice, type FittedFeatures, type Scope } from '../../src/model/saved-model.js';
import type { Choice } from '../../src/recipe/search.js';
import { CHAMPION } from '../../src/registry/aliases.js';
import { Registry } from '../../src/registry/registry.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';
import { scalarMetrics, storeKeys, usesDefault } from './evaluation.js';

async function scopeOf(context: StageContext, choice: Ref | undefined): Promise<Scope> {
  return withChoice(context, choice === undefined ? undefined : await context.store.getValue<Choice>(choice));
}

export const features: StageBody<'features'> = async (context, input) => {
  if (!context.recipe.featurePipeline) return { data: input.data, idle: true };
  return context.cached([context.code], async () => {
    const pipeline = await pipelineToFit(await scopeOf(context, input.choice), 'featurePipeline');
    const dataset = await context.open(input.data);
    const { model, transformed } = await pipeline.fitTransform(dataset);
    // The feature task keeps no model.
    const stages = context.task === 'train' ? saveStages(model, context.recipe.customStages) : undefined;
    const fitted: FittedFeatures | undefined = stages && { inputs: await dataset.schema(), features: stages };
    const data = await context.checkpoint(fitted ? withoutLists(transformed, fitted) : transformed);
    return { data, fitted: fitted && (await context.store.putValue(fitted, 'the fitted features')), rows: data.rows };
  });
};

/** A wrong label should not come to light only after hours of training. */
function checkLabel(context: StageContext, fields: Field[] | undefined): void {
  const label = usesDefault(context.recipe, 'evaluate') && context.config.get(LABEL_KEY);
  if (label && fields) requireFields(fields, [label], `The label (${LABEL_KEY})`);
}

export const train: StageBody<'train'> = (context, input) =>
  context.cached([context.code], async () => {
    const { store, session } = context;
    let notes: string[] | undefined;
    listen(session, { note: (note) => (notes ??= []).push(shorten(note, 600)) });
    const dataset = await context.open(input.data);
    const fitted = input.features
      ? await store.getValue<FittedFeatures>(input.features)
      : { inputs: await dataset.schema(), features: [] };
    const scope = await scopeOf(context, input.choice);
    const saved = await fitModel(scope, withLists(dataset, fitted), fitted, (fields) => checkLabel(context, fields));
    const params =
      saved.params &&
      (JSON.parse(
        JSON.stringify(saved.params, (_, value: unknown) => (typeof value === 'string' ? redact(value) : value)),
      ) as typeof saved.params);
    return { model: await store.putValue({ ...saved, params, notes }, 'the model'), notes, rows: input.data.rows };
  });

export const register: StageBody<'register'> = async (context, { objects: given, rows, lineage, refit }) => {
  const { job, store, session, link } = context;
  const objects = { ...given, settings: job.run.settings };
  if (refit) {
    const { columns } = await store.getValue<TrainingKeys>(given.trainingKeys);
    objects.trainingKeys = await storeKeys(context, await context.open(refit.data), columns);
  }
  for (const ref of Object.values(objects)) await store.file(ref);
  await link.confirm();
  const registry = new Registry(store);
  const { name, version } = await registry.register({
    name: job.run.name,
    recipe: job.run.recipe,
    createdAt: new Date().toISOString(),
    workflowId: job.workflowId,
    runId: job.runId,
    idempotencyKey: session.idempotencyKey,
    metrics: scalarMetrics(given.evaluation ? await store.getValue<Metric[]>(given.evaluation) : []),
    trainingRows: rows,
    challenger: job.run.kind === 'retrain' || undefined,
    refitOf: refit?.of,
    lineage,
    objects,
  });
  // Where a gate or a person has had a say, it is not plain what a bare training does to scoring.
  if (job.run.kind === 'train' && (await registry.history(name)).some(({ alias }) => alias === CHAMPION)) {
    const live = (await registry.live(name))?.version;
    context.warn(
      live === version
        ? `Version ${version} is live without facing the gate, since "${name}" has no champion. "braise models rollback ${name}" goes back.`
        : `Version ${live} is the champion, and stays live. To replace it, use "braise models promote ${name} ${version}".`,
    );
  }
  return { model: { name, version } };
};
