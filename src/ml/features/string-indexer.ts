import * as z from 'zod';
import { once } from '../../base/once.js';
import { compareText, shorten } from '../../base/text.js';
import { numbers, type ColumnStep, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, pairsOf } from '../inputs.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { positionsOf } from '../whole-columns.js';
import { handleInvalid, invalidValue } from './handle-invalid.js';

/** The parameters of `StringIndexer`. */
const schema = z.strictObject({
  ...columnPairs,
  /** With `keep`, blanks and unseen categories share the index after the last category's. */
  handleInvalid,
  stringOrderType: z.enum(['frequencyDesc', 'frequencyAsc', 'alphabetDesc', 'alphabetAsc']).default('frequencyDesc'),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;
type Counted = [label: string, count: number];

const ORDERS: Record<Params['stringOrderType'], (a: Counted, b: Counted) => number> = {
  frequencyDesc: (a, b) => b[1] - a[1] || compareText(a[0], b[0]),
  frequencyAsc: (a, b) => a[1] - b[1] || compareText(a[0], b[0]),
  alphabetDesc: (a, b) => compareText(b[0], a[0]),
  alphabetAsc: (a, b) => compareText(a[0], b[0]),
};

function addCounts(totals: Map<string, number>, { codes, labels }: TextColumn): void {
  const counts = new Int32Array(labels.length + 1);
  for (let row = 0; row < codes.length; row++) counts[codes[row] + 1]++;
  labels.forEach((label, code) => totals.set(label, (totals.get(label) ?? 0) + counts[code + 1]));
}

/** Numbers the categories of a column, the most frequent first. */
export class StringIndexer extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireFields(fields, inputs, this.uid);
    return appendFields(fields, outputs.map(doubleField), this.uid);
  }

  async fit(dataset: DataFrame): Promise<StringIndexerModel> {
    this.transformSchema(await dataset.schema());
    const { inputs } = pairsOf(this.params, this.uid);
    const totals = inputs.map(() => new Map<string, number>());
    for await (const { columns } of dataset.columnBatches(inputs.map((name) => ({ name, as: 'text' })))) {
      columns.forEach((column, i) => addCounts(totals[i], column as TextColumn));
    }
    const order = ORDERS[this.params.stringOrderType];
    const labelsArray = totals.map((counts) => [...counts].sort(order).map(([label]) => label));
    return new StringIndexerModel({ ...this.params, uid: this.uid, labelsArray });
  }
}

/**
 * Gives each category its position in that column's list in `params.labelsArray`. A blank or an unseen category throws
 * only where `handleInvalid` is `error`; the default is `keep`.
 */
export class StringIndexerModel extends ColumnModel<Params & { labelsArray: string[][] }> {
  private readonly indexes = once(() => this.params.labelsArray.map(positionsOf));

  /** @internal Each input column, with the categories that it had in training. */
  categories(): [string, ReadonlyMap<string, number>][] {
    return pairsOf(this.params, this.uid).inputs.map((name, i) => [name, this.indexes()[i]]);
  }

  private index({ codes, labels }: TextColumn, known: Map<string, number>, name: string): Float64Array {
    const indexOfCode = new Float64Array(labels.length + 1).fill(known.size);
    labels.forEach((label, code) => (indexOfCode[code + 1] = known.get(label) ?? known.size));
    const values = new Float64Array(codes.length);
    for (let row = 0; row < codes.length; row++) values[row] = indexOfCode[codes[row] + 1];
    const invalid = this.params.handleInvalid === 'error' ? values.indexOf(known.size) : -1;
    if (invalid < 0) return values;
    const what = codes[invalid] < 0 ? 'a blank' : `the unseen category "${shorten(labels[codes[invalid]], 80)}"`;
    throw invalidValue(this.uid, what, name);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireFields(fields, inputs, this.uid);
    return {
      inputs: inputs.map((name) => ({ name, as: 'text' })),
      outputs: outputs.map((name, i) => ({ name, type: 'DOUBLE', labels: this.params.labelsArray[i] })),
      compute: ({ columns }) =>
        columns.map((column, i) => numbers(this.index(column as TextColumn, this.indexes()[i], inputs[i]))),
    };
  }
}
