import type * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { describeIssues, type Schema } from '../base/validation.js';
import type { DataFrame, Session } from '../data/dataframe.js';
import type { Field } from '../data/field.js';

/** A value or a promise of it: a method that returns this may be `async`, but need not be. */
export type Awaitable<T> = T | Promise<T>;

/** What a stage's constructor takes: its parameters, and a `uid` by which a ParamMap can name it. */
export type ParamsOf<S extends z.ZodType> = z.input<S> & { uid?: string };

/** A stage class, which must be able to rebuild a stage from its `params`. */
export type StageClass = new (params: never) => PipelineStage;

/**
 * A step of a pipeline. All that a stage knows, learned or set, is in its `params`: JSON values and typed arrays. That
 * is what is saved, and `new Stage(params)` brings it back.
 */
export abstract class PipelineStage<Params extends object = object> {
  /** The stage's settings, with defaults filled in, and for a model what it learned. To change them, use `copy`. */
  readonly params: Readonly<Params>;
  /** The class's name, unless the parameters give one. */
  readonly uid: string;

  constructor(params: Params & { uid?: string });
  constructor(params: object, schema: Schema<Params>);
  constructor({ uid, ...params }: { uid?: string } = {}, schema?: Schema<Params>) {
    this.uid = uid ?? new.target.name;
    if (!schema) {
      this.params = params as Params;
      return;
    }
    const parsed = schema.safeParse(params);
    if (!parsed.success) {
      throw new BraiseError(`${this.uid} has a bad parameter: ${describeIssues(parsed.error.issues, params, schema)}`);
    }
    this.params = parsed.data;
  }

  /**
   * The same stage with some parameters changed.
   *
   * @throws BraiseError if the stage has a schema that a new value does not fit.
   */
  copy(changes: Partial<Params> & { uid?: string }): this {
    const Stage = this.constructor as new (params: object) => this;
    return new Stage({ ...this.params, uid: this.uid, ...changes });
  }

  /**
   * The columns after this stage, given those before it; throws if it cannot work on them. A pipeline checks its stages
   * this way before it reads a row, as far as the first one that gives undefined.
   */
  transformSchema(_fields: Field[], _session: Session): Awaitable<Field[] | undefined> {
    return undefined;
  }
}

/** @internal The table as a stage gets it: with a session whose saved state is that stage's alone. */
export function givenTo(stage: PipelineStage, dataset: DataFrame): DataFrame {
  return dataset.within(dataset.session.forStage(stage));
}

/**
 * A stage that turns one DataFrame into another, and learns nothing. List a class of your own in the recipe's
 * `customStages`, so that a saved model can be loaded again.
 *
 * @example
 * ```ts
 * import { Transformer, openSession, type DataFrame } from 'braise';
 *
 * class LogPrice extends Transformer<{ outputCol: string }> {
 *   transform(dataset: DataFrame): DataFrame {
 *     return dataset.withColumn(this.params.outputCol, 'ln(1 + price)');
 *   }
 * }
 *
 * const session = openSession();
 * const houses = session.fromRows([{ price: 100 }, { price: 250 }]);
 * await new LogPrice({ outputCol: 'logPrice' }).transform(houses).show();
 * await session.close();
 * ```
 */
export abstract class Transformer<Params extends object = object> extends PipelineStage<Params> {
  /** Gives a new DataFrame, usually the input with columns added. It runs in training and again in scoring. */
  abstract transform(dataset: DataFrame): Awaitable<DataFrame>;

  /** Whether each output row depends on its own input row alone. Braise also tries that out. If not, scoring does not partition the data. */
  get rowByRow(): boolean {
    return true;
  }
}

/** A transformer that was fitted to data. */
export abstract class Model<Params extends object = object> extends Transformer<Params> {}

/**
 * A stage that learns from data, and gives a model. Only the model is saved, so it is the model's class that belongs in
 * the recipe's `customStages`.
 *
 * @example
 * ```ts
 * import { Estimator, Model, openSession, type DataFrame } from 'braise';
 *
 * class PriceCentererModel extends Model<{ mean: number }> {
 *   transform(dataset: DataFrame): DataFrame {
 *     return dataset.withColumn('centeredPrice', `price - (${this.params.mean})`);
 *   }
 * }
 *
 * class PriceCenterer extends Estimator {
 *   async fit(dataset: DataFrame): Promise<PriceCentererModel> {
 *     const [{ mean }] = await dataset.select('avg(price) as mean').collect<{ mean: number }>();
 *     return new PriceCentererModel({ mean });
 *   }
 * }
 *
 * const session = openSession();
 * const houses = session.fromRows([{ price: 100 }, { price: 250 }]);
 * const model = await new PriceCenterer({}).fit(houses);
 * await model.transform(houses).show();
 * await session.close();
 * ```
 */
export abstract class Estimator<Params extends object = object> extends PipelineStage<Params> {
  constructor(params: Params & { uid?: string });
  constructor(params: object, schema: Schema<Params>);
  constructor(params: object, schema?: Schema<Params>) {
    super(params, schema as Schema<Params>);
    // A recipe's own code may call `fit` too, so it is here that each fit gets saved state of its own.
    const fit = (dataset: DataFrame, ...rest: []): Awaitable<Transformer> =>
      new.target.prototype.fit.call(this, givenTo(this, dataset), ...rest);
    Object.defineProperty(this, 'fit', { value: fit, writable: true, configurable: true });
  }

  /** Learns from the rows, and gives a model that holds all that was learned in its `params`. */
  abstract fit(dataset: DataFrame): Awaitable<Transformer>;

  /** @internal For a stage that must give its own training rows other values than its model would. */
  fitTransform?(dataset: DataFrame): Promise<{ model: Transformer; transformed: DataFrame }>;
}
