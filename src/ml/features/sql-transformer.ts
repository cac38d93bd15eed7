import * as z from 'zod';
import type { DataFrame, Session } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { isRowByRow } from '../../data/verbs.js';
import { Transformer, type ParamsOf } from '../stage.js';

/** The parameters of `SQLTransformer`. */
const schema = z.strictObject({
  /** A query in which `__THIS__` is the input. */
  statement: z.string().regex(/__THIS__/i, 'The statement must select from __THIS__'),
});

/** Runs a DuckDB query in which `__THIS__` is the input, such as `select *, a / b as ratio from __THIS__`. */
export class SQLTransformer extends Transformer<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
  }

  /** Judged from the statement's text. A window, a join or a `group by`, for example, makes it false. */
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
