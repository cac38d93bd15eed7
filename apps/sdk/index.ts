export { BraiseError } from '../../src/base/errors.js';
export type { ReadOptions } from '../../src/config/read-options.js';
export { openSession } from '../../src/connectors/local-session.js';
export { DataFrame, Session, type Row } from '../../src/data/dataframe.js';
export type { Field } from '../../src/data/field.js';
export { sql, type Expression } from '../../src/data/sql.js';
export type { Metric } from '../../src/evaluation/metric.js';
export * from '../../src/ml/built-in-stages.js';
export type { Features } from '../../src/ml/feature-batch.js';
export type { Effects, Learner, LearnerTraits } from '../../src/ml/learner.js';
export type { OnnxGraph } from '../../src/ml/onnx/graph.js';
export {
  ClassificationModel,
  RegressionModel,
  type FittedClassifier,
  type FittedRegressor,
} from '../../src/ml/supervised.js';
export { ParamMap } from '../../src/ml/param-map.js';
export { Pipeline, PipelineModel } from '../../src/ml/pipeline.js';
export { Estimator, Model, Transformer } from '../../src/ml/stage.js';
export {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  FeaturePipelineFactory,
  MLEvaluator,
  PipelineFactory,
} from '../../src/recipe/components.js';
export { ConfigProperties } from '../../src/config/properties.js';
export {
  DefaultBinaryClassificationEvaluator,
  DefaultMultiClassificationEvaluator,
  DefaultRegressionEvaluator,
  RecommendationsEvaluator,
} from '../../src/recipe/evaluators.js';
/** @internal */
export { noCodeRecipe } from '../../src/kinds/no-code-recipe.js';
export { PlatformLoader, PlatformSaver } from '../../src/recipe/platform.js';
export { defineRecipe, type Recipe } from '../../src/recipe/recipe.js';
export type { RecipeCheck as Check } from '../../src/recipe/recipe-check.js';
export type { Tuning } from '../../src/recipe/tuning.js';
export { loadModel, type LoadedModel, type ScoreOptions } from './load-model.js';
