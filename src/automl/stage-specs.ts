import { BlendClassifier, BlendRegressor } from '../ml/blend/blend.js';
import { DateParts } from '../ml/features/date-parts.js';
import { Normalizer } from '../ml/features/normalizer.js';
import { NumberParser } from '../ml/features/number-parser.js';
import { OneHotEncoder } from '../ml/features/one-hot-encoder.js';
import { StringIndexer } from '../ml/features/string-indexer.js';
import { TargetEncoder } from '../ml/features/target-encoder.js';
import { VectorAssembler } from '../ml/features/vector-assembler.js';
import { LinearEncoder } from '../ml/linear/linear-encoder.js';
import { Pipeline } from '../ml/pipeline.js';
import { CountVectorizer } from '../ml/text/count-vectorizer.js';
import { IDF } from '../ml/text/idf.js';
import { NGram, RegexTokenizer } from '../ml/text/tokens.js';
import { GBTClassifier } from '../ml/trees/gbt-classifier.js';
import { GBTRegressor } from '../ml/trees/gbt-regressor.js';

const STAGES = {
  BlendClassifier,
  BlendRegressor,
  CountVectorizer,
  DateParts,
  GBTClassifier,
  GBTRegressor,
  IDF,
  LinearEncoder,
  NGram,
  Normalizer,
  NumberParser,
  OneHotEncoder,
  RegexTokenizer,
  StringIndexer,
  TargetEncoder,
  VectorAssembler,
};

type StageName = keyof typeof STAGES;
export type ParamsFor<Name extends StageName> = NonNullable<ConstructorParameters<(typeof STAGES)[Name]>[0]>;

/** A stage as plain data, from which it can be built or written out as code. */
export type StageSpec = { [Name in StageName]: { type: Name; params: ParamsFor<Name>; comment?: string } }[StageName];

export function pipelineOf(specs: StageSpec[]): Pipeline {
  return new Pipeline(specs.map(({ type, params }) => new STAGES[type](params as never)));
}
