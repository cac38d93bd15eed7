import * as z from 'zod';
import { SparseBuilder } from '../../data/column-builders.js';
import type { ColumnStep, SparseColumn, VectorColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, isSparse, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, denseField, requireDense, requireVector, sparseField } from '../inputs.js';
import { readMoments } from '../moments.js';
import { Estimator, type ParamsOf } from '../stage.js';

/** Each position becomes `(value - centre) × factor + shift`. Without a centre, a sparse vector stays sparse. */
export interface Rescaling {
  factor: Float64Array;
  centre?: Float64Array;
  shift?: Float64Array;
}

/** The vector column to rescale, and the column to add. */
type Columns = { inputCol: string; outputCol: string };

function rescaledField(
  fields: Field[],
  { inputCol, outputCol }: Columns,
  who: string,
  centred: boolean,
  size?: number,
): Field {
  const input = (centred ? requireDense : requireVector)(fields, inputCol, who, size);
  const slots = input.slots?.map(({ name }) => ({ name }));
  const sparse = (isSparse(input) && !centred) || vectorSize(input) === 0;
  return (sparse ? sparseField : denseField)(outputCol, vectorSize(input), slots);
}

/** A factor of 0 takes a position out. */
function scaledSparse({ size, offsets, indices, values }: SparseColumn, factor: Float64Array): SparseColumn {
  const built = new SparseBuilder(size);
  for (let row = 0; row < offsets.length - 1; row++) {
    for (let i = offsets[row]; i < offsets[row + 1]; i++) built.add(indices[i], values[i] * factor[indices[i]]);
    built.endRow();
  }
  return built.finish();
}

/** A model that scales and shifts each position of a vector by amounts that it learned. */
export abstract class RescalingModel<Params extends Columns = Columns> extends ColumnModel<Params> {
  /** @internal */
  abstract rescaling(): Rescaling;

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { factor, centre, shift } = this.rescaling();
    const output = rescaledField(fields, this.params, this.uid, centre !== undefined, factor.length);
    return {
      inputs: [{ name: this.params.inputCol, as: isSparse(output) ? 'sparse' : 'vector' }],
      outputs: [output],
      compute: ({ columns }) => {
        const input = columns[0] as SparseColumn | VectorColumn;
        if (input.kind === 'sparse') return [scaledSparse(input, factor)];
        const slots = input.slots.map((values, f) =>
          values.map((value) => (value - (centre?.[f] ?? 0)) * factor[f] + (shift?.[f] ?? 0)),
        );
        return [{ kind: 'vector', slots }];
      },
    };
  }
}

/** The parameters of `StandardScaler`. */
const standardSchema = z.strictObject({
  ...columnPair,
  withMean: z.boolean().default(false),
  withStd: z.boolean().default(true),
});
/** By default vectors are scaled but not centred, so sparse ones stay sparse. */
type StandardParams = z.output<typeof standardSchema>;

/** Divides each position by its sample standard deviation. Blanks stay blank, and a constant becomes 0. */
export class StandardScaler extends Estimator<StandardParams> {
  constructor(params: ParamsOf<typeof standardSchema>) {
    super(params, standardSchema);
  }

  override transformSchema(fields: Field[]): Field[] {
    return appendFields(fields, [rescaledField(fields, this.params, this.uid, this.params.withMean)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<StandardScalerModel> {
    const vector = requireVector(this.transformSchema(await dataset.schema()), this.params.inputCol, this.uid);
    const { mean, squares, weight } = await readMoments(dataset, vector, this.uid);
    const std = squares.map((sum, f) => (weight[f] > 1 ? Math.sqrt(sum / (weight[f] - 1)) : 0));
    return new StandardScalerModel({ ...this.params, uid: this.uid, mean, std });
  }
}

/** Standardises vectors by the training rows' `params.mean` and `params.std`. */
export class StandardScalerModel extends RescalingModel<StandardParams & { mean: Float64Array; std: Float64Array }> {
  /** @internal */
  rescaling(): Rescaling {
    const { mean, std, withMean, withStd } = this.params;
    const factor = std.map((deviation) => {
      if (!withStd) return 1;
      return deviation > 0 ? 1 / deviation : 0;
    });
    return { factor, centre: withMean ? mean : undefined };
  }
}

/** The parameters of `MinMaxScaler`. */
const rangeSchema = z
  .strictObject({ ...columnPair, min: z.number().default(0), max: z.number().default(1) })
  .refine(({ min, max }) => min < max, 'min must be below max');
/** The default range is 0 to 1. */
type RangeParams = z.output<typeof rangeSchema>;

/** Maps each position's range onto `min` to `max`. Blanks stay blank, and a constant lands in the middle. */
export class MinMaxScaler extends Estimator<RangeParams> {
  constructor(params: ParamsOf<typeof rangeSchema>) {
    super(params, rangeSchema);
  }

  override transformSchema(fields: Field[]): Field[] {
    return appendFields(fields, [rescaledField(fields, this.params, this.uid, true)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<MinMaxScalerModel> {
    const vector = requireVector(this.transformSchema(await dataset.schema()), this.params.inputCol, this.uid);
    const { min, max } = await readMoments(dataset, vector, this.uid);
    return new MinMaxScalerModel({ ...this.params, uid: this.uid, originalMin: min, originalMax: max });
  }
}

/** Rescales vectors by the training rows' range. A value outside that range is not clipped. */
export class MinMaxScalerModel extends RescalingModel<
  RangeParams & { originalMin: Float64Array; originalMax: Float64Array }
> {
  /** @internal */
  rescaling(): Rescaling {
    const { min, max, originalMin, originalMax } = this.params;
    const ranges = originalMax.map((high, f) => high - originalMin[f]);
    return {
      centre: originalMin.map((low, f) => (ranges[f] > 0 ? low : 0)),
      factor: ranges.map((range) => (range > 0 ? (max - min) / range : 0)),
      shift: ranges.map((range) => (range > 0 ? min : (min + max) / 2)),
    };
  }
}
