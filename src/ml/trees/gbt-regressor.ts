import * as z from 'zod';
import { numbers, type ColumnStep, type VectorColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { noLabelledRows, readExamples } from '../examples.js';
import { columnName, requireNumeric, requireVector } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { boost, type BoostingState } from './boosting.js';
import { MAX_BINS } from './cuts.js';
import type { Forest } from './forest.js';
import { predictForest } from './predictor.js';
import { survey } from './survey.js';

const schema = z.strictObject({
  featuresCol: columnName.default('features'),
  labelCol: columnName.default('label'),
  predictionCol: columnName.default('prediction'),
  /** The number of trees. */
  maxIter: z.int().min(1).default(100),
  maxDepth: z.int().min(0).max(30).default(5),
  /** The learning rate. */
  stepSize: z.number().positive().max(1).default(0.1),
  /** The most bins for a feature. More than 255 counts as 255. */
  maxBins: z.int().min(2).default(MAX_BINS),
  minInstancesPerNode: z.int().min(1).default(1),
  /** The least fall in a node's variance that a split must bring. */
  minInfoGain: z.number().min(0).default(0),
  /** The L2 penalty on leaf values. */
  regLambda: z.number().min(0).default(1),
  /** The share of the rows that each tree learns from. */
  subsamplingRate: z.number().positive().max(1).default(1),
  seed: z.int().default(0),
});

/** Gradient-boosted trees with squared loss. The same data and seed give the same model on any number of threads. */
export class GBTRegressor extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    requireVector(fields, this.params.featuresCol, this.uid);
    requireNumeric(fields, [this.params.labelCol], `${this.uid}'s labelCol`);
    return appendFields(fields, [{ name: this.params.predictionCol, type: 'DOUBLE' }], this.uid);
  }

  async fit(dataset: DataFrame): Promise<GBTRegressionModel> {
    const { featuresCol, labelCol, predictionCol, maxBins, ...settings } = this.params;
    const fields = await dataset.schema();
    this.transformSchema(fields);
    const features = vectorSize(requireVector(fields, featuresCol, this.uid));
    const source = { rows: await dataset.count(), features, read: () => readExamples(dataset, featuresCol, labelCol) };
    const surveyed = await survey(source, Math.min(maxBins, MAX_BINS));
    if (surveyed.rows === 0) throw noLabelledRows(this.uid, labelCol, source.rows);

    const { host } = dataset.session;
    const state = host.stateOfNextFit();
    const forest = await boost(surveyed, settings, {
      signal: host.signal,
      progress: (fraction) => host.progress(fraction),
      save: (value) => state.save(value),
      restore: async () => (await state.restore()) as BoostingState | undefined,
    });
    return new GBTRegressionModel({ uid: this.uid, featuresCol, labelCol, predictionCol, features, forest });
  }
}

export class GBTRegressionModel extends ColumnModel<{
  featuresCol: string;
  labelCol: string;
  predictionCol: string;
  features: number;
  forest: Forest;
}> {
  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { featuresCol, predictionCol, features, forest } = this.params;
    requireVector(fields, featuresCol, this.uid, features);
    return {
      inputs: [{ name: featuresCol, as: 'vector' }],
      outputs: [{ name: predictionCol, type: 'DOUBLE' }],
      compute: ({ rows, columns }) => [numbers(predictForest(forest, (columns[0] as VectorColumn).slots, rows))],
    };
  }
}
