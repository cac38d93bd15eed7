export { BraiseError } from './base/errors.js';
export type { ReadOptions } from './config/read-options.js';
export { openSession } from './connectors/local-session.js';
export { DataFrame, type Row } from './data/dataframe.js';
export type { Field } from './data/field.js';
export { Session } from './data/session.js';
export { sql, type Expression } from './data/sql.js';
export { KMeans, type KMeansModel } from './ml/clustering/k-means.js';
export type { Metric } from './evaluation/metric.js';
export { Bucketizer, QuantileDiscretizer } from './ml/features/buckets.js';
export { DateParts } from './ml/features/date-parts.js';
export { Imputer, type ImputerModel } from './ml/features/imputer.js';
export { IndexToString } from './ml/features/index-to-string.js';
export { Normalizer } from './ml/features/normalizer.js';
export { NumberParser } from './ml/features/number-parser.js';
export { OneHotEncoder, type OneHotEncoderModel } from './ml/features/one-hot-encoder.js';
export { PCA, type PCAModel } from './ml/features/pca.js';
export {
  MinMaxScaler,
  StandardScaler,
  type MinMaxScalerModel,
  type StandardScalerModel,
} from './ml/features/scalers.js';
export { SQLTransformer } from './ml/features/sql-transformer.js';
export { StringIndexer, type StringIndexerModel } from './ml/features/string-indexer.js';
export { TargetEncoder, type TargetEncoderModel } from './ml/features/target-encoder.js';
export { VectorAssembler } from './ml/features/vector-assembler.js';
export { LinearEncoder, type LinearEncoderModel } from './ml/linear/linear-encoder.js';
export { LinearRegression, type LinearRegressionModel } from './ml/linear/linear-regression.js';
export { LogisticRegression, type LogisticRegressionModel } from './ml/linear/logistic-regression.js';
export { ParamMap } from './ml/param-map.js';
export { Pipeline, PipelineModel } from './ml/pipeline.js';
export { ALS, type ALSModel } from './ml/recommendation/als.js';
export { Estimator, Model, Transformer } from './ml/stage.js';
export { CountVectorizer, type CountVectorizerModel } from './ml/text/count-vectorizer.js';
export { HashingTF } from './ml/text/hashing-tf.js';
export { IDF, type IDFModel } from './ml/text/idf.js';
export { NGram, RegexTokenizer, StopWordsRemover, Tokenizer } from './ml/text/tokens.js';
export { GBTClassifier } from './ml/trees/gbt-classifier.js';
export { GBTRegressor } from './ml/trees/gbt-regressor.js';
export { RandomForestClassifier, RandomForestRegressor } from './ml/trees/random-forest.js';
export type {
  GBTClassificationModel,
  GBTRegressionModel,
  RandomForestClassificationModel,
  RandomForestRegressionModel,
} from './ml/trees/tree-models.js';
export {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  FeaturePipelineFactory,
  MLEvaluator,
  PipelineFactory,
} from './recipe/components.js';
export { ConfigProperties } from './config/properties.js';
export {
  DefaultBinaryClassificationEvaluator,
  DefaultMultiClassificationEvaluator,
  DefaultRegressionEvaluator,
  RecommendationsEvaluator,
} from './recipe/evaluators.js';
/** @internal */
export { noCodeRecipe } from './automl/no-code.js';
export { PlatformLoader, PlatformSaver } from './recipe/platform.js';
export { defineRecipe, type Recipe } from './recipe/recipe.js';
export type { Tuning } from './recipe/tuning.js';
export { loadModel, type LoadedModel } from './serving/load-model.js';
