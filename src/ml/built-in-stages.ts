// Every built-in stage, with the class of its fitted model. `braise` exports these, stored models are loaded from them,
// and each goes through the conformance tests. Stored models name their classes, so a name here never changes.
export { BlendClassificationModel, BlendRegressionModel } from './blend/blend-models.js';
export { BlendClassifier, BlendRegressor } from './blend/blend.js';
export { KMeans, KMeansModel } from './clustering/k-means.js';
export { Bucketizer, QuantileDiscretizer } from './features/buckets.js';
export { DateParts } from './features/date-parts.js';
export { Imputer, ImputerModel } from './features/imputer.js';
export { IndexToString } from './features/index-to-string.js';
export { Normalizer } from './features/normalizer.js';
export { NumberParser } from './features/number-parser.js';
export { OneHotEncoder, OneHotEncoderModel } from './features/one-hot-encoder.js';
export { PCA, PCAModel } from './features/pca.js';
export { MinMaxScaler, StandardScaler, MinMaxScalerModel, StandardScalerModel } from './features/scalers.js';
export { SQLTransformer } from './features/sql-transformer.js';
export { StringIndexer, StringIndexerModel } from './features/string-indexer.js';
export { TargetEncoder, TargetEncoderModel } from './features/target-encoder.js';
export { VectorAssembler } from './features/vector-assembler.js';
export { LinearEncoder, LinearEncoderModel } from './linear/linear-encoder.js';
export { LinearRegression, LinearRegressionModel } from './linear/linear-regression.js';
export { LogisticRegression, LogisticRegressionModel } from './linear/logistic-regression.js';
export { ALS, ALSModel } from './recommendation/als.js';
export { CountVectorizer, CountVectorizerModel } from './text/count-vectorizer.js';
export { HashingTF } from './text/hashing-tf.js';
export { IDF, IDFModel } from './text/idf.js';
export { NGram, RegexTokenizer, StopWordsRemover, Tokenizer } from './text/tokens.js';
export { GBTClassifier } from './trees/gbt-classifier.js';
export { GBTRegressor } from './trees/gbt-regressor.js';
export { RandomForestClassifier, RandomForestRegressor } from './trees/random-forest.js';
export {
  GBTClassificationModel,
  GBTRegressionModel,
  RandomForestClassificationModel,
  RandomForestRegressionModel,
} from './trees/tree-models.js';
