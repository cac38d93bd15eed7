import { DateParts } from '../features/date-parts.js';
import { Normalizer } from '../features/normalizer.js';
import { NumberParser } from '../features/number-parser.js';
import { OneHotEncoder } from '../features/one-hot-encoder.js';
import { StringIndexer } from '../features/string-indexer.js';
import { TargetEncoder } from '../features/target-encoder.js';
import { VectorAssembler } from '../features/vector-assembler.js';
import { LinearEncoder } from '../linear/linear-encoder.js';
import { Pipeline } from '../pipeline.js';
import { CountVectorizer } from '../text/count-vectorizer.js';
import { IDF } from '../text/idf.js';
import { NGram, RegexTokenizer } from '../text/tokens.js';
import { GBTClassifier } from '../trees/gbt-classifier.js';
import { GBTRegressor } from '../trees/gbt-regressor.js';

const STAGES = {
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
