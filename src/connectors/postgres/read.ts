import { rm, writeFile } from 'node:fs/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { BraiseError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import { concatPieces, scanLayout, type Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import { quoteName, quotePath } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { MAX_LINE_BYTES } from '../files/limits.js';
import { columnNames } from '../files/source.js';
import { inTransaction, sourceOf, type PostgresAddress } from './connection.js';
import { piecesOf } from './pieces.js';
import { incoming, type Incoming } from './types.js';

/** A double holds any number of this many digits. */
const DOUBLE_DIGITS = 15;

type Column = Incoming & { name: string };

async function describeSource(client: pg.Client, source: string): Promise<Column[]> {
  // With a parameter, Postgres accepts a single statement only.
  const { fields } = await client.query(`select * from ${source} q limit $1`, [0]);
  const { rows: types } = await client.query<{ type: string }>(
    'select format_type(id, modifier) as type from unnest($1::oid[], $2::int[]) t(id, modifier)',
    [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)],
  );
  return columnNames(namesOf(fields)).map((name, i) => ({ name, ...incoming(`c${i}`, types[i].type) }));
}

/** A first line for `scanCopy`. It shows DuckDB the true line end, ahead of any inside a value. */
export function copyHeader(width: number): string {
  return `${Array.from({ length: width }, (_, i) => `c${i}`).join()}\n`;
}

/** Reads CSV as Postgres writes it, in which a quoted empty value is not null, into the columns c0, c1 and so on. */
export function scanCopy(file: string, types: string[]): string {
  return (
    `read_csv(${quotePath(file)}, auto_detect = false, header = true, hive_partitioning = false, delim = ',', quote = '"', escape = '"', ` +
    `allow_quoted_nulls = false, max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES * 2}, ` +
    `columns = {${types.map((type, i) => `c${i}: '${type}'`).join(', ')}})`
  );
}

/** The decimal type that holds every value of an unbounded `numeric`, or DOUBLE where none does. */
async function narrowestDecimal(
  database: Database,
  scan: string,
  { name, unbounded }: Column,
  warn: Reading['warn'],
): Promise<string> {
  const values = `select ${unbounded === 'list' ? 'unnest' : ''}(${quoteName(name)}) as n from ${scan}`;
  const digits = (part: number): string => `coalesce(max(strlen(split_part(ltrim(n, '-'), '.', ${part}))), 0)::VARCHAR`;
  const [[whole, fraction, finite, longest]] = await database.textRows(
    `select ${digits(1)}, ${digits(2)}, bool_and(n similar to '[-0-9.]+')::VARCHAR, max(strlen(trim(n, '-0.').replace('.', '')))::VARCHAR from (${values})`,
  );
  const precision = Number(whole) + Number(fraction);
  if (finite === 'true' && precision <= 38) return `DECIMAL(${precision > 18 ? 38 : 18},${fraction})`;
  if (Number(longest) > DOUBLE_DIGITS)
    warn?.(
      `The column "${name}" ${finite === 'true' ? 'needs more than 38 digits' : 'holds NaN or an infinity'}, so its numbers are rounded to about ${DOUBLE_DIGITS} digits. To keep them all, cast it to text with query=.`,
    );
  return 'DOUBLE';
}

async function persistQuery(database: Database, query: string): Promise<Layout> {
  return persistWhole(database, { query, fields: await database.describe(query) });
}

/** DuckDB does not always say which column it failed on, so each is tried alone. */
async function findFaulty(database: Database, columns: Column[], scan: string): Promise<Column | undefined> {
  for (const column of columns) {
    const fails = await database.textRows(`select max(hash(${column.value}))::VARCHAR from ${scan}`).then(
      () => false,
      () => true,
    );
    if (fails) return column;
  }
  return undefined;
}

async function convert(database: Database, columns: Column[], piece: Buffer[], shown: string): Promise<Layout> {
  const path = database.scratchFile('');
  const scan = scanCopy(
    path,
    columns.map(({ parsed }) => parsed),
  );
  try {
    await writeFile(path, Buffer.concat([Buffer.from(copyHeader(columns.length)), ...piece]));
    const selection = columns.map(({ value, name }) => `${value} as ${quoteName(name)}`);
    return await persistQuery(database, `select ${selection.join(', ')} from ${scan}`);
  } catch (error) {
    if (!(error instanceof BraiseError)) throw error;
    const cause =
      /(?<=Error when converting column "c\d+"\. ).*/.exec(error.message)?.[0] ??
      error.message.split('\n')[0].replace(/^[\w ]+ Error: /, '');
    const faulty = await findFaulty(database, columns, scan);
    throw new BraiseError(
      `Cannot read ${faulty ? `the column "${faulty.name}" of ` : ''}${shown}. ${shorten(cause, 300)}. Cast that column to text with query=.`,
    );
  } finally {
    await rm(path, { force: true });
  }
}

/** DuckDB converts each piece while the next arrives, so memory stays flat and no value is parsed in JavaScript. */
async function copyOut(
  database: Database,
  client: pg.Client,
  source: string,
  columns: Column[],
  shown: string,
): Promise<Layout> {
  // Either of these would deal the rows out in another order each time.
  await client.query('set local synchronize_seqscans = off; set local max_parallel_workers_per_gather = 0');
  const selection = columns.map(({ send }) => send);
  const aliases = columns.map((_, i) => `c${i}`);
  const stream = client.query(
    copyStreams.to(`copy (select ${selection.join()} from ${source} q(${aliases.join()})) to stdout (format csv)`),
  );
  const conversions: Promise<Layout>[] = [];
  try {
    for await (const piece of piecesOf(stream)) {
      await conversions.at(-2);
      const conversion = convert(database, columns, piece, shown);
      conversions.push(conversion);
      conversion.catch(() => undefined);
    }
  } finally {
    await Promise.allSettled(conversions);
  }
  const layout = concatPieces(await Promise.all(conversions));
  // The count follows the rows, so it is sure to be here only once another query has been answered.
  await client.query('select');
  if (layout.rows === stream.rowCount) return layout;
  throw new Error(`Postgres sent ${stream.rowCount} rows, but ${layout.rows} were read.`);
}

export async function readPostgres(
  database: Database,
  address: PostgresAddress,
  warn: Reading['warn'],
): Promise<Layout> {
  const source = sourceOf(address);
  const { columns, layout } = await inTransaction(address, 'read only', async (client) => {
    const columns = await describeSource(client, source);
    return { columns, layout: await copyOut(database, client, source, columns, address.shown) };
  });
  if (!columns.some(({ unbounded }) => unbounded)) return layout;
  const scan = `(${scanLayout(layout)})`;
  const selection: string[] = [];
  for (const column of columns) {
    const name = quoteName(column.name);
    const type = column.unbounded && (await narrowestDecimal(database, scan, column, warn));
    selection.push(type ? `${name}::${type}${column.unbounded === 'list' ? '[]' : ''} as ${name}` : name);
  }
  return persistQuery(database, `select ${selection.join(', ')} from ${scan}`);
}
