import * as z from 'zod';
import { amountIn, hoursIn } from '../../base/amounts.js';
import { shorten } from '../../base/text.js';
import { isMissingWord } from '../../connectors/files/text-types.js';
import { numbers, type ColumnStep, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isNumeric, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, pairsOf } from '../inputs.js';
import { tell } from '../messages.js';
import type { ParamsOf } from '../stage.js';
import { mapText } from '../whole-columns.js';

/** The parameters of `NumberParser`. */
const schema = z.strictObject({
  ...columnPairs,
  /** Reads amounts with this decimal mark, in any style of thousands. Without it, only the likes of `$1,200` and `7%`. */
  decimal: z.enum(['.', ',']).optional(),
  /** With `decimal`: the currency or unit, such as `€` or `kg`. A bare number counts too; another unit does not. */
  unit: z.string().optional(),
  /** Reads times of day and lengths of time, such as `4:30 pm`, as hours. */
  hours: z.boolean().optional(),
});

type Params = z.output<typeof schema>;

/** Reads `12.5`, `$1,200` or `7%`. Anything else is NaN. */
function plainNumberIn(text: string): number {
  const found = /^\s*([+-]?)[$€£]?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)\s*%?\s*$/i.exec(text);
  return found ? Number(found[1] + found[2].replaceAll(',', '')) : NaN;
}

/** @internal How text spells numbers. */
export type Spelling = Pick<Params, 'decimal' | 'unit' | 'hours'>;

/** @internal NaN for text that is not so spelled. */
export function numberReader({ decimal, unit = '', hours }: Spelling): (text: string) => number {
  if (hours) return hoursIn;
  if (!decimal) return plainNumberIn;
  const units = ['', unit, amountIn(`1 ${unit}`, decimal)?.unit];
  return (text) => {
    const amount = amountIn(text, decimal);
    return amount && units.includes(amount.unit) ? amount.value : NaN;
  };
}

/** Reads numbers from text. What is not a number becomes a blank. */
export class NumberParser extends ColumnModel<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transform(dataset: DataFrame): DataFrame {
    const { decimal, unit, hours } = this.params;
    const like = hours ? 'a time such as 16:30' : `a number such as ${`1234${decimal ?? '.'}5 ${unit ?? ''}`.trim()}`;
    const told = new Set<string>();
    const onUnread = (column: string, text: string): void => {
      if (told.has(column) || isMissingWord(text)) return;
      told.add(column);
      tell(
        dataset.session,
        'warning',
        `In the column "${column}", "${shorten(text, 40)}" counts as blank, as does all that is not ${like}. Mend it if its value is known.`,
      );
    };
    return dataset.withStep(this.uid, (fields) => this.step(fields, decimal || hours ? onUnread : undefined));
  }

  /** @internal */
  step(fields: Field[], onUnread?: (column: string, text: string) => void): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    // A column that has become numbers would spell them with a decimal point.
    const isReady = requireFields(fields, inputs, this.uid).map((field) => this.params.decimal && isNumeric(field));
    const read = numberReader(this.params);
    const parse = (column: TextColumn, name: string): Float64Array =>
      mapText(column, (text) => {
        const value = read(text);
        if (Number.isNaN(value)) onUnread?.(name, text);
        return value;
      });
    return {
      inputs: inputs.map((name, i) => ({ name, as: isReady[i] ? 'number' : 'text' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) =>
        columns.map((column, i) => (column.kind === 'text' ? numbers(parse(column, inputs[i])) : column)),
    };
  }
}
