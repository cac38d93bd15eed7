import type { ColumnStep } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { appendFields, type Field } from '../data/field.js';
import { Model } from './stage.js';

/** A stage that adds columns by working on typed arrays, and so needs no DuckDB to predict. */
export abstract class ColumnModel<Params extends object = object> extends Model<Params> {
  /** @internal Checks the input columns, and gives the computation for them. */
  abstract step(fields: Field[]): ColumnStep;

  override transformSchema(fields: Field[]): Field[] {
    return appendFields(fields, this.step(fields).outputs, this.uid);
  }

  transform(dataset: DataFrame): DataFrame {
    return dataset.withStep(this.uid, (fields) => this.step(fields));
  }
}
