import { BraiseError } from '../base/errors.js';
import type { ConfigProperties } from '../config/properties.js';
import type { Session } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { ParamMap } from '../ml/param-map.js';
import { loadStages, type SavedStage } from '../ml/persistence.js';
import { Pipeline, type PipelineModel } from '../ml/pipeline.js';
import { TrainedModel } from '../ml/trained-model.js';
import type { Recipe } from '../recipe/recipe.js';
import type { Choice } from '../recipe/search.js';

export interface FittedFeatures {
  /** The columns that the transformer gave. */
  inputs: Field[];
  features: SavedStage[];
}

/** A model as the store holds it. */
export interface SavedModel extends FittedFeatures {
  /** The fitted pipeline; or, where a custom `train` gave something else, that `value`. */
  pipeline?: SavedStage[];
  value?: unknown;
  /** What the pipeline's stages were given, by their uid. */
  params?: Record<string, object>;
  /** What tuning chose. */
  choice?: Choice;
  /** Applying the model calls the recipe's `score` or `getParamMap`. */
  hooked?: true;
  /** What was decided for the user. */
  notes?: string[];
}

/** What a recipe's factories run with. */
export interface Scope {
  recipe: Recipe;
  config: ConfigProperties;
  session: Session;
  choice?: Choice;
}

export type Factory = 'featurePipeline' | 'pipeline';

export function withChoice({ recipe, config, session }: Scope, choice: Choice | undefined): Scope {
  return { recipe, session, choice, config: choice ? config.with(choice.config) : config };
}

export function hasHooks({ pipeline, featurePipeline }: Recipe): boolean {
  return [
    pipeline?.score !== undefined,
    pipeline?.getParamMap !== undefined,
    featurePipeline?.getParamMap !== undefined,
  ].includes(true);
}

export function hasCustomStages({ features, pipeline = [] }: SavedModel): boolean {
  return [...features, ...pipeline].some((stage) => stage.custom);
}

/** The pipeline that one of the recipe's factories makes, before any ParamMap. */
export async function createPipeline({ recipe, config }: Scope, factory: Factory): Promise<Pipeline> {
  const made = await (factory === 'pipeline'
    ? recipe.pipeline?.apply?.(config)
    : recipe.featurePipeline?.createPipeline(config));
  if (made instanceof Pipeline) return made;
  throw new BraiseError(
    `${factory === 'pipeline' ? 'apply' : 'createPipeline'} must return a Pipeline, as from new Pipeline([…]).`,
  );
}

export async function paramMapOf({ recipe, config, session }: Scope, factory: Factory): Promise<ParamMap> {
  const map = (await recipe[factory]?.getParamMap?.(config, session)) ?? new ParamMap();
  if (map instanceof ParamMap) return map;
  throw new BraiseError('getParamMap must return a ParamMap, or nothing.');
}

/** The tuned parameters of these stages. They are applied last, so they win over the recipe's own ParamMap. */
export function chosenParams({ choice }: Scope, { stages }: Pipeline | PipelineModel): ParamMap {
  const map = new ParamMap();
  for (const { uid } of stages)
    for (const [name, value] of Object.entries(choice?.params[uid] ?? {})) map.put(uid, name, value);
  return map;
}

async function revive(scope: Scope, saved: SavedStage[], factory: Factory): Promise<PipelineModel> {
  const model = loadStages(saved, scope.recipe.customStages);
  const map = saved.length > 0 ? await paramMapOf(scope, factory) : new ParamMap();
  if (map.isEmpty) return model;
  // A stage that the map names by object has its uid from its place in the factory's pipeline.
  const hasPipeline = factory === 'featurePipeline' || !scope.recipe.pipeline?.train;
  return model
    .withParams(hasPipeline ? (await createPipeline(scope, factory)).resolve(map) : map)
    .withParams(chosenParams(scope, model));
}

export async function reviveModel(given: Scope, saved: SavedModel): Promise<TrainedModel> {
  const scope = withChoice(given, saved.choice);
  const features = await revive(scope, saved.features, 'featurePipeline');
  const pipeline = await revive(scope, saved.pipeline ?? [], 'pipeline');
  const factory = scope.recipe.pipeline;
  if (!factory?.score && !saved.pipeline) throw missingScore();
  const model = saved.pipeline ? pipeline : saved.value;
  const score = factory?.score?.bind(factory);
  return new TrainedModel(features, pipeline, score && ((data) => score(scope.config, data, model)));
}

export function missingScore(): BraiseError {
  return new BraiseError(
    "The recipe's train gives a value that is not a fitted pipeline. Add a score method that applies it.",
  );
}
