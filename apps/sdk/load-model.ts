import { BraiseError } from '../../src/base/errors.js';
import type { Row } from '../../src/data/dataframe.js';
import type { Field } from '../../src/data/field.js';
import type { Transformer } from '../../src/ml/stage.js';
import type { LoadOptions } from '../../src/serving/open-version.js';

/** A registered model inside your own program. */
export interface LoadedModel {
  name: string;
  version: number;
  /** The columns that it was trained on, as they were after the transformer. It needs those that its stages read. */
  columns: Field[];
  /** The fitted stages, for what they have learned. */
  stages: readonly Transformer[];
  /** Gives each row with the columns that `braise score` adds. */
  predict<Scored = Row>(rows: readonly object[]): Promise<Scored[]>;
  /** Frees the database of a model that runs SQL or the recipe's own code. A program may end without it. */
  close(): Promise<void>;
}

/**
 * Loads a model from the store. It needs no Temporal, and for built-in stages no DuckDB.
 *
 * @example const [{ prediction }] = await (await loadModel('churn')).predict([{ plan: 'basic', months: 3 }]);
 */
export async function loadModel(name: string, options?: LoadOptions): Promise<LoadedModel> {
  const [{ openVersion }, { chainPredictor, framePredictor }] = await Promise.all([
    import('../../src/serving/open-version.js'),
    import('../../src/serving/predictors.js'),
  ]);
  const { version, model, inputs, session, close } = await openVersion(name, options);
  const chain = model.chain(inputs);
  const predictor = chain ? chainPredictor(chain) : framePredictor(model, inputs, session());
  return {
    name: version.name,
    version: version.version,
    columns: inputs,
    stages: model.stages,
    async predict<Scored>(rows: readonly object[]) {
      if (!Array.isArray(rows) || !rows.every((row) => typeof row === 'object' && row !== null)) {
        throw new BraiseError('predict takes an array of rows, each an object: predict([{ … }]).');
      }
      return (rows.length === 0 ? [] : await predictor(rows as Row[])) as Scored[];
    },
    close,
  };
}
