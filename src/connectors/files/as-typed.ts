// Gives the columns that only passed through a run the spelling that they had in its input.
import { listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import { scanLayout } from '../../data/layout.js';
import { quoteName } from '../../data/sql.js';
import type { Origin, Writing } from '../connector.js';
import { isSpelling, spellingName, spellingOf, typedText } from './original.js';
import type { Family } from './source.js';
import { TRUE_FALSE, isMissing } from './text-types.js';

interface Tables {
  database: Database;
  /** The rows to write, and their columns. */
  query: string;
  fields: Field[];
  /** A scan of the original. */
  original: string;
  warn: Writing['warn'];
}

/** `texts` has SQL for some of the columns. The table to write is `o`. */
function selection(fields: Field[], texts: Map<string, string>): string {
  return fields.map(({ name }) => `${texts.get(name) ?? `o.${quoteName(name)}`} as ${quoteName(name)}`).join(', ');
}

function byPosition({ query, fields, original }: Tables, columns: string[]): string {
  const texts = `select ${columns.map((name, i) => `${typedText(name)} as t${i}`).join(', ')} from (${original})`;
  const chosen = new Map(columns.map((name, i) => [name, `typed.t${i}`]));
  return `select ${selection(fields, chosen)} from (${query}) o positional join (${texts}) typed`;
}

/** Whether the column has only values that the original has. One that a transformer has changed rarely does. */
async function isUnchanged({ database, query, original }: Tables, name: string): Promise<boolean> {
  const column = quoteName(name);
  const added = `select ${column} from (${query}) where ${column} is not null except select ${column} from (${original})`;
  return (await database.count(added)) === 0;
}

/** Each value's spelling, and how many it has. A blank is a value too. */
function dictionary({ original }: Tables, name: string): string {
  const text = typedText(name);
  return `select ${quoteName(name)} as value, min(${text}) as text, count(distinct coalesce(${text}, '')) as spellings from (${original}) group by 1`;
}

/**
 * For rows that were picked, sorted or joined. A value that has one spelling gets it. One that has several gets that of
 * the rows which agree with its own in all the `key` columns. Where those are all columns, no verb can have told such
 * rows apart, so they are still in order.
 */
async function byValue(tables: Tables, columns: string[], key: string[], isWholeRow: boolean): Promise<string> {
  const { database, query, fields, original, warn } = tables;
  const varied: string[] = [];
  for (const name of columns)
    if ((await database.count(`select 1 from (${dictionary(tables, name)}) where spellings > 1`)) > 0)
      varied.push(name);

  const rowKey = `row(${key.map(quoteName).join(', ')})`;
  let rows = `select *, row_number() over () as __braise_row from (${query})`;
  const joins = columns.map(
    (name, i) =>
      `left join (${dictionary(tables, name)}) d${i} on d${i}.value is not distinct from o.${quoteName(name)}`,
  );
  if (varied.length > 0) {
    const lists = varied.map((name, i) => `list(${typedText(name)} order by __braise_row) as t${i}`);
    const numbered = `select *, row_number() over () as __braise_row from (${original})`;
    rows = `select *, ${rowKey} as __braise_key, row_number() over (partition by ${rowKey} order by __braise_row) as __braise_nth,
      count(*) over (partition by ${rowKey}) as __braise_twins from (${rows})`;
    joins.push(`left join (select ${rowKey} as key, count(*) as twins, ${lists.join(', ')} from (${numbered}) group by 1) r
      on r.key is not distinct from o.__braise_key`);
  }
  const known = columns.map((name, i) => {
    const texts = `r.t${varied.indexOf(name)}`;
    const byRow = `when ${isWholeRow} and r.twins = o.__braise_twins then ${texts}[o.__braise_nth]
      when list_unique(${texts}) = 1 then list_min(${texts})`;
    return `case when d${i}.spellings = 1 then d${i}.text ${varied.includes(name) ? byRow : ''} end`;
  });
  const from = `from (${rows}) o ${joins.join(' ')}`;

  for (const name of varied) {
    const lost = `select 1 ${from} where o.${quoteName(name)} is not null and ${known[columns.indexOf(name)]} is null`;
    if ((await database.count(lost)) === 0) continue;
    warn?.(
      `Some values of "${name}" are not written as they were typed: the input spells them in several ways, and their rows cannot be traced. ` +
        `To keep the column as it is, give --set read.text='${name}'.`,
    );
  }
  const texts = new Map(columns.map((name, i) => [name, `coalesce(${known[i]}, o.${quoteName(name)}::VARCHAR)`]));
  return database.repeatable(`select ${selection(fields, texts)} ${from} order by o.__braise_row`);
}

/** Two of the column's values that differ as text and not as numbers, such as the keys 1.1 and 1.10. */
async function mergedValues({ database, original }: Tables, name: string): Promise<string[] | undefined> {
  const texts = `select ${quoteName(name)} as value, ${typedText(name)} as text from (${original})`;
  const found = await database.textRows(
    String.raw`select min(text), max(text) from (${texts}) where regexp_full_match(text, '\d+\.\d+')
      group by value having min(text) <> max(text) order by 1 limit 1`,
  );
  return found.at(0) as string[] | undefined;
}

/** A format with types gets numbers and dates as such, unless they were text in it before or keys would be lost. */
async function staysText(tables: Tables, origin: Origin, { name, type }: Field, family?: Family): Promise<boolean> {
  if (family === 'csv') return true;
  const format = spellingOf(origin.original, name)?.format;
  if (format === family) return true;
  const merged = type === 'DOUBLE' ? await mergedValues(tables, name) : undefined;
  if (!merged) return false;
  const isAmount = await origin.isAmount(name);
  tables.warn?.(
    isAmount
      ? `${listNames(merged)} in the column "${name}" are saved as one number. If they are labels, give --set read.text='${name}', in training too.`
      : `The column "${name}" is saved as text, because ${listNames(merged)} would be one number.`,
  );
  return !isAmount;
}

/** Whether a workbook should get the column cell by cell, because text stood among its numbers or dates. */
async function isMixed({ database, original }: Tables, origin: Origin, { name, type }: Field): Promise<boolean> {
  const format = spellingOf(origin.original, name)?.format;
  if (format === 'xlsx' || type === 'VARCHAR') return format === 'cells';
  const text = quoteName(spellingName(name));
  const isWord = format === 'cells' ? `${text} is not null` : `not ${isMissing(TRUE_FALSE, text)}`;
  return (await database.count(`select 1 from (${original}) where ${quoteName(name)} is null and ${isWord}`)) > 0;
}

/** The query with text, as typed, in the columns that `respelled` names. Those in `mixed` have plain numbers and dates among it. */
export async function asTyped(
  database: Database,
  query: string,
  origin: Origin,
  family: Family | undefined,
  warn: Writing['warn'],
): Promise<{ query: string; respelled: string[]; mixed?: string[] }> {
  const { original, aligned } = origin;
  const fields = await database.describe(query);
  const tables = { database, query, fields, original: scanLayout(original), warn };
  const shared = fields.filter(({ name, type }) => findField(original.columns, name)?.type === type);
  const wanted: string[] = [];
  const mixed: string[] = [];
  for (const field of shared.filter(
    ({ name }) => (aligned.length === 0 || aligned.includes(name)) && spellingOf(original, name),
  )) {
    if (await staysText(tables, origin, field, family)) wanted.push(field.name);
    else if (family === 'xlsx' && (await isMixed(tables, origin, field))) mixed.push(field.name);
  }
  if (mixed.length > 0) {
    const words = mixed.map((name) => {
      const text = quoteName(spellingName(name));
      return `case when ${quoteName(name)} is null then ${text} end as ${text}`;
    });
    tables.original = `select * replace (${words.join(', ')}) from (${tables.original})`;
    wanted.push(...mixed);
  }
  if (wanted.length === 0) return { query, respelled: [] };
  if (aligned.length > 0) return { query: byPosition(tables, wanted), respelled: wanted, mixed };

  const key: string[] = [];
  for (const { name } of shared.filter((field) => kindOf(field) !== 'other'))
    if (await isUnchanged(tables, name)) key.push(name);
  const respelled = wanted.filter((name) => key.includes(name));
  const isWholeRow = key.length === original.columns.filter((column) => !isSpelling(column)).length;
  return { query: respelled.length > 0 ? await byValue(tables, respelled, key, isWholeRow) : query, respelled, mixed };
}
