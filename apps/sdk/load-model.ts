import { BraiseError } from '../../src/base/errors.js';
import type { Row } from '../../src/data/dataframe.js';
import type { Field } from '../../src/data/field.js';
import type { Transformer } from '../../src/ml/stage.js';
import { findHome } from '../../workers/find-home.js';

/** Which version to load, and from where. */
export interface LoadOptions {
  /** A version's number or an alias. The default is the version that `braise score` takes. */
  version?: string | number;
  /** Braise's home. The default is BRAISE_HOME, or `.braise`. */
  home?: string;
}

/** A registered model inside your own program. */
export interface LoadedModel {
  /** The model's name in the registry. */
  name: string;
  /** The version that was loaded. It stays, whatever is promoted later. */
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
 * It does not apply the recipe's transformer, so give it rows as they are after that.
 *
 * @throws BraiseError if the store has no such model or version.
 * @example
 * ```ts
 * import { loadModel } from 'braise';
 *
 * const model = await loadModel('churn');
 * const [{ prediction }] = await model.predict([{ plan: 'basic', months: 3 }]);
 * console.log(prediction);
 * ```
 */
export async function loadModel(name: string, options: LoadOptions = {}): Promise<LoadedModel> {
  const [{ openVersion }, { chainPredictor, framePredictor }, { openStore }] = await Promise.all([
    import('../../src/serving/open-version.js'),
    import('../../src/serving/predictors.js'),
    import('../../src/store/open-store.js'),
  ]);
  const home = findHome(options.home);
  const { version, model, inputs, session, close } = await openVersion(home, openStore(home), name, options.version);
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
