import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import type { ColumnStep, NumberColumn } from '../../data/columns.js';
import type { Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, requireNumeric } from '../inputs.js';
import type { ParamsOf } from '../stage.js';

/** The parameters of `IndexToString`. */
const schema = z.strictObject({
  ...columnPair,
  /** The default is the list that a StringIndexer left on the input column. */
  labels: z.array(z.string()).optional(),
});

/** Turns category indices back into text. An index without a category gives a blank. */
export class IndexToString extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    // Before its indexer is fitted, the input has no categories yet.
    const unfitted = fields.map((field) => ({ labels: [], ...field }));
    return [...fields, super.transformSchema(unfitted)[fields.length]];
  }

  /** @internal The text for each index of the `input` column. */
  labelsOf(input: Field): string[] {
    const labels = this.params.labels ?? input.labels;
    if (labels) return labels;
    throw new BraiseError(`${this.uid} does not know the categories of "${this.params.inputCol}". Give it labels.`);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputCol, outputCol } = this.params;
    const [input] = requireNumeric(fields, [inputCol], this.uid);
    const labels = this.labelsOf(input);
    return {
      inputs: [{ name: inputCol, as: 'number' }],
      outputs: [{ name: outputCol, type: 'VARCHAR' }],
      compute: ({ columns }) => {
        const codes = Int32Array.from((columns[0] as NumberColumn).values, (i) => (labels[i] === undefined ? -1 : i));
        return [{ kind: 'text', codes, labels }];
      },
    };
  }
}
