import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import type { ColumnStep, NumberColumn, VectorColumn } from '../../data/columns.js';
import { isNumeric, kindOf, requireFields, vectorSize, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnName, notNumeric } from '../inputs.js';
import type { ParamsOf } from '../stage.js';

const schema = z.strictObject({
  inputCols: z.array(columnName).min(1),
  outputCol: columnName.default('features'),
  /** With `keep`, a blank stays a missing value in the vector. */
  handleInvalid: z.enum(['keep', 'error']).default('keep'),
});

function slotsOf(field: Field): NonNullable<Field['slots']> {
  if (kindOf(field) !== 'vector') return [{ name: field.name, categories: field.labels?.length }];
  return field.slots ?? Array.from({ length: vectorSize(field) }, (_, i) => ({ name: `${field.name}_${i}` }));
}

/** Gathers numbers, booleans and vectors into one vector column. */
export class VectorAssembler extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const inputs = requireFields(fields, this.params.inputCols, this.uid);
    const wrong = inputs.find((field) => !isNumeric(field) && kindOf(field) !== 'vector');
    if (wrong) throw notNumeric(wrong, this.uid);
    const slots = inputs.flatMap(slotsOf);
    return {
      inputs: inputs.map((field) => ({ name: field.name, as: kindOf(field) === 'vector' ? 'vector' : 'number' })),
      outputs: [{ name: this.params.outputCol, type: `DOUBLE[${slots.length}]`, slots }],
      compute: ({ columns }) => {
        const values = (columns as (NumberColumn | VectorColumn)[]).flatMap((column) =>
          column.kind === 'vector' ? column.slots : [column.values],
        );
        const blank = this.params.handleInvalid === 'error' ? values.findIndex((slot) => slot.includes(NaN)) : -1;
        if (blank < 0) return [{ kind: 'vector', slots: values }];
        throw new BraiseError(
          `${this.uid} met a blank in "${slots[blank].name}". Set handleInvalid to "keep" to accept it.`,
        );
      },
    };
  }
}
