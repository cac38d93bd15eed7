import * as z from 'zod';
import { toDense } from '../../data/column-builders.js';
import type { ColumnStep, SparseColumn } from '../../data/columns.js';
import { isSparse, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, requireVector } from '../inputs.js';
import type { ParamsOf } from '../stage.js';

/** The parameters of `Normalizer`. */
const schema = z.strictObject({ ...columnPair, p: z.number().min(1).default(2) });

/** Scales each row's vector to a p-norm of 1. Blanks stay blank and do not count. */
export class Normalizer extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol, p } = this.params;
    const input = requireVector(fields, inputCol, this.uid);
    return {
      inputs: [{ name: inputCol, as: 'sparse' }],
      outputs: [{ ...input, name: outputCol, slots: input.slots?.map(({ name }) => ({ name })) }],
      compute: ({ rows, columns }) => {
        const vector = columns[0] as SparseColumn;
        const { offsets } = vector;
        const values = vector.values.slice();
        for (let row = 0; row < rows; row++) {
          let sum = 0;
          for (let i = offsets[row]; i < offsets[row + 1]; i++) sum += Math.abs(values[i]) ** p || 0;
          const norm = sum ** (1 / p) || 1;
          for (let i = offsets[row]; i < offsets[row + 1]; i++) values[i] /= norm;
        }
        return [isSparse(input) ? { ...vector, values } : toDense({ ...vector, values })];
      },
    };
  }
}
