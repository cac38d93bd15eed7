import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { learnerColumns, learnerSchema } from '../supervised.js';
import { Estimator, type ParamsOf } from '../stage.js';
import type { Objective } from './objectives.js';
import { boostingParams, fitBoosted } from './tree-learning.js';
import { GBTRegressionModel } from './tree-models.js';

/** The parameters of `GBTRegressor`. */
const schema = z.strictObject({
  ...learnerColumns,
  ...boostingParams,
  lossType: z.enum(['squared', 'absolute', 'quantile', 'poisson']).default('squared'),
  /** The quantile that the `quantile` loss aims at. */
  alpha: z.number().positive().lt(1).default(0.5),
});

/**
 * Gradient-boosted trees. The same data and seed give the same model on any number of threads. The defaults are 100
 * rounds (`maxIter`), a `maxDepth` of 5 and a `stepSize` of 0.1. The constructor throws a BraiseError for a parameter
 * that is unknown or out of range.
 *
 * @example
 * ```ts
 * import { GBTRegressor, VectorAssembler, openSession } from 'braise';
 *
 * const session = openSession();
 * const houses = session.fromRows(Array.from({ length: 50 }, (_, i) => ({ area: 40 + i, price: 100 + 3 * i })));
 * const assembled = new VectorAssembler({ inputCols: ['area'] }).transform(houses);
 * const model = await new GBTRegressor({ labelCol: 'price', maxIter: 50 }).fit(assembled);
 * await model.transform(assembled).select('price', 'prediction').show(5);
 * await session.close();
 * ```
 */
export class GBTRegressor extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  async fit(dataset: DataFrame): Promise<GBTRegressionModel> {
    this.transformSchema(await dataset.schema());
    const { lossType, alpha } = this.params;
    const objective: Objective = {
      loss: lossType === 'absolute' ? 'quantile' : lossType,
      alpha: lossType === 'absolute' ? 0.5 : alpha,
      maxStep: lossType === 'poisson' ? 2 : undefined,
      outputs: 1,
      independent: false,
    };
    const fitted = await fitBoosted(dataset, this.params, objective, this.uid);
    return new GBTRegressionModel({ uid: this.uid, ...fitted, ...(lossType === 'poisson' && { link: 'log' }) });
  }
}
