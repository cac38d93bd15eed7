import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { numbers, type ColumnStep, type NumberColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, pairsOf, requireNumeric } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { readNumbers } from '../whole-columns.js';
import { handleInvalid, invalidValue } from './handle-invalid.js';

const splitList = z
  .array(z.union([z.number(), z.literal([Infinity, -Infinity])]))
  .min(2)
  .refine(
    (splits) => splits.every((split, i) => i === 0 || split > splits[i - 1]),
    'Each must be above the one before',
  );

/** The parameters of `Bucketizer`. Give `splits` for all input columns, or `splitsArray` with a list for each. */
const bucketSchema = z.strictObject({
  ...columnPairs,
  splits: splitList.optional(),
  splitsArray: z.array(splitList).optional(),
  /** With `keep`, blanks get a bucket of their own after the last. */
  handleInvalid,
});

/** Numbers ranges of values. A bucket includes its lower split, and the last one its upper split too. */
export class Bucketizer extends ColumnModel<z.output<typeof bucketSchema>> {
  /** @internal The splits of each input column. */
  readonly splitsArray: number[][];

  constructor(params: ParamsOf<typeof bucketSchema>) {
    super(params, bucketSchema);
    const { splits, splitsArray } = this.params;
    const { inputs } = pairsOf(this.params, this.uid);
    this.splitsArray = splitsArray ?? (splits ? inputs.map(() => splits) : []);
    if (this.splitsArray.length !== inputs.length) {
      throw new BraiseError(`${this.uid} needs splits, or a splitsArray with a list for each input column.`);
    }
  }

  private bucketOf(value: number, splits: number[], name: string): number {
    const last = splits.length - 1;
    if (Number.isNaN(value)) {
      if (this.params.handleInvalid === 'keep') return last;
      throw invalidValue(this.uid, 'a blank', name);
    }
    if (value < splits[0] || value > splits[last]) {
      throw new BraiseError(
        `${this.uid} met ${value} in "${name}", outside its splits. Start them with -Infinity and end them with Infinity.`,
      );
    }
    let low = 0;
    let high = last;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (value < splits[middle]) high = middle;
      else low = middle;
    }
    return low;
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireNumeric(fields, inputs, this.uid);
    return {
      inputs: inputs.map((name) => ({ name, as: 'number' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) =>
        (columns as NumberColumn[]).map(({ values }, i) =>
          numbers(values.map((value) => this.bucketOf(value, this.splitsArray[i], inputs[i]))),
        ),
    };
  }
}

/** The parameters of `QuantileDiscretizer`. */
const quantileSchema = z.strictObject({ ...columnPairs, numBuckets: z.int().min(2).default(2), handleInvalid });

/** Fits a Bucketizer to a column's exact quantiles. Repeated values can leave fewer buckets than were asked for. */
export class QuantileDiscretizer extends Estimator<z.output<typeof quantileSchema>> {
  constructor(params: ParamsOf<typeof quantileSchema>) {
    super(params, quantileSchema);
    pairsOf(this.params, this.uid);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireNumeric(fields, inputs, this.uid);
    return appendFields(fields, outputs.map(doubleField), this.uid);
  }

  async fit(dataset: DataFrame): Promise<Bucketizer> {
    this.transformSchema(await dataset.schema());
    const { numBuckets, ...shared } = this.params;
    const splitsArray = (await readNumbers(dataset, pairsOf(this.params, this.uid).inputs)).map((all) => {
      const sorted = all.filter((value) => !Number.isNaN(value)).sort();
      const inner = Array.from(
        { length: numBuckets - 1 },
        (_, i) => sorted[Math.ceil(((i + 1) * sorted.length) / numBuckets) - 1],
      );
      return [-Infinity, ...new Set(inner.filter(Number.isFinite)), Infinity];
    });
    return new Bucketizer({ ...shared, uid: this.uid, splitsArray });
  }
}
