import { BraiseError } from '../../src/base/errors.js';
import type { Row } from '../../src/data/dataframe.js';
import type { Field } from '../../src/data/field.js';
import type { Transformer } from '../../src/ml/stage.js';
import { checkChoices, checkRows } from '../../src/serving/requests.js';
import { findHome } from '../../workers/find-home.js';

/** Which version to load, and from where. */
export interface LoadOptions {
  /** A version's number or an alias. The default is the version that `braise score` takes. */
  version?: string | number;
  /** Braise's home. The default is BRAISE_HOME, or `.braise`. */
  home?: string;
  /** Moves to each version that is promoted, or that gets the alias. One that cannot be opened is passed over, with a warning. */
  follow?: boolean;
}

/** What `score` takes beside the rows. */
export interface ScoreOptions {
  /** Other rows that a transformer which looks across rows should see. They are not scored. */
  history?: readonly object[];
  /** How many reasons to add to each row, or `all` for each column's effect. */
  explain?: number | 'all';
  /** Adds an interval that holds this share of the true values, such as 0.9. */
  interval?: number;
  /** For rows that name a user and no item: how many items to recommend to each. The default is `evaluation.k`. */
  top?: number;
  /** For a model of events: the moment to score at, in place of the present. */
  asOf?: Date | string;
}

/** A registered model inside your own program. */
export interface LoadedModel {
  /** The model's name in the registry. */
  name: string;
  /** The version that was loaded. Without `follow` it stays, whatever is promoted later. */
  version: number;
  /** The columns that it was trained on, as they were after the transformer. It needs those that its stages read. */
  columns: Field[];
  /** The fitted stages, for what they have learned. */
  stages: readonly Transformer[];
  /**
   * Gives for raw rows what `braise score` writes: they are read as in training, and go through the transformer.
   * One that looks across rows needs `history`, the other rows that it should see. Those are not scored.
   *
   * @throws BraiseError if a row does not fit, or `history` is needed.
   */
  score<Scored = Row>(rows: readonly object[], options?: ScoreOptions): Promise<Scored[]>;
  /**
   * Gives each row with the columns that the model adds. It does not apply the recipe's transformer, so give it rows as
   * they are after that. It reads their values as `score` does. For raw rows, use `score`.
   */
  predict<Scored = Row>(rows: readonly object[]): Promise<Scored[]>;
  /** Frees the model's database, and stops following. A program may end without it. */
  close(): Promise<void>;
}

/**
 * Loads a model from the store. It needs no Temporal.
 *
 * @throws BraiseError if the store has no such model or version.
 * @example
 * ```ts
 * import { loadModel } from 'braise';
 *
 * const model = await loadModel('churn');
 * const [{ prediction }] = await model.score([{ plan: 'basic', months: 3 }]);
 * console.log(prediction);
 * ```
 */
export async function loadModel(name: string, options: LoadOptions = {}): Promise<LoadedModel> {
  const { holdModel } = await import('../../src/serving/held-model.js');
  const held = await holdModel(findHome(options.home), name, options);
  return {
    name: held.current.version.name,
    get version() {
      return held.current.version.version;
    },
    get columns() {
      return held.current.opened.inputs;
    },
    get stages() {
      return held.current.opened.model.stages;
    },
    async score<Scored>(
      rows: readonly object[],
      { history, explain, interval, top, asOf, ...others }: ScoreOptions = {},
    ) {
      const [unknown] = Object.keys(others);
      if (unknown)
        throw new BraiseError(`score has no option "${unknown}". It takes { history, explain, interval, top, asOf }.`);
      const request = {
        rows: checkRows(rows, 'rows'),
        history: history && checkRows(history, 'history'),
        ...checkChoices({ explain, interval, top, asOf }),
      };
      return (await held.current.score(request)) as Scored[];
    },
    async predict<Scored>(rows: readonly object[]) {
      if (!Array.isArray(rows) || !rows.every((row) => typeof row === 'object' && row !== null)) {
        throw new BraiseError('predict takes an array of rows, each an object: predict([{ … }]).');
      }
      return (rows.length === 0 ? [] : await held.current.predict(rows as Row[])) as Scored[];
    },
    close: () => held.close(),
  };
}
