import type * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { describeIssues, type Schema } from '../base/validation.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import type { Session } from '../data/session.js';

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
  readonly params: Readonly<Params>;
  /** The class's name, unless the parameters give one. */
  readonly uid: string;

  constructor(params: Params & { uid?: string });
  constructor(params: object, schema: Schema<Params>);
  constructor({ uid, ...params }: { uid?: string } = {}, schema?: Schema<Params>) {
    this.uid = uid ?? new.target.name;
    const parsed = schema?.safeParse(params);
    if (parsed?.success === false) {
      throw new BraiseError(`${this.uid} has a bad parameter: ${describeIssues(parsed.error.issues, params, schema!)}`);
    }
    this.params = parsed?.data ?? (params as Params);
  }

  /** The same stage with some parameters changed. */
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

export abstract class Transformer<Params extends object = object> extends PipelineStage<Params> {
  abstract transform(dataset: DataFrame): Awaitable<DataFrame>;

  /** Whether each output row depends on its own input row alone. If not, scoring does not partition the data. */
  get rowByRow(): boolean {
    return true;
  }
}

/** A transformer that was fitted to data. */
export abstract class Model<Params extends object = object> extends Transformer<Params> {}

export abstract class Estimator<Params extends object = object> extends PipelineStage<Params> {
  abstract fit(dataset: DataFrame): Awaitable<Transformer>;

  /** @internal For a stage that must give its own training rows other values than its model would. */
  fitTransform?(dataset: DataFrame): Promise<{ model: Transformer; transformed: DataFrame }>;
}
