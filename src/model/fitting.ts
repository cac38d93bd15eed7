import { BraiseError } from '../base/errors.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { saveStages } from '../ml/persistence.js';
import { PipelineModel, type Pipeline } from '../ml/pipeline.js';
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

type SchemaCheck = (fields: Field[] | undefined) => void;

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
  check?: SchemaCheck,
): Promise<{ trained: unknown; params?: SavedModel['params'] }> {
  const factory = scope.recipe.pipeline!;
  if (factory.train) return { trained: await factory.train(scope.config, dataset) };
  const pipeline = await pipelineToFit(scope, 'pipeline');
  if (pipeline.stages.length === 0) throw new BraiseError('The pipeline has no stages. Give it at least a learner.');
  check?.(await pipeline.transformSchema(await dataset.schema(), scope.session));
  return { trained: await pipeline.fit(dataset), params: paramsOf(pipeline) };
}

/** Learns from rows that have been through the fitted `features`. `check` sees the output's columns before that. */
export async function fitModel(
  scope: Scope,
  dataset: DataFrame,
  features: FittedFeatures,
  check?: SchemaCheck,
): Promise<SavedModel> {
  const { recipe, choice } = scope;
  const { trained, params } = await fit(scope, dataset, check);
  const saved: SavedModel = { ...features, params, choice, hooked: hasHooks(recipe) || undefined };
  if (trained instanceof Transformer)
    return { ...saved, pipeline: saveStages(new PipelineModel([trained]), recipe.customStages) };
  if (trained === undefined) throw new BraiseError('train must return the model, but gave nothing.');
  if (!recipe.pipeline?.score) throw missingScore();
  return { ...saved, value: trained };
}
