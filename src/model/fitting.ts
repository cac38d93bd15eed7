import { BraiseError } from '../base/errors.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { isBuiltInBlend, type BlendModel, type BlendPlan } from '../ml/blend/blend.js';
import { saveStages } from '../ml/persistence.js';
import { Pipeline, PipelineModel } from '../ml/pipeline.js';
import { Transformer } from '../ml/stage.js';
import {
  chosenParams,
  createPipeline,
  hasHooks,
  missingScore,
  paramMapOf,
  type Factory,
  type FittedFeatures,
  type SavedModel,
  type Scope,
} from './saved-model.js';

/** A factory's pipeline, with the recipe's ParamMap and then tuning's choice applied. */
export async function pipelineToFit(scope: Scope, factory: Factory): Promise<Pipeline> {
  const pipeline = (await createPipeline(scope, factory)).withParams(await paramMapOf(scope, factory));
  return pipeline.withParams(chosenParams(scope, pipeline));
}

/** The label, as far as that can be told before training. A pipeline that cannot be laid out fails later, in its own stage. */
export async function labelToLearn(scope: Scope): Promise<string | undefined> {
  const named = scope.config.get(LABEL_KEY);
  if (named ?? !scope.recipe.pipeline?.apply) return named;
  const pipeline = await pipelineToFit(scope, 'pipeline').catch(() => undefined);
  const labels = (pipeline?.stages ?? []).map(({ params }): unknown => Reflect.get(params, 'labelCol'));
  return labels.findLast((label) => typeof label === 'string');
}

interface FitHooks {
  /** Sees the output's columns before anything is learned. */
  check?: (fields: Field[] | undefined) => void;
  /** Takes over a blend that ends the pipeline. The model then lacks that stage. */
  handOver?: (plan: BlendPlan) => Promise<void>;
  /** For a refit: the blend that was tested. */
  tested?: BlendModel;
}

type LayOut = (config: ConfigProperties, data: DataFrame) => Promise<Pipeline>;
const layOuts = new WeakMap<object, LayOut>();

/** A `train` that lays out a pipeline from the rows, and fits it. A run can look inside it, as it cannot in any other. */
export function trainBy(layOut: LayOut): (config: ConfigProperties, data: DataFrame) => Promise<PipelineModel> {
  const train = async (config: ConfigProperties, data: DataFrame) => (await layOut(config, data)).fit(data);
  layOuts.set(train, layOut);
  return train;
}

async function fitPipeline(
  pipeline: Pipeline,
  dataset: DataFrame,
  { handOver, tested }: FitHooks,
): Promise<PipelineModel> {
  const last = pipeline.stages.at(-1);
  if (!handOver || !isBuiltInBlend(last)) return pipeline.fit(dataset);
  const { model, transformed } = await new Pipeline(pipeline.stages.slice(0, -1)).fitTransform(dataset);
  await handOver(await last.plan(transformed, tested));
  return model;
}

/** The parameters that are one number, word or switch, by each stage's uid. A fitted stage keeps only some of them. */
function paramsOf({ stages }: Pipeline): SavedModel['params'] {
  const isPlain = ([, value]: [string, unknown]): boolean => ['number', 'boolean', 'string'].includes(typeof value);
  return Object.fromEntries(
    stages.map(({ uid, params }) => [uid, Object.fromEntries(Object.entries(params).filter(isPlain))]),
  );
}

async function fit(
  scope: Scope,
  dataset: DataFrame,
  hooks: FitHooks,
): Promise<{ trained: unknown; params?: SavedModel['params'] }> {
  const factory = scope.recipe.pipeline;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only looked up.
  const layOut = factory?.train && layOuts.get(factory.train);
  if (layOut) return { trained: await fitPipeline(await layOut(scope.config, dataset), dataset, hooks) };
  if (factory?.train) return { trained: await factory.train(scope.config, dataset) };
  const pipeline = await pipelineToFit(scope, 'pipeline');
  if (pipeline.stages.length === 0) throw new BraiseError('The pipeline has no stages. Give it at least a learner.');
  hooks.check?.(await pipeline.transformSchema(await dataset.schema(), scope.session));
  return { trained: await fitPipeline(pipeline, dataset, hooks), params: paramsOf(pipeline) };
}

/** Learns from rows that have been through the fitted `features`. */
export async function fitModel(
  scope: Scope,
  dataset: DataFrame,
  features: FittedFeatures,
  hooks: FitHooks = {},
): Promise<SavedModel> {
  const { recipe, choice } = scope;
  const { trained, params } = await fit(scope, dataset, hooks);
  const saved: SavedModel = { ...features, params, choice, hooked: hasHooks(recipe) || undefined };
  if (trained instanceof Transformer)
    return { ...saved, pipeline: saveStages(new PipelineModel([trained]), recipe.customStages) };
  if (trained === undefined) throw new BraiseError('train must return the model, but gave nothing.');
  if (!recipe.pipeline?.score) throw missingScore();
  return { ...saved, value: trained };
}
