import * as z from 'zod';
import type { ColumnStep, SparseColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { readLabels } from '../examples.js';
import { foldsOf } from '../folds.js';
import { columnName, columnPair, denseField, requireNumeric, requireVector, sparseField } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { concat, withNumbers } from '../whole-columns.js';
import { blockOf, designOf, linearScores, withoutInfinities, type LinearFunctions } from './design.js';
import { solveLeastSquares, solveLogistic } from './solvers.js';

/** The parameters of `LinearEncoder`. */
const schema = z.strictObject({
  ...columnPair,
  labelCol: columnName.default('label'),
  targetType: z.enum(['continuous', 'classes']).default('continuous'),
  /** The L2 penalty, against the sum of all rows' losses. The default suits vectors of length 1. */
  penalty: z.number().positive().optional(),
  /** Scales each feature to a deviation of 1 first. */
  standardization: z.boolean().default(false),
  numFolds: z.int().min(2).default(5),
  seed: z.int().default(0),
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
    const { inputCol, outputCol, labelCol, targetType } = this.params;
    requireVector(fields, inputCol, this.uid);
    (targetType === 'classes' ? requireFields : requireNumeric)(fields, [labelCol], `${this.uid}'s labelCol`);
    // The size is not known until the classes are.
    return appendFields(fields, [sparseField(outputCol, 0)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<LinearEncoderModel> {
    return (await this.fitTransform(dataset)).model;
  }

  /** @internal */
  override async fitTransform(dataset: DataFrame): Promise<{ model: LinearEncoderModel; transformed: DataFrame }> {
    const { inputCol, outputCol, labelCol, targetType, standardization, numFolds, seed } = this.params;
    const field = requireVector(this.transformSchema(await dataset.schema()), inputCol, this.uid);
    const { labels, classes } = await readLabels(dataset, labelCol, targetType === 'classes', this.uid);
    const penalty = this.params.penalty ?? (classes ? 0.1 : 1);
    const outputs = classes && classes.length > 2 ? classes.length : 1;
    const batches: { vector: SparseColumn; first: number; rows: number }[] = [];
    let first = 0;
    for await (const { rows, columns } of dataset.columnBatches([{ name: inputCol, as: 'sparse' }])) {
      batches.push({ vector: withoutInfinities(columns[0] as SparseColumn), first, rows });
      first += rows;
    }

    const folds = await foldsOf(dataset, labels.length, { folds: numFolds }, seed);
    const fitWithout = async (fold: number): Promise<LinearFunctions> => {
      const counts = (row: number): boolean => !Number.isNaN(labels[row]) && folds.ofRow[row] !== fold;
      if (!labels.some((_, row) => counts(row))) return fitWithout(-1);
      const blocks = batches.map(({ vector, first, rows }) =>
        blockOf(vector, labels.subarray(first, first + rows), undefined, (row) => counts(first + row)),
      );
      const design = designOf(blocks, field, true, this.uid, standardization);
      const settings = {
        regParam: penalty / design.weight,
        elasticNetParam: 0,
        fitIntercept: true,
        standardization: true,
        // An iteration takes time for each class, and the last ones change little.
        maxIter: outputs > 10 ? 20 : 60,
        tol: 1e-5,
      };
      const done = fold < 0 ? folds.count : fold;
      const progress = (fraction: number): void => dataset.session.progress((done + fraction) / (folds.count + 1));
      const hooks = { signal: dataset.session.signal, progress };
      return classes
        ? solveLogistic(design, outputs, settings, hooks)
        : solveLeastSquares(design, settings, hooks, 'plain');
    };
    const outOfFold = Array.from({ length: outputs }, () => new Float64Array(labels.length));
    for (let fold = 0; fold < folds.count; fold++) {
      const fitted = await fitWithout(fold);
      const parts = batches.map(({ vector }) => linearScores(fitted, vector));
      outOfFold.forEach((outputScores, output) => {
        const scores = concat(
          Float64Array,
          parts.map((part) => part[output]),
        );
        for (let row = 0; row < outputScores.length; row++)
          if (folds.ofRow[row] === fold) outputScores[row] = scores[row];
      });
    }
    return {
      model: new LinearEncoderModel({ uid: this.uid, inputCol, outputCol, ...(await fitWithout(-1)) }),
      transformed: withNumbers(dataset, [denseField(outputCol, outputs)], [outOfFold], this.uid),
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
