// Every class that a fitted model can hold. Stored models name them, so a name here never changes.
export { BlendClassificationModel, BlendRegressionModel } from './blend/blend-models.js';
export { KMeansModel } from './clustering/k-means.js';
export { Bucketizer } from './features/buckets.js';
export { DateParts } from './features/date-parts.js';
export { ImputerModel } from './features/imputer.js';
export { IndexToString } from './features/index-to-string.js';
export { Normalizer } from './features/normalizer.js';
export { NumberParser } from './features/number-parser.js';
export { OneHotEncoderModel } from './features/one-hot-encoder.js';
export { PCAModel } from './features/pca.js';
export { MinMaxScalerModel, StandardScalerModel } from './features/scalers.js';
export { SQLTransformer } from './features/sql-transformer.js';
export { StringIndexerModel } from './features/string-indexer.js';
export { TargetEncoderModel } from './features/target-encoder.js';
export { VectorAssembler } from './features/vector-assembler.js';
export { ForecastModel } from './forecasting/forecast-model.js';
export { LinearEncoderModel } from './linear/linear-encoder.js';
export { LinearRegressionModel } from './linear/linear-regression.js';
export { LogisticRegressionModel } from './linear/logistic-regression.js';
export { ALSModel } from './recommendation/als.js';
export { CountVectorizerModel } from './text/count-vectorizer.js';
export { HashingTF } from './text/hashing-tf.js';
export { IDFModel } from './text/idf.js';
export { NGram, RegexTokenizer, StopWordsRemover, Tokenizer } from './text/tokens.js';
export {
  GBTClassificationModel,
  GBTRegressionModel,
  RandomForestClassificationModel,
  RandomForestRegressionModel,
} from './trees/tree-models.js';
