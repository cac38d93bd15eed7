import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { fitAndDecide, weighClasses } from '../decisions.js';
import { softmax } from '../probabilities.js';
import {
  ClassificationModel,
  classifierColumns,
  learnerSchema,
  readClasses,
  type FittedClassifier,
} from '../supervised.js';
import type { OriginEffects } from '../explain/credit.js';
import type { Origin } from '../explain/mixtures.js';
import type { Features } from '../feature-batch.js';
import { onnxSoftmax } from '../onnx/classes.js';
import type { OnnxGraph } from '../onnx/graph.js';
import { onnxLinearScores } from '../onnx/linear.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { linearScores, readDesign, type LinearFunctions } from './design.js';
import { linearEffects } from './effects.js';
import { hooksThatWarn, linearParams, solveLogistic } from './solvers.js';

/** The parameters of `LogisticRegression`. */
const schema = z.strictObject({
  ...classifierColumns,
  ...linearParams,
  family: z.enum(['auto', 'binomial', 'multinomial']).default('auto'),
});

/** Binomial or multinomial, with an elastic net. A blank feature counts as that feature's mean. */
export class LogisticRegression extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'sparse');
  }

  fit(dataset: DataFrame): Promise<LogisticRegressionModel> {
    return fitAndDecide(dataset, this, (rows) => this.learn(rows));
  }

  private async learn(dataset: DataFrame): Promise<LogisticRegressionModel> {
    this.transformSchema(await dataset.schema());
    const { featuresCol, labelCol, predictionCol, probabilityCol, weightCol, fitIntercept, family } = this.params;
    const known = await readClasses(dataset, labelCol, this.uid);
    const { classes } = known;
    if (family === 'binomial' && classes.length > 2) {
      throw new BraiseError(
        `${this.uid} is binomial, but "${labelCol}" has ${classes.length} classes. Set family to "auto".`,
      );
    }
    const outputs = family === 'multinomial' || classes.length > 2 ? classes.length : 1;
    const design = await readDesign(
      dataset,
      { ...this.params, classes, weightOfClass: weighClasses(this.params, known, this.uid) },
      fitIntercept,
      this.uid,
    );
    const fitted = await solveLogistic(
      design,
      outputs,
      this.params,
      hooksThatWarn(dataset.session, this.params, this.uid),
    );
    const columns = { featuresCol, labelCol, predictionCol, probabilityCol, weightCol, features: design.means.length };
    return new LogisticRegressionModel({ uid: this.uid, ...columns, ...known, ...fitted });
  }
}

/** Turns linear scores into class probabilities: by the logistic function if binomial, else by softmax. */
export class LogisticRegressionModel extends ClassificationModel<FittedClassifier & LinearFunctions> {
  /** @internal */
  override readonly vectorKind = 'sparse';

  /** One row for a binomial model, which is about the second class; else one for each class. */
  get coefficientMatrix(): Float64Array[] {
    return this.params.coefficientMatrix;
  }

  /** One intercept for each row of `coefficientMatrix`. */
  get interceptVector(): number[] {
    return this.params.interceptVector;
  }

  /** @internal A multinomial model has a score for each class even if there are only two. */
  override get scoreCount(): number {
    return this.interceptVector.length;
  }

  probabilities(features: Features): Float64Array[] {
    return softmax(linearScores(this.params, features.sparse));
  }

  /** @internal */
  effectsByOrigin(features: Features, score: number, origins: Origin[]): OriginEffects {
    return linearEffects(this.params, features, score, origins);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    return onnxSoftmax(graph, onnxLinearScores(graph, features, this.params), this.scoreCount);
  }
}
