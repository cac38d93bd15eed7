import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { numbers, type ColumnStep, type NumberColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, infiniteValues, pairsOf, requireNumeric } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { readNumbers } from '../whole-columns.js';

/** The parameters of `Imputer`. */
const schema = z.strictObject({
  ...columnPairs,
  strategy: z.enum(['mean', 'median', 'mode']).default('mean'),
  /** A value that stands for a blank too. */
  missingValue: z.union([z.number(), z.nan()]).optional(),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

const STRATEGIES: Record<Params['strategy'], (values: Float64Array) => number> = {
  mean: (values) => values.reduce((sum, value) => sum + value, 0) / values.length,
  // As in Spark, a value of the column: the lower of the middle two.
  median: (values) => values.sort()[(values.length - 1) >> 1],
  mode(values) {
    values.sort();
    let mode = values[0];
    let most = 0;
    for (let from = 0, to = 0; from < values.length; from = to) {
      while (values[to] === values[from]) to++;
      if (to - from > most) {
        mode = values[from];
        most = to - from;
      }
    }
    return mode;
  },
};

/** Fills blanks with a column's mean, median or smallest most frequent value. */
export class Imputer extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireNumeric(fields, inputs, this.uid);
    return appendFields(fields, outputs.map(doubleField), this.uid);
  }

  async fit(dataset: DataFrame): Promise<ImputerModel> {
    this.transformSchema(await dataset.schema());
    const { strategy, missingValue } = this.params;
    const { inputs } = pairsOf(this.params, this.uid);
    const surrogates = (await readNumbers(dataset, inputs)).map((all, i) => {
      const values = all.filter((value) => !Number.isNaN(value) && value !== missingValue);
      if (values.length === 0) {
        throw new BraiseError(`${this.uid} has no value of "${inputs[i]}" to learn from. Leave that column out.`);
      }
      const surrogate = STRATEGIES[strategy](values);
      if (!Number.isFinite(surrogate)) throw infiniteValues(this.uid, inputs[i]);
      return surrogate;
    });
    return new ImputerModel({ ...this.params, uid: this.uid, surrogates });
  }
}

/** Fills each input column's blanks with its value in `params.surrogates`. */
export class ImputerModel extends ColumnModel<Params & { surrogates: number[] }> {
  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    const { surrogates, missingValue } = this.params;
    requireNumeric(fields, inputs, this.uid);
    return {
      inputs: inputs.map((name) => ({ name, as: 'number' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) =>
        (columns as NumberColumn[]).map(({ values }, i) =>
          numbers(values.map((value) => (Number.isNaN(value) || value === missingValue ? surrogates[i] : value))),
        ),
    };
  }
}
