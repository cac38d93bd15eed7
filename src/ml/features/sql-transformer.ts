import * as z from 'zod';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import type { Session } from '../../data/session.js';
import { isRowByRow } from '../../data/verbs.js';
import { Transformer, type ParamsOf } from '../stage.js';

const schema = z.strictObject({
  /** A query in which `__THIS__` is the input. */
  statement: z.string().regex(/__THIS__/i, 'The statement must select from __THIS__'),
});

export class SQLTransformer extends Transformer<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  override get rowByRow(): boolean {
    return isRowByRow(this.params.statement);
  }

  override transformSchema(fields: Field[], session: Session): Promise<Field[]> {
    return this.transform(session.empty(fields)).schema();
  }

  transform(dataset: DataFrame): DataFrame {
    return dataset.session.sql(this.params.statement, { __THIS__: dataset });
  }
}
