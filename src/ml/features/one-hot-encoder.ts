import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { SparseBuilder } from '../../data/column-builders.js';
import type { ColumnStep, NumberColumn, SparseColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { MAX_DENSE_SIZE, columnPairs, pairsOf, requireNumeric, sparseField } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { readNumbers } from '../whole-columns.js';
import { handleInvalid, invalidValue } from './handle-invalid.js';

const MAX_CATEGORIES = 2 ** 24;

/** The parameters of `OneHotEncoder`. */
const schema = z.strictObject({
  ...columnPairs,
  dropLast: z.boolean().default(true),
  /** With `keep`, blanks and unseen indices are one more category, which is the one that `dropLast` drops. */
  handleInvalid,
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

/** Turns category indices into sparse vectors with a single 1. */
export class OneHotEncoder extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireNumeric(fields, inputs, this.uid);
    return appendFields(
      fields,
      outputs.map((name) => sparseField(name, 0)),
      this.uid,
    );
  }

  private async countCategories(dataset: DataFrame, name: string): Promise<number> {
    let count = 1;
    for (const index of (await readNumbers(dataset, [name]))[0]) {
      if (Number.isNaN(index)) continue;
      if (!Number.isInteger(index) || index < 0 || index >= MAX_CATEGORIES) {
        throw new BraiseError(
          `${this.uid} needs category indices, but "${name}" holds ${index}. Index it with a StringIndexer.`,
        );
      }
      count = Math.max(count, index + 1);
    }
    return count;
  }

  async fit(dataset: DataFrame): Promise<OneHotEncoderModel> {
    const fields = await dataset.schema();
    this.transformSchema(fields);
    const categorySizes: number[] = [];
    for (const { name, labels } of requireNumeric(fields, pairsOf(this.params, this.uid).inputs, this.uid)) {
      categorySizes.push(labels?.length ?? (await this.countCategories(dataset, name)));
    }
    return new OneHotEncoderModel({ ...this.params, uid: this.uid, categorySizes });
  }
}

/**
 * Encodes indices with the number of categories that each column had in training. A blank or an unseen index throws
 * only where `handleInvalid` is `error`; the default is `keep`.
 */
export class OneHotEncoderModel extends ColumnModel<Params & { categorySizes: number[] }> {
  /** @internal The size of each output. */
  get sizes(): number[] {
    const { categorySizes, handleInvalid, dropLast } = this.params;
    return categorySizes.map((count) => Math.max(1, count + Number(handleInvalid === 'keep') - Number(dropLast)));
  }

  private encode(indices: Float64Array, categories: number, size: number, name: string): SparseColumn {
    const built = new SparseBuilder(size);
    for (const index of indices) {
      const valid = Number.isInteger(index) && index >= 0 && index < categories;
      if (!valid && this.params.handleInvalid === 'error') {
        const what = Number.isNaN(index) ? 'a blank' : `the unseen index ${index}`;
        throw invalidValue(this.uid, what, name);
      }
      const position = valid ? index : categories;
      if (position < size) built.add(position, 1);
      built.endRow();
    }
    return built.finish();
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    const { sizes } = this;
    const slots = requireNumeric(fields, inputs, this.uid).map(({ name, labels }, i) =>
      sizes[i] > MAX_DENSE_SIZE
        ? undefined
        : Array.from({ length: sizes[i] }, (_, index) => ({ name: `${name}=${labels?.[index] ?? index}` })),
    );
    return {
      inputs: inputs.map((name) => ({ name, as: 'number' })),
      outputs: outputs.map((name, i) => sparseField(name, sizes[i], slots[i])),
      compute: ({ columns }) =>
        (columns as NumberColumn[]).map(({ values }, i) =>
          this.encode(values, this.params.categorySizes[i], sizes[i], inputs[i]),
        ),
    };
  }
}
