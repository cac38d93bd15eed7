import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import type { ColumnStep, VectorColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, denseField, requireDense } from '../inputs.js';
import { readMoments } from '../moments.js';
import { Estimator, type ParamsOf } from '../stage.js';

/** The parameters of `PCA`. */
const schema = z.strictObject({ ...columnPair, k: z.int().min(1) });
/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

async function scatterMatrix(dataset: DataFrame, name: string, mean: Float64Array): Promise<number[][]> {
  const scatter = Array.from(mean, () => Array.from(mean, () => 0));
  for await (const { rows, columns } of dataset.columnBatches([{ name, as: 'vector' }])) {
    const centred = (columns[0] as VectorColumn).slots.map((values, f) => values.map((value) => value - mean[f] || 0));
    centred.forEach((first, i) => {
      for (let j = 0; j <= i; j++) {
        const second = centred[j];
        let sum = 0;
        for (let row = 0; row < rows; row++) sum += first[row] * second[row];
        scatter[j][i] = scatter[i][j] += sum;
      }
    });
  }
  return scatter;
}

/** Projects vectors on their `k` principal components. As in Spark they are not centred first. A blank counts as the mean. */
export class PCA extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputCol, outputCol, k } = this.params;
    const size = vectorSize(requireDense(fields, inputCol, this.uid));
    if (size > 0 && k > size)
      throw new BraiseError(`${this.uid} has k = ${k}, but "${inputCol}" has only ${size} features. Lower k.`);
    return appendFields(fields, [denseField(outputCol, k)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<PCAModel> {
    const { inputCol, k } = this.params;
    const vector = requireDense(this.transformSchema(await dataset.schema()), inputCol, this.uid);
    const { mean } = await readMoments(dataset, vector, this.uid);
    const { EigenvalueDecomposition } = await import('ml-matrix');
    const { realEigenvalues: variances, eigenvectorMatrix } = new EigenvalueDecomposition(
      await scatterMatrix(dataset, inputCol, mean),
      { assumeSymmetric: true },
    );
    const largest = [...variances.keys()].sort((a, b) => variances[b] - variances[a]).slice(0, k);
    const total = variances.reduce((sum, variance) => sum + variance);
    const pc = largest.map((i) => {
      const component = Float64Array.from(eigenvectorMatrix.getColumn(i));
      // The sign is arbitrary. scikit-learn's choice makes the largest loading positive.
      const sign = Math.sign(component.reduce((most, weight) => (Math.abs(weight) > Math.abs(most) ? weight : most)));
      return component.map((loading) => loading * sign);
    });
    const explainedVariance = largest.map((i) => Math.max(0, variances[i] / total || 0));
    return new PCAModel({ ...this.params, uid: this.uid, pc, explainedVariance, mean });
  }
}

/**
 * Projects vectors on the components in `params.pc`. `params.explainedVariance` has each one's share of the variance.
 */
export class PCAModel extends ColumnModel<
  Params & { pc: Float64Array[]; explainedVariance: number[]; mean: Float64Array }
> {
  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol, pc, mean } = this.params;
    requireDense(fields, inputCol, this.uid, mean.length);
    return {
      inputs: [{ name: inputCol, as: 'vector' }],
      outputs: [denseField(outputCol, pc.length)],
      compute: ({ rows, columns }) => {
        const slots = pc.map((component) => {
          const sums = new Float64Array(rows);
          (columns[0] as VectorColumn).slots.forEach((values, f) => {
            for (let row = 0; row < rows; row++)
              sums[row] += component[f] * (Number.isNaN(values[row]) ? mean[f] : values[row]);
          });
          return sums;
        });
        return [{ kind: 'vector', slots }];
      },
    };
  }
}
