import * as z from 'zod';
import { numbers, type ColumnStep, type TextColumn } from '../../data/columns.js';
import { requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, pairsOf } from '../inputs.js';
import type { ParamsOf } from '../stage.js';
import { mapText } from '../whole-columns.js';

/** The parameters of `NumberParser`. */
const schema = z.strictObject(columnPairs);

/** Reads `12.5`, `$1,200` or `7%`. Anything else is NaN. */
export function numberIn(text: string): number {
  const found = /^\s*([+-]?)[$€£]?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)\s*%?\s*$/i.exec(text);
  return found ? Number(found[1] + found[2].replaceAll(',', '')) : NaN;
}

/** Reads numbers from text. What is not a number becomes a blank. */
export class NumberParser extends ColumnModel<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireFields(fields, inputs, this.uid);
    return {
      inputs: inputs.map((name) => ({ name, as: 'text' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) => columns.map((column) => numbers(mapText(column as TextColumn, numberIn))),
    };
  }
}
