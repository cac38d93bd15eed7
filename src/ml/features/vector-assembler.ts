import * as z from 'zod';
import { SparseBuilder } from '../../data/column-builders.js';
import {
  carrierKind,
  type ColumnStep,
  type NumberColumn,
  type SparseColumn,
  type VectorColumn,
} from '../../data/columns.js';
import { isNumeric, isSparse, kindOf, requireFields, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { MAX_DENSE_SIZE, columnName, denseField, notNumeric, slotName, sparseField } from '../inputs.js';
import type { ParamsOf } from '../stage.js';
import { handleInvalid, invalidValue } from './handle-invalid.js';

/** The parameters of `VectorAssembler`. */
const schema = z.strictObject({
  inputCols: z.array(columnName).min(1),
  outputCol: columnName.default('features'),
  /** With `keep`, a blank stays a missing value in the vector. */
  handleInvalid,
});

function slotsOf(field: Field): NonNullable<Field['slots']> {
  if (kindOf(field) !== 'vector') return [{ name: field.name, categories: field.labels?.length }];
  return field.slots ?? Array.from({ length: vectorSize(field) }, (_, i) => ({ name: `${field.name}_${i}` }));
}

function assembleSparse(parts: (NumberColumn | SparseColumn)[], rows: number, size: number): SparseColumn {
  const built = new SparseBuilder(size);
  for (let row = 0; row < rows; row++) {
    let start = 0;
    for (const part of parts) {
      if (part.kind === 'number') {
        built.add(start++, part.values[row]);
        continue;
      }
      for (let i = part.offsets[row]; i < part.offsets[row + 1]; i++)
        built.add(start + part.indices[i], part.values[i]);
      start += part.size;
    }
    built.endRow();
  }
  return built.finish();
}

/**
 * Gathers numbers, booleans and vectors into one vector column, which is sparse if any of them is. The default
 * `outputCol` is `features`, which is what learners read. Any other kind of input throws a BraiseError: index text
 * first.
 *
 * @example
 * ```ts
 * import { VectorAssembler, openSession } from 'braise';
 *
 * const session = openSession();
 * const houses = session.fromRows([
 *   { area: 80, rooms: 3, garden: true },
 *   { area: 45, rooms: null, garden: false },
 * ]);
 * await new VectorAssembler({ inputCols: ['area', 'rooms', 'garden'] }).transform(houses).show();
 * await session.close();
 * ```
 */
export class VectorAssembler extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const inputs = requireFields(fields, this.params.inputCols, this.uid);
    const wrong = inputs.find((field) => !isNumeric(field) && kindOf(field) !== 'vector');
    if (wrong) throw notNumeric(wrong, this.uid);
    if (inputs.some(isSparse)) return this.sparseStep(inputs);
    const slots = inputs.flatMap(slotsOf);
    return {
      inputs: inputs.map((field) => ({ name: field.name, as: kindOf(field) === 'vector' ? 'vector' : 'number' })),
      outputs: [denseField(this.params.outputCol, slots.length, slots)],
      compute: ({ columns }) => {
        const values = (columns as (NumberColumn | VectorColumn)[]).flatMap((column) =>
          column.kind === 'vector' ? column.slots : [column.values],
        );
        const blank = this.params.handleInvalid === 'error' ? values.findIndex((slot) => slot.includes(NaN)) : -1;
        if (blank < 0) return [{ kind: 'vector', slots: values }];
        throw invalidValue(this.uid, 'a blank', slots[blank].name);
      },
    };
  }

  private sparseStep(inputs: Field[]): ColumnStep {
    const sizes = inputs.map((field) => (isNumeric(field) ? 1 : vectorSize(field)));
    const size = sizes.includes(0) ? 0 : sizes.reduce((sum, inputSize) => sum + inputSize);
    const slots = size > 0 && size <= MAX_DENSE_SIZE ? inputs.flatMap(slotsOf) : undefined;
    const output = sparseField(this.params.outputCol, size, slots);
    return {
      inputs: inputs.map((field) => ({ name: field.name, as: carrierKind(field) === 'number' ? 'number' : 'sparse' })),
      outputs: [output],
      compute: ({ rows, columns }) => {
        const vector = assembleSparse(columns as (NumberColumn | SparseColumn)[], rows, size);
        const blank = this.params.handleInvalid === 'error' ? vector.values.findIndex(Number.isNaN) : -1;
        if (blank < 0) return [vector];
        throw invalidValue(this.uid, 'a blank', slotName(output, vector.indices[blank]));
      },
    };
  }
}
