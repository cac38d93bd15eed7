export { BraiseError } from './base/errors.js';
export { openSession } from './connectors/local-session.js';
export { DataFrame, type Row } from './data/dataframe.js';
export type { Field } from './data/field.js';
export { Session, type ReadOptions } from './data/session.js';
export { sql, type Expression } from './data/sql.js';
export type { Metric } from './ml/evaluation/metric.js';
export { SQLTransformer } from './ml/features/sql-transformer.js';
export { StringIndexer, type StringIndexerModel } from './ml/features/string-indexer.js';
export { VectorAssembler } from './ml/features/vector-assembler.js';
export { ParamMap } from './ml/param-map.js';
export { Pipeline, PipelineModel } from './ml/pipeline.js';
export { Estimator, Model, Transformer } from './ml/stage.js';
export { GBTRegressor, type GBTRegressionModel } from './ml/trees/gbt-regressor.js';
export {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  FeaturePipelineFactory,
  MLEvaluator,
  PipelineFactory,
} from './recipe/components.js';
export { ConfigProperties } from './recipe/config.js';
export { defineRecipe, type Recipe } from './recipe/recipe.js';
