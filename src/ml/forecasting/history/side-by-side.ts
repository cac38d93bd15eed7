// A table as a forecast reads it: with numbers for labels, and a row for each series and period.
import { BraiseError } from '../../../base/errors.js';
import { listNames } from '../../../base/text.js';
import type { DataFrame } from '../../../data/dataframe.js';
import { findField, isSameName, namesOf, requireFields, type Field } from '../../../data/field.js';
import { quoteName, quoteText } from '../../../data/sql.js';
import type { ForecastTask } from '../series.js';
import { holdsAmounts, withAmounts } from './amounts.js';
import { namedFields } from './read-times.js';

/** The columns that series which stood side by side have once they are stacked. */
export const SERIES_COLUMN = 'series';
export const VALUE_COLUMN = 'value';
const ALL_COLUMNS = '*';

/** The columns that the label names, if it names several. `others` have another role. */
export async function sideBySide(data: DataFrame, label: string, others: Field[]): Promise<string[] | undefined> {
  const fields = await data.schema();
  if (findField(fields, label)) return undefined;
  if (label !== ALL_COLUMNS) return label.includes(',') ? namesOf(namedFields(fields, label)) : undefined;
  const found: string[] = [];
  for (const field of fields)
    if (!findField(others, field.name) && (await holdsAmounts(data, field))) found.push(field.name);
  if (found.length > 0) return found;
  throw new BraiseError(`No column holds numbers to forecast. Name the label among ${listNames(namesOf(fields))}.`);
}

export async function stacked(given: DataFrame, { labelCol, wideCols, decimal }: ForecastTask): Promise<DataFrame> {
  const fields = await given.schema();
  const labels = requireFields(fields, wideCols ?? [labelCol], 'The forecast');
  let data = given;
  for (const label of labels) data = await withAmounts(data, label, decimal);
  if (!wideCols) return data;
  const kept = namesOf(fields.filter((field) => !labels.includes(field)));
  const taken = kept.find((name) => isSameName(name, SERIES_COLUMN) || isSameName(name, VALUE_COLUMN));
  if (taken) throw new BraiseError(`Series that stand side by side need the name "${taken}". Rename that column.`);
  return data.select(
    ...kept,
    `unnest([${labels.map(({ name }) => quoteText(name)).join()}]) as ${SERIES_COLUMN}`,
    `unnest([${labels.map(({ name }) => `${quoteName(name)}::DOUBLE`).join()}]) as ${VALUE_COLUMN}`,
  );
}
