import * as z from 'zod';
import { amountIn, hoursIn, type DecimalMark } from '../../base/amounts.js';
import { BraiseError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { isMissingWord } from '../../connectors/files/text-types.js';
import { numbers, type ColumnStep } from '../../data/columns.js';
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
  /** With `decimal`: the least and largest sizes to expect. `39,690` takes the other mark if only that brings it near them. */
  range: z.tuple([z.number(), z.number()]).optional(),
  /** Reads times of day and lengths of time, such as `4:30 pm`, as hours. */
  hours: z.boolean().optional(),
});

type Params = z.output<typeof schema>;

/** Each kind of warning is given once for a column. */
type Warn = (column: string, kind: 'mark' | 'blank', what: string) => void;

function onceEach(say: (message: string) => void): Warn {
  const told = new Set<string>();
  return (column, kind, what) => {
    if (!told.has(kind + column)) say(`In the column "${column}", ${what}`);
    told.add(kind + column);
  };
}

/** Reads `12.5`, `$1,200` or `7%`. Anything else is NaN. */
function plainNumberIn(text: string): number {
  const found = /^\s*([+-]?)[$€£]?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)\s*%?\s*$/i.exec(text);
  return found ? Number(found[1] + found[2].replaceAll(',', '')) : NaN;
}

/** @internal How text spells numbers. */
export type Spelling = Pick<Params, 'decimal' | 'unit' | 'range' | 'hours'>;

/** @internal A value this many times outside the range may have been written with the other decimal mark. */
export const FAR = 10;

/** @internal NaN for text that is not so spelled. `onOtherMark` hears of a doubtful value that was read with the other mark. */
export function numberReader(
  { decimal, unit = '', range, hours }: Spelling,
  onOtherMark?: (text: string, value: number) => void,
): (text: string) => number {
  if (hours) return hoursIn;
  if (!decimal) return plainNumberIn;
  const units = ['', unit, amountIn(`1 ${unit}`, decimal)?.unit];
  const read = (text: string, mark: DecimalMark): number => {
    const amount = amountIn(text, mark);
    return amount && units.includes(amount.unit) ? amount.value : NaN;
  };
  const isNear = (value: number): boolean =>
    !range || (Math.abs(value) >= range[0] / FAR && Math.abs(value) <= range[1] * FAR);
  return (text) => {
    const asTrained = read(text, decimal);
    if (!Number.isNaN(asTrained) && isNear(asTrained)) return asTrained;
    const other = read(text, decimal === '.' ? ',' : '.');
    if (Number.isNaN(asTrained)) return other;
    if (Number.isNaN(other) || !isNear(other)) return asTrained;
    onOtherMark?.(text, other);
    return other;
  };
}

/** Reads numbers from text. What is not a number becomes a blank. */
export class NumberParser extends ColumnModel<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transform(dataset: DataFrame): DataFrame {
    const warn = onceEach((message) => tell(dataset.session, 'warning', message));
    return dataset.withStep(this.uid, (fields) => this.step(fields, warn));
  }

  /**
   * @internal What a run would warn of, where `textsIn` gives a column's values.
   * @throws BraiseError for an amount in another unit, whose value is known and so is no blank.
   */
  checkAmounts(textsIn: (column: string) => string[]): string[] {
    const warnings: string[] = [];
    const warn = onceEach((message) => warnings.push(message));
    for (const name of pairsOf(this.params, this.uid).inputs) {
      const parse = this.parserOf(name, warn);
      const blanks = textsIn(name).filter((text) => Number.isNaN(parse(text)));
      const other = this.params.decimal && blanks.find((text) => amountIn(text, '.') ?? amountIn(text, ','));
      if (!other) continue;
      const wanted = this.params.unit ? `an amount in ${this.params.unit}` : 'a number without a unit';
      throw new BraiseError(
        `The column "${name}" has "${shorten(other, 40)}", where the model needs ${wanted}. Convert it, or give null for a blank.`,
      );
    }
    return warnings;
  }

  private parserOf(name: string, warn?: Warn): (text: string) => number {
    const { decimal, unit = '', hours } = this.params;
    if (!decimal && !hours) return plainNumberIn;
    const like = hours ? 'a time such as 16:30' : `a number such as ${`1234${decimal ?? '.'}5 ${unit}`.trim()}`;
    const read = numberReader(this.params, (text, value) =>
      warn?.(
        name,
        'mark',
        `"${text}" is read as ${value}. With the decimal mark of training, it would be far from all values there.`,
      ),
    );
    return (text) => {
      const value = read(text);
      if (Number.isNaN(value) && !isMissingWord(text))
        warn?.(
          name,
          'blank',
          `"${shorten(text, 40)}" counts as blank, as does all that is not ${like}. Mend it if its value is known.`,
        );
      return value;
    };
  }

  /** @internal */
  step(fields: Field[], warn?: Warn): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    // A column that has become numbers would spell them with a decimal point.
    const isReady = requireFields(fields, inputs, this.uid).map((field) => this.params.decimal && isNumeric(field));
    return {
      inputs: inputs.map((name, i) => ({ name, as: isReady[i] ? 'number' : 'text' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) =>
        columns.map((column, i) =>
          column.kind === 'text' ? numbers(mapText(column, this.parserOf(inputs[i], warn))) : column,
        ),
    };
  }
}
