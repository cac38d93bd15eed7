import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { RegressionModel, learnerColumns, learnerSchema, type FittedRegressor } from '../supervised.js';
import type { OriginEffects } from '../explain/credit.js';
import type { Origin } from '../explain/mixtures.js';
import type { Features } from '../feature-batch.js';
import type { OnnxGraph } from '../onnx/graph.js';
import { onnxLinearScores } from '../onnx/linear.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { linearScores, readDesign, type LinearFunctions } from './design.js';
import { linearEffects } from './effects.js';
import { hooksThatWarn, linearParams, solveLeastSquares } from './solvers.js';

/** The parameters of `LinearRegression`. */
const schema = z.strictObject({ ...learnerColumns, ...linearParams });

/** Least squares with an elastic net. A blank feature counts as that feature's mean. */
export class LinearRegression extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] | undefined {
    return learnerSchema(fields, this.params, this.uid, 'sparse');
  }

  async fit(dataset: DataFrame): Promise<LinearRegressionModel> {
    this.transformSchema(await dataset.schema());
    const { featuresCol, labelCol, predictionCol, weightCol, fitIntercept } = this.params;
    const design = await readDesign(dataset, this.params, fitIntercept, this.uid);
    const fitted = await solveLeastSquares(design, this.params, hooksThatWarn(dataset.session, this.params, this.uid));
    return new LinearRegressionModel({
      uid: this.uid,
      featuresCol,
      labelCol,
      predictionCol,
      weightCol,
      features: design.means.length,
      ...fitted,
    });
  }
}

/** Predicts `intercept` plus each feature times its coefficient. */
export class LinearRegressionModel extends RegressionModel<FittedRegressor & LinearFunctions> {
  /** @internal */
  override readonly vectorKind = 'sparse';

  /** In the order of the feature vector, and in the features' own units even with `standardization`. */
  get coefficients(): Float64Array {
    return this.params.coefficientMatrix[0];
  }

  /** The prediction where every feature is 0. */
  get intercept(): number {
    return this.params.interceptVector[0];
  }

  predict(features: Features): Float64Array {
    return linearScores(this.params, features.sparse)[0];
  }

  /** @internal */
  effectsByOrigin(features: Features, score: number, origins: Origin[]): OriginEffects {
    return linearEffects(this.params, features, score, origins);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    return onnxLinearScores(graph, features, this.params);
  }
}
