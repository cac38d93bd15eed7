import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { readExamples } from '../examples.js';
import { LOG_LINK_LOSSES, logLinkParams, powerOf } from '../log-link.js';
import { learnerColumns, learnerSchema } from '../supervised.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { balanced } from './balance.js';
import type { Objective } from './objectives.js';
import { boostingParams, fitBoosted } from './tree-learning.js';
import { GBTRegressionModel } from './tree-models.js';

/** The parameters of `GBTRegressor`. */
const schema = z.strictObject({
  ...learnerColumns,
  ...boostingParams,
  ...logLinkParams,
  lossType: z.enum(['squared', 'absolute', 'huber', 'quantile', ...LOG_LINK_LOSSES]).default('squared'),
  /** The quantile that the `quantile` loss aims at. */
  alpha: z.number().positive().lt(1).default(0.5),
});

function objectiveOf(params: z.output<typeof schema>, who: string): Objective {
  const { lossType, alpha } = params;
  const shared = { outputs: 1, alpha: 0.5, independent: false };
  if (lossType === 'squared' || lossType === 'huber') return { ...shared, loss: lossType };
  if (lossType === 'absolute') return { ...shared, loss: 'quantile' };
  if (lossType === 'quantile') return { ...shared, loss: 'quantile', alpha };
  return { ...shared, loss: 'deviance', power: powerOf(params, who), maxStep: 2 };
}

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
    powerOf(this.params, this.uid);
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  async fit(dataset: DataFrame): Promise<GBTRegressionModel> {
    this.transformSchema(await dataset.schema());
    const { uid, params } = this;
    const objective = objectiveOf(params, uid);
    const fitted = await fitBoosted(dataset, params, objective, uid);
    if (!objective.power) return new GBTRegressionModel({ uid, ...fitted });
    return new GBTRegressionModel({
      uid,
      ...fitted,
      forests: [await balanced(fitted.forests[0], readExamples(dataset, params))],
      link: 'log',
      variancePower: objective.power,
      exposureCol: params.exposureCol,
    });
  }
}
