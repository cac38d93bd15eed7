import * as z from 'zod';
import type { ColumnStep, SparseColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, denseField, requireVector, sparseField } from '../inputs.js';
import { LOG_LINK_LOSSES, logLinkParams, labelRange, powerOf, requireLabelsInRange } from '../log-link.js';
import { FoldEncoding, encoderParams, foldEncodings, readTargets, requireTargets } from '../out-of-fold.js';
import { draw } from '../random.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { withNumbers } from '../whole-columns.js';
import { blockOf, designOf, linearScore, linearScores, withoutInfinities, type LinearFunctions } from './design.js';
import { QUICK_ITERATIONS, solveLeastSquares, solveLogLink, solveLogistic } from './solvers.js';

/** The parameters of `LinearEncoder`. */
const schema = z.strictObject({
  ...columnPair,
  ...encoderParams,
  targetType: z.enum(['continuous', 'classes']).default('continuous'),
  /** For a continuous label. With any but `squared`, the score is the logarithm of a prediction. */
  lossType: z.enum(['squared', ...LOG_LINK_LOSSES]).default('squared'),
  ...logLinkParams,
  /** The L2 penalty, against the sum of all rows' losses. The default suits vectors of length 1. */
  penalty: z.number().positive().optional(),
  /** Scales each feature to a deviation of 1 first. */
  standardization: z.boolean().default(false),
  /** Of a larger table, each fit takes about this many rows, at random. */
  maxRows: z.int().positive().optional(),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

/**
 * Sums a vector up as a linear model's scores: one, or one for each of three or more classes. This is how trees use
 * text. As with a TargetEncoder, later stages see each training row scored by a model of the other folds.
 */
export class LinearEncoder extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputCol, outputCol, targetType } = this.params;
    requireVector(fields, inputCol, this.uid);
    requireTargets(fields, this.params, targetType === 'classes', this.uid);
    // The size is not known until the classes are.
    return appendFields(fields, [sparseField(outputCol, 0)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<LinearEncoderModel> {
    return (await this.fitTransform(dataset)).model;
  }

  /** @internal */
  override async fitTransform(dataset: DataFrame): Promise<{ model: LinearEncoderModel; transformed: DataFrame }> {
    const { inputCol, outputCol, labelCol, targetType, standardization, maxRows = Infinity, seed } = this.params;
    const field = requireVector(this.transformSchema(await dataset.schema()), inputCol, this.uid);
    const targets = await readTargets(dataset, this.params, targetType === 'classes', this.uid);
    const { labels, weights, classes, folds } = targets;
    const power = classes ? undefined : powerOf(this.params, this.uid);
    if (power) requireLabelsInRange(power, labelRange(labels), labelCol, this.uid);
    const penalty = this.params.penalty ?? (classes ? 0.1 : 1);
    const outputs = classes && classes.length > 2 ? classes.length : 1;
    const batches: { vector: SparseColumn; first: number; rows: number }[] = [];
    const batchOfRow = new Int32Array(labels.length);
    let first = 0;
    for await (const { rows, columns } of dataset.columnBatches([{ name: inputCol, as: 'sparse' }])) {
      batchOfRow.fill(batches.length, first, first + rows);
      batches.push({ vector: withoutInfinities(columns[0] as SparseColumn), first, rows });
      first += rows;
    }
    const isLearned = new Uint8Array(labels.length).map((_, row) =>
      Number(!Number.isNaN(labels[row]) && draw(seed + 1, row) * labels.length < maxRows),
    );

    let fits = 0;
    const fitWithout = async (leftOut: number[]): Promise<LinearFunctions> => {
      const counts = (row: number): boolean => isLearned[row] === 1 && !leftOut.includes(folds.ofRow[row]);
      if (leftOut.length > 0 && !labels.some((_, row) => counts(row))) return fitWithout([]);
      const blocks = batches.map(({ vector, first, rows }) =>
        blockOf(vector, labels.subarray(first, first + rows), weights?.subarray(first, first + rows), (row) =>
          counts(first + row),
        ),
      );
      const design = designOf(blocks, field, true, this.uid, standardization);
      const settings = {
        regParam: penalty / design.weight,
        elasticNetParam: 0,
        fitIntercept: true,
        standardization: true,
        // An iteration takes time for each class, and the last ones change little.
        maxIter: outputs > 10 ? 20 : QUICK_ITERATIONS,
        tol: 1e-5,
      };
      const done = fits++;
      const progress = (fraction: number): void =>
        dataset.session.progress(Math.min(1, (done + fraction) / (folds.count + 1)));
      const hooks = { signal: dataset.session.signal, progress };
      if (classes) return solveLogistic(design, outputs, settings, hooks);
      return power ? solveLogLink(design, power, settings, hooks) : solveLeastSquares(design, settings, hooks, 'plain');
    };
    const encoding = new FoldEncoding(folds, outputs, async (leftOut) => {
      const fitted = await fitWithout(leftOut);
      return (row, output) => {
        const batch = batches[batchOfRow[row]];
        return linearScore(fitted, batch.vector, row - batch.first, output);
      };
    });
    const scores = denseField(outputCol, outputs);
    foldEncodings.set(scores, encoding);
    const transformed = withNumbers(dataset, [scores], [await encoding.values()], this.uid);
    return {
      model: new LinearEncoderModel({ uid: this.uid, inputCol, outputCol, ...(await fitWithout([])) }),
      transformed,
    };
  }
}

/** Adds a vector of the scores of a linear model that was fitted on all training rows. To it, as to trees, an infinity is the largest value. */
export class LinearEncoderModel extends ColumnModel<{ inputCol: string; outputCol: string } & LinearFunctions> {
  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol, means, interceptVector } = this.params;
    requireVector(fields, inputCol, this.uid, means.length);
    return {
      inputs: [{ name: inputCol, as: 'sparse' }],
      outputs: [denseField(outputCol, interceptVector.length)],
      compute: ({ columns }) => [
        { kind: 'vector', slots: linearScores(this.params, withoutInfinities(columns[0] as SparseColumn)) },
      ],
    };
  }
}
