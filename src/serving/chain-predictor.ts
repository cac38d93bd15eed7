// What `model.predict` does where all stages work on typed arrays. It reads values as `model.score` does, without DuckDB.
import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';
import type { Column } from '../data/columns.js';
import type { Row } from '../data/dataframe.js';
import { findField, namesOf, requireFields, type Field } from '../data/field.js';
import { compileChain, readsAsCategory, type ColumnChain } from '../ml/column-chain.js';
import { columnOf } from './cell-columns.js';
import type { TableReader } from './raw-table.js';
import { valueAt, valueIn } from './row-columns.js';

/** Only a key that the model does not know can be a misspelling. */
function lacking(missing: Field[], rows: readonly Row[], known: Field[]): BraiseError {
  const names = [...new Set(namesOf(missing))];
  const unknown = [...new Set(rows.flatMap((row) => Object.keys(row)))].filter((key) => !findField(known, key));
  const what = `${names.length === 1 ? 'column' : 'columns'} ${listNames(names)}`;
  return new BraiseError(`The model needs the ${what}, which the data lacks.${didYouMean(names[0], unknown)}`);
}

export function chainPredictor(chain: ColumnChain, reader: TableReader): (rows: readonly Row[]) => Promise<Row[]> {
  const { fields, outputs } = chain;
  const { reads, run } = compileChain(chain);
  const inputs = requireFields(fields, namesOf(reads), 'The model');
  return async (rows) => {
    const given = inputs.map(({ name }) => rows.map((row) => valueIn(row, name)));
    // As in a file of JSON lines, a row may leave a blank out, but some row must have the column.
    const absent = inputs.filter((_, i) => given[i].every((value) => value === undefined));
    if (absent.length > 0) throw lacking(absent, rows, fields);
    const read: Column[] = [];
    for (const [i, field] of inputs.entries()) {
      const { column, misfit } = await reader.readColumn(field.name, given[i]);
      if (misfit && (misfit.isNested || !readsAsCategory(chain, field.name))) throw misfit.error;
      read.push(columnOf(column, field, reads[i].as));
    }
    const { columns } = run({ rows: rows.length, columns: read });
    return rows.map((row, at) => {
      const scored = { ...row };
      outputs.forEach((field, i) => (scored[field.name] = valueAt(columns[i], field, at)));
      return scored;
    });
  };
}
