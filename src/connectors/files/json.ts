import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, namesOf, type Field } from '../../data/field.js';
import { quoteName, quotePath, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { openText, recode, type TextFile } from './encoding.js';
import { engineWords, isEngineError } from './engine-errors.js';
import { checkOutline, type Outline } from './json-outline.js';
import { MAX_LINE_BYTES, checkColumnCount } from './limits.js';
import { columnNames, inRow, rowWith, type Source, type SourceColumn } from './source.js';

const ROWS = 'Save it as an array of objects, or with one object on each line.';

/** DuckDB guesses dates from text, day and month included; those guesses are taken back. */
function withoutGuesses(type: string): string {
  return type.replace(/"[^"]*"(?= )|\b(DATE|TIME|TIMESTAMP|TIMESTAMP WITH TIME ZONE|UUID|JSON)(?=$|[,)[])/g, (match) =>
    match.startsWith('"') ? match : 'VARCHAR',
  );
}

function isObject(line: string): boolean {
  try {
    return line.trimStart().startsWith('{') && Boolean(JSON.parse(line));
  } catch {
    return false;
  }
}

/** DuckDB's own line numbers are off. */
async function explain(
  file: TextFile,
  { message }: BraiseError,
  { cutAtLine, commentLine }: Outline,
): Promise<BraiseError> {
  if (commentLine)
    return new BraiseError(`Line ${commentLine} has a comment or a stray "/", which JSON does not allow. Remove it.`);
  let line = 0;
  if (isOneToALine(file)) {
    for await (const text of createInterface({ input: createReadStream(file.path), crlfDelay: Infinity })) {
      line++;
      if (text.trim() && !isObject(text.trim()))
        return new BraiseError(`Line ${line} is malformed: it is not a whole JSON object. Mend or remove that line.`);
    }
  }
  if (cutAtLine) return new BraiseError(`It is cut off at line ${cutAtLine}, inside a value. Fetch or save it again.`);

  return new BraiseError(`It is not a table in plain JSON (${engineWords(message)}). ${ROWS}`);
}

/**
 * Text in JSON stands for a date at most, unless the file has nothing but text, as one made from a CSV has. Mixed values
 * and fractions are read as text first, since a long ID among them would lose digits.
 */
function toColumns(fields: Field[]): SourceColumn[] {
  const allText = fields.every(({ type }) => withoutGuesses(type) === 'VARCHAR');
  return fields.map(({ name, type }) => {
    if (type === 'JSON' || type === 'DOUBLE') return { name, type: 'VARCHAR', mayHold: 'anything', textIn: 'csv' };
    if (withoutGuesses(type) !== 'VARCHAR') return { name, type: withoutGuesses(type) };
    return { name, type: 'VARCHAR', mayHold: allText ? 'anything' : 'dates', textIn: 'json' };
  });
}

/** One object that holds the rows in a list, as an API's answer does. */
async function unwrap(
  database: Database,
  query: string,
  fields: Field[],
  options: Reading,
): Promise<Source | undefined> {
  const lists = fields.filter(({ type }) => /^STRUCT\(.*\)\[\]$/s.test(type));
  const byColumn = fields.every((field) => kindOf(field) === 'other') && fields.length > 1;
  if ((lists.length !== 1 && !byColumn) || (await database.count(query)) !== 1) return undefined;
  if (lists.length !== 1) throw new BraiseError(`It is one object of nested values, not a list of rows. ${ROWS}`);
  if (fields.length > 1) options.warn?.(`It is one object, so the rows were taken from its "${lists[0].name}".`);
  options.noteAside?.('the keys around its rows');
  const rows = `select unnest(item) from (select unnest(${quoteName(lists[0].name)}) as item from (${query}))`;
  const columns = (await database.describe(rows)).map((field): SourceColumn => ({
    ...field,
    mayHold: field.type === 'VARCHAR' ? 'dates' : undefined,
    textIn: 'json',
  }));
  return { query: rows, columns, sparse: true };
}

/** DuckDB adds a number to a key that differs from another in case alone, and would then find no value for it. */
async function refuseTwinKeys(database: Database, source: string, fields: Field[]): Promise<void> {
  for (const { name } of fields) {
    const key = name.replace(/_\d+$/, '');
    if ((findField(fields, key)?.name ?? key) === key) continue;
    const values = `from read_json(${source}, format = 'auto', columns = {${quoteText(key)}: 'VARCHAR'})`;
    if ((await database.count(`select * ${values} where ${quoteName(key)} is not null`)) > 0)
      throw new BraiseError(`It has the key "${key}" twice, in different letter case. Spell it one way.`);
  }
}

const isOneToALine = ({ head }: TextFile): boolean => /^\s*\{[^\n]*"/.test(head);

/** The line of a row, counted from 1, in a file that has one on each. */
async function lineOfRow(path: string, row: number): Promise<number> {
  let line = 0;
  for await (const text of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
    line++;
    if (text.trim() && --row === 0) break;
  }
  return line;
}

async function describeJson(database: Database, text: TextFile, { largestBytes }: Outline): Promise<Source> {
  if (/^\s*\[\s*\]\s*$/.test(text.head)) throw new BraiseError('It has no rows, so its columns are unknown. Add rows.');
  const room = largestBytes > MAX_LINE_BYTES ? `, maximum_object_size = ${largestBytes + 1024}` : '';
  const source = `${quotePath(text.path)}, records = true, hive_partitioning = false, compression = 'uncompressed'${room}`;
  const guessed = await database.describe(
    `select * from read_json(${source}, sample_size = -1, map_inference_threshold = -1, field_appearance_threshold = 0)`,
  );
  checkColumnCount(guessed.length);
  await refuseTwinKeys(database, source, guessed);

  const read = toColumns(guessed);
  const names = columnNames(namesOf(read));
  const types = read.map(({ name, type }) => `${quoteText(name)}: ${quoteText(type)}`);
  const selection = names.map((name, i) => `#${i + 1} as ${quoteName(name)}`);
  const query = `select ${selection.join(', ')} from read_json(${source}, format = 'auto', columns = {${types.join(', ')}})`;
  const columns = read.map((column, i) => ({ ...column, name: names[i] }));
  const table = { query, columns, sparse: true };
  const placeOf = async (column: string, value: string): Promise<string | undefined> => {
    const row = await rowWith(database, table, column, value);
    return row && isOneToALine(text) ? `on line ${await lineOfRow(text.path, row)}` : inRow(row);
  };
  return { ...table, placeOf };
}

export async function openJson(database: Database, path: string, options: Reading, thorough = false): Promise<Source> {
  const text = await openText(database, path, options, thorough);
  if (text.marked) text.path = await recode(database, text.path, 'utf-8');
  const mayWrap = /\.json(\.gz)?$/i.test(path) && /^\s*\{/.test(text.head);
  const outline = await checkOutline(text.path, /^\s*\[/.test(text.head), mayWrap);
  try {
    const source = await describeJson(database, text, outline);
    return (mayWrap && (await unwrap(database, source.query, source.columns, options))) || source;
  } catch (error) {
    if (!(error instanceof BraiseError) || !isEngineError(error)) throw error;
    if (!thorough && /utf-?8/i.test(error.message)) return openJson(database, path, options, true);
    throw await explain(text, error, outline);
  }
}
