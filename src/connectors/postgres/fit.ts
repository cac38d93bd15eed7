// Fits a write's columns to a table: Braise's own table is changed to suit, and any other must suit as it is.
import { BraiseError } from '../../base/errors.js';
import { listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { kindOf, namesOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Writing } from '../connector.js';
import { postgresName } from './connection.js';
import { findChange, isNumberType } from './narrowing.js';
import { MADE_MARK, columnFor, type Table, type TableColumn } from './table.js';
import { outgoing } from './types.js';

/** The rows to write, or as many of them as are known. */
export interface Rows extends Pick<Writing, 'input'> {
  database: Database;
  query: string;
  fields: Field[];
}

async function isBlank({ database, query }: Rows, { name }: Field): Promise<boolean> {
  return (await database.count(`select 1 from (${query}) where ${quoteName(name)} is not null limit 1`)) === 0;
}

/** Whether a column of Braise's own table takes all of these values as they are. */
async function isWideEnough(rows: Rows, field: Field, { type, isUsed }: TableColumn): Promise<boolean> {
  // Text holds anything, but the values come back with their type only from a column that has it.
  if ((type === 'text' && isUsed) || type === outgoing(field).type || (await isBlank(rows, field))) return true;
  const kind = kindOf(field);
  const isAlike = isNumberType(type)
    ? kind === 'integer' || kind === 'float'
    : (kind === 'time' && type.startsWith('timestamp')) || (kind === 'text' && type.startsWith('character varying'));
  return isAlike && (await findChange(rows.database, rows.query, field, type)) === undefined;
}

/** The actions of an `ALTER TABLE` for Braise's own table, once it is empty. It keeps its grants, indexes and views. */
export async function alterationsFor(rows: Rows, name: string, table: Table): Promise<string[]> {
  const actions: string[] = [];
  for (const field of rows.fields) {
    const column = columnFor(table, field.name);
    const { type } = outgoing(field);
    if (!column) actions.push(`add ${postgresName(field.name)} ${type}`);
    if (!column || (await isWideEnough(rows, field, column))) continue;
    if (column.pinnedBy.length > 0)
      throw new BraiseError(
        `The column "${column.name}" of the table ${name} is ${column.type}, and must become ${type}, which Postgres does not allow because of the ${column.pinnedBy.join(' and the ')}. Drop that, save, and make it again. Or cast the column in a transformer.`,
      );
    actions.push(`alter ${quoteName(column.name)} type ${type} using null`);
  }
  const written = new Set(rows.fields.map((field) => columnFor(table, field.name)));
  const unwanted = table.columns.filter(
    (column) => !written.has(column) && column.comment === MADE_MARK && !column.isUsed,
  );
  return [...actions, ...unwanted.map((column) => `drop ${quoteName(column.name)}`)];
}

/** Throws if the table lacks a column, or if Postgres would change a value to fit it in. */
export async function requireFit(rows: Rows, name: string, table: Table): Promise<void> {
  const lacking = rows.fields.filter((field) => !columnFor(table, field.name));
  const additions = lacking.map((field) => `ADD ${quoteName(field.name)} ${outgoing(field).type}`);
  if (lacking.length > 0)
    throw new BraiseError(
      `The table ${name} lacks ${listNames(namesOf(lacking))}. Run ALTER TABLE ${name} ${additions.join(', ')}, or have a recipe's saver select fewer columns. ` +
        'If the input has an earlier prediction, leave that out with query=, and the new one takes its name.',
    );
  for (const field of rows.fields) {
    const column = columnFor(table, field.name);
    const wide = outgoing(field).type;
    if (!column || column.type === wide) continue;
    const change = await findChange(rows.database, rows.query, field, column.type, rows.input);
    if (change)
      throw new BraiseError(
        `The column "${column.name}" of the table ${name} is ${column.type}, which ${change}. Nothing was saved. To keep them, run ALTER TABLE ${name} ALTER ${quoteName(column.name)} TYPE ${wide} and save again. If the change is meant, make it before the save, in a transformer or query.`,
      );
  }
}
