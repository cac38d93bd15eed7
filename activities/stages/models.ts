import { BraiseError } from '../../src/base/errors.js';
import { ParamMap } from '../../src/ml/param-map.js';
import { loadStages, type SavedStage } from '../../src/ml/persistence.js';
import { Pipeline, type PipelineModel } from '../../src/ml/pipeline.js';
import { TrainedModel } from '../../src/recipe/trained-model.js';
import type { Ref } from '../../workflows/types.js';
import type { StageContext } from '../stage-context.js';

/** A model as the store holds it. */
export interface SavedModel {
  features: SavedStage[];
  /** The fitted pipeline; or, where a custom `train` gave something else, that `value`. */
  pipeline?: SavedStage[];
  value?: unknown;
}

type Factory = 'featurePipeline' | 'pipeline';

/** The pipeline that one of the recipe's factories makes, before any ParamMap. */
export async function createPipeline({ recipe, config }: StageContext, factory: Factory): Promise<Pipeline> {
  const made = await (factory === 'pipeline'
    ? recipe.pipeline?.apply?.(config)
    : recipe.featurePipeline?.createPipeline(config));
  if (made instanceof Pipeline) return made;
  throw new BraiseError(
    `${factory === 'pipeline' ? 'apply' : 'createPipeline'} must return a Pipeline, as from new Pipeline([…]).`,
  );
}

export async function paramMapOf({ recipe, config, session }: StageContext, factory: Factory): Promise<ParamMap> {
  const map = (await recipe[factory]?.getParamMap?.(config, session)) ?? new ParamMap();
  if (map instanceof ParamMap) return map;
  throw new BraiseError('getParamMap must return a ParamMap, or nothing.');
}

async function revive(context: StageContext, saved: SavedStage[], factory: Factory): Promise<PipelineModel> {
  const model = loadStages(saved, context.recipe.customStages);
  const map = saved.length > 0 ? await paramMapOf(context, factory) : new ParamMap();
  if (map.isEmpty) return model;
  // A stage that the map names by object has its uid from its place in the factory's pipeline.
  const hasPipeline = factory === 'featurePipeline' || !context.recipe.pipeline?.train;
  return model.withParams(hasPipeline ? (await createPipeline(context, factory)).resolve(map) : map);
}

/** The last model of built-in stages, kept because every partition asks for it and its trees are compiled once. */
let recent: { ref: Ref; saved: SavedModel } | undefined;

async function readModel({ store }: StageContext, ref: Ref): Promise<SavedModel> {
  if (recent?.ref === ref) return recent.saved;
  const saved = await store.getValue<SavedModel>(ref);
  // The recipe's own code could change what it is given.
  if (saved.pipeline && !hasCustomStages(saved)) recent = { ref, saved };
  return saved;
}

function hasCustomStages({ features, pipeline = [] }: SavedModel): boolean {
  return [...features, ...pipeline].some((stage) => stage.custom);
}

/** Whether applying the model runs any of the recipe's code. */
export async function runsRecipeCode(context: StageContext, ref: Ref): Promise<boolean> {
  const { pipeline, featurePipeline } = context.recipe;
  const hooks = [
    pipeline && ('score' in pipeline || 'getParamMap' in pipeline),
    featurePipeline && 'getParamMap' in featurePipeline,
  ];
  return hooks.some(Boolean) || hasCustomStages(await readModel(context, ref));
}

export async function openModel(context: StageContext, ref: Ref): Promise<TrainedModel> {
  const saved = await readModel(context, ref);
  const features = await revive(context, saved.features, 'featurePipeline');
  const pipeline = await revive(context, saved.pipeline ?? [], 'pipeline');
  const factory = context.recipe.pipeline;
  if (!factory?.score && !saved.pipeline) throw missingScore();
  const model = saved.pipeline ? pipeline : saved.value;
  return new TrainedModel(
    features,
    pipeline,
    factory?.score && ((data) => factory.score!(context.config, data, model)),
  );
}

export function missingScore(): BraiseError {
  return new BraiseError(
    "The recipe's train gives a value that is not a fitted pipeline. Add a score method that applies it.",
  );
}
