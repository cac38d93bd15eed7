export { BraiseError } from '../../src/base/errors.js';
export type { ReadOptions } from '../../src/config/read-options.js';
export { openSession } from '../../src/connectors/local-session.js';
export { DataFrame, Session, type Row } from '../../src/data/dataframe.js';
export type { Field } from '../../src/data/field.js';
export { sql, type Expression } from '../../src/data/sql.js';
export { KMeans, type KMeansModel } from '../../src/ml/clustering/k-means.js';
export type { Metric } from '../../src/evaluation/metric.js';
export { Bucketizer, QuantileDiscretizer } from '../../src/ml/features/buckets.js';
export { DateParts } from '../../src/ml/features/date-parts.js';
export { Imputer, type ImputerModel } from '../../src/ml/features/imputer.js';
export { IndexToString } from '../../src/ml/features/index-to-string.js';
export { Normalizer } from '../../src/ml/features/normalizer.js';
export { NumberParser } from '../../src/ml/features/number-parser.js';
export { OneHotEncoder, type OneHotEncoderModel } from '../../src/ml/features/one-hot-encoder.js';
export { PCA, type PCAModel } from '../../src/ml/features/pca.js';
export {
  MinMaxScaler,
  StandardScaler,
  type MinMaxScalerModel,
  type StandardScalerModel,
} from '../../src/ml/features/scalers.js';
export { SQLTransformer } from '../../src/ml/features/sql-transformer.js';
export { StringIndexer, type StringIndexerModel } from '../../src/ml/features/string-indexer.js';
export { TargetEncoder, type TargetEncoderModel } from '../../src/ml/features/target-encoder.js';
export { VectorAssembler } from '../../src/ml/features/vector-assembler.js';
export { LinearEncoder, type LinearEncoderModel } from '../../src/ml/linear/linear-encoder.js';
export { LinearRegression, type LinearRegressionModel } from '../../src/ml/linear/linear-regression.js';
export { LogisticRegression, type LogisticRegressionModel } from '../../src/ml/linear/logistic-regression.js';
export type { BlendClassificationModel, BlendRegressionModel } from '../../src/ml/blend/blend-models.js';
export { BlendClassifier, BlendRegressor } from '../../src/ml/blend/blend.js';
export { ParamMap } from '../../src/ml/param-map.js';
export { Pipeline, PipelineModel } from '../../src/ml/pipeline.js';
export { ALS, type ALSModel } from '../../src/ml/recommendation/als.js';
export { Estimator, Model, Transformer } from '../../src/ml/stage.js';
export { CountVectorizer, type CountVectorizerModel } from '../../src/ml/text/count-vectorizer.js';
export { HashingTF } from '../../src/ml/text/hashing-tf.js';
export { IDF, type IDFModel } from '../../src/ml/text/idf.js';
export { NGram, RegexTokenizer, StopWordsRemover, Tokenizer } from '../../src/ml/text/tokens.js';
export { GBTClassifier } from '../../src/ml/trees/gbt-classifier.js';
export { GBTRegressor } from '../../src/ml/trees/gbt-regressor.js';
export { RandomForestClassifier, RandomForestRegressor } from '../../src/ml/trees/random-forest.js';
export type {
  GBTClassificationModel,
  GBTRegressionModel,
  RandomForestClassificationModel,
  RandomForestRegressionModel,
} from '../../src/ml/trees/tree-models.js';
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
export { noCodeRecipe } from '../../src/automl/no-code.js';
export { PlatformLoader, PlatformSaver } from '../../src/recipe/platform.js';
export { defineRecipe, type Recipe } from '../../src/recipe/recipe.js';
export type { RecipeCheck as Check } from '../../src/recipe/recipe-check.js';
export type { Tuning } from '../../src/recipe/tuning.js';
export { loadModel, type LoadedModel, type ScoreOptions } from './load-model.js';
