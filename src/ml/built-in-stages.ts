// Every class that a fitted model can hold. Stored models name them, so a name here never changes.
export { SQLTransformer } from './features/sql-transformer.js';
export { StringIndexerModel } from './features/string-indexer.js';
export { VectorAssembler } from './features/vector-assembler.js';
export { GBTRegressionModel } from './trees/gbt-regressor.js';
