import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';
import type { Row, Session } from '../data/dataframe.js';
import { findField, kindOf, namesOf, requireFields, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { compileChain, type ColumnChain } from '../ml/column-chain.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { columnOf, valueAt, valueIn } from './row-columns.js';
import { asNumber, asText } from './values.js';

export type RowPredictor = (rows: readonly Row[]) => Row[] | Promise<Row[]>;

/** Only a key that the model does not know can be a misspelling. */
function lacking(missing: Field[], rows: readonly Row[], known: Field[]): BraiseError {
  const names = [...new Set(namesOf(missing))];
  const unknown = [...new Set(rows.flatMap((row) => Object.keys(row)))].filter((key) => !findField(known, key));
  const what = `${names.length === 1 ? 'column' : 'columns'} ${listNames(names)}`;
  return new BraiseError(`The model needs the ${what}, which the data lacks.${didYouMean(names[0], unknown)}`);
}

/** Built-in stages, on typed arrays alone. */
export function chainPredictor(chain: ColumnChain): RowPredictor {
  const { fields, outputs } = chain;
  const { reads, run } = compileChain(chain);
  const inputs = requireFields(fields, namesOf(reads), 'The model');
  return (rows) => {
    const values = inputs.map(({ name }) => rows.map((row) => valueIn(row, name)));
    // As in a file of JSON lines, a row may leave a blank out, but some row must have the column.
    if (values.some((own) => own.every((value) => value === undefined))) {
      throw lacking(
        inputs.filter((_, i) => values[i].every((value) => value === undefined)),
        rows,
        fields,
      );
    }
    const { columns } = run({
      rows: rows.length,
      columns: reads.map(({ as }, i) => columnOf(values[i], inputs[i], as)),
    });
    return rows.map((row, at) => {
      const scored = { ...row };
      outputs.forEach((field, i) => (scored[field.name] = valueAt(columns[i], field, at)));
      return scored;
    });
  };
}

/** What to hand DuckDB for a value, so that a cast gives the column's type in training. */
function carried(value: unknown, field: Field | undefined): unknown {
  if (!field || kindOf(field) === 'other' || kindOf(field) === 'vector') return value;
  if (kindOf(field) !== 'time') return asText(value, field);
  const time = asNumber(value, field);
  return Number.isNaN(time) ? null : new Date(time).toISOString();
}

/** For SQL, the user's own stages and a custom `score`. Calls take turns, since each clears the database afterwards. */
export function framePredictor(model: TrainedModel, inputs: Field[], session: Session): RowPredictor {
  const predict = async (rows: readonly Row[]): Promise<Row[]> => {
    const plain = rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [name, carried(value, findField(inputs, name))])),
    );
    const data = session.fromRows(plain);
    const selection = (await data.columns()).map((name) => {
      const field = findField(inputs, name);
      if (!field) return name;
      // A whole number in training may be a fraction now, which a cast would round.
      const isFraction = kindOf(field) === 'integer' && plain.some((row) => /[.eI]/.test(String(row[name])));
      return `${quoteName(name)}::${isFraction ? 'DOUBLE' : field.type} as ${quoteName(name)}`;
    });
    return (await model.score(data.select(...selection))).collect();
  };
  let turn: Promise<unknown> = Promise.resolve();
  return (rows) => {
    const result = turn.then(() => predict(rows)).finally(() => session.database.dropTables());
    turn = result.catch(() => undefined);
    return result;
  };
}
