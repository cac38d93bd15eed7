import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { fitAndDecide, weighClasses } from '../decisions.js';
import { classifierColumns, learnerSchema, readClasses } from '../supervised.js';
import { Estimator, type ParamsOf } from '../stage.js';
import type { Objective } from './objectives.js';
import { boostingParams, fitBoosted } from './tree-learning.js';
import { GBTClassificationModel } from './tree-models.js';

/** The parameters of `GBTClassifier`. */
const schema = z.strictObject({
  ...classifierColumns,
  ...boostingParams,
  lossType: z.literal('logistic').default('logistic'),
});

/**
 * Gradient-boosted trees for two classes or many. The label may be text, booleans or numbers. The defaults are 100
 * rounds (`maxIter`), a `maxDepth` of 5 and a `stepSize` of 0.1. The constructor throws a BraiseError for a parameter
 * that is unknown or out of range.
 *
 * @example
 * ```ts
 * import { GBTClassifier, VectorAssembler, openSession } from 'braise';
 *
 * const session = openSession();
 * const customers = session.fromRows(Array.from({ length: 50 }, (_, i) => ({ visits: i, churned: i < 20 })));
 * const assembled = new VectorAssembler({ inputCols: ['visits'] }).transform(customers);
 * const model = await new GBTClassifier({ labelCol: 'churned' }).fit(assembled);
 * await model.transform(assembled).select('churned', 'prediction', 'probability_true').show(5);
 * await session.close();
 * ```
 */
export class GBTClassifier extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'vector');
  }

  fit(dataset: DataFrame): Promise<GBTClassificationModel> {
    return fitAndDecide(dataset, this, (rows) => this.learn(rows));
  }

  private async learn(dataset: DataFrame): Promise<GBTClassificationModel> {
    this.transformSchema(await dataset.schema());
    const { labelCol, probabilityCol } = this.params;
    const known = await readClasses(dataset, labelCol, this.uid);
    const { classes } = known;
    const outputs = classes.length > 2 ? classes.length : 1;
    const objective: Objective = {
      loss: outputs > 1 ? 'softmax' : 'logistic',
      outputs,
      alpha: 0,
      maxStep: 10,
      independent: false,
    };
    const fitted = await fitBoosted(
      dataset,
      { ...this.params, classes, weightOfClass: weighClasses(this.params, known, this.uid) },
      objective,
      this.uid,
    );
    return new GBTClassificationModel({ uid: this.uid, ...fitted, ...known, probabilityCol });
  }
}
