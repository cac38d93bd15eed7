import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { BraiseError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import { quoteName, quotePath } from '../../data/sql.js';
import { MAX_LINE_BYTES } from '../files/limits.js';
import { columnNames } from '../files/source.js';
import { inTransaction, type PostgresAddress } from './connection.js';
import { incoming, type Incoming } from './types.js';

interface Copied {
  names: string[];
  columns: Incoming[];
  rows: number;
}

async function copyOut(client: pg.Client, source: string, file: string): Promise<Copied> {
  // Either of these would deal the rows out in another order each time.
  await client.query('set local synchronize_seqscans = off; set local max_parallel_workers_per_gather = 0');
  // With a parameter, Postgres accepts a single statement only.
  const { fields } = await client.query(`select * from ${source} q limit $1`, [0]);
  const { rows: types } = await client.query<{ type: string }>(
    'select format_type(id, modifier) as type from unnest($1::oid[], $2::int[]) t(id, modifier)',
    [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)],
  );
  const names = columnNames(namesOf(fields));
  const columns = types.map(({ type }, i) => incoming(`c${i}`, type));
  const selection = columns.map(({ send }, i) => `${send} as c${i}`).join(', ');
  const stream = client.query(
    copyStreams.to(
      `copy (select ${selection} from ${source} q(${columns.map((_, i) => `c${i}`).join()})) to stdout (format csv, header)`,
    ),
  );
  await pipeline(stream, createWriteStream(file, { highWaterMark: 1 << 20 }));
  return { names, columns, rows: stream.rowCount };
}

/** Reads CSV as Postgres writes it, in which a quoted empty value is not null, into the columns c0, c1 and so on. */
export function scanCopy(file: string, types: string[], header: boolean): string {
  return (
    `read_csv(${quotePath(file)}, auto_detect = false, header = ${header}, hive_partitioning = false, delim = ',', quote = '"', escape = '"', ` +
    `allow_quoted_nulls = false, max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES * 2}, ` +
    `columns = {${types.map((type, i) => `c${i}: '${type}'`).join(', ')}})`
  );
}

/** The decimal type that holds every value of an unbounded `numeric`, or DOUBLE where none does. */
async function narrowestDecimal(database: Database, scan: string, column: string): Promise<string> {
  const digits = (part: number): string =>
    `coalesce(max(strlen(split_part(ltrim(${column}, '-'), '.', ${part}))), 0)::VARCHAR`;
  const [[whole, fraction, finite]] = await database.textRows(
    `select ${digits(1)}, ${digits(2)}, bool_and(${column} similar to '[-0-9.]+')::VARCHAR from ${scan}`,
  );
  const precision = Number(whole) + Number(fraction);
  return finite === 'true' && precision <= 38 ? `DECIMAL(${precision > 18 ? 38 : 18},${fraction})` : 'DOUBLE';
}

/** Streams the rows through a CSV file, so that memory stays flat and no value passes through JavaScript. */
export async function readPostgres(database: Database, address: PostgresAddress): Promise<Layout> {
  const file = database.scratchFile('');
  try {
    const source = address.table ?? `(${address.query}\n)`;
    const { names, columns, rows } = await inTransaction(address, 'read only', (client) =>
      copyOut(client, source, file),
    );
    const scan = scanCopy(
      file,
      columns.map(({ parsed }) => parsed),
      true,
    );
    try {
      const selection: string[] = [];
      for (const [i, { value, unbounded }] of columns.entries())
        selection.push(
          `${value}${unbounded ? `::${await narrowestDecimal(database, scan, value)}` : ''} as ${quoteName(names[i])}`,
        );
      const query = `select ${selection.join(', ')} from ${scan}`;
      const layout = await persistWhole(database, { query, fields: await database.describe(query) });
      if (layout.rows === rows) return layout;
      throw new BraiseError(`Postgres sent ${rows} rows, but ${layout.rows} were read`);
    } catch (error) {
      if (!(error instanceof BraiseError)) throw error;
      const cause = (/Error when converting[^\n]*/.exec(error.message) ?? /.*/.exec(error.message))![0];
      const named = cause.replace(/"c(\d+)"/, (_, i: string) => `"${names[Number(i)]}"`);
      throw new BraiseError(
        `Cannot read ${address.shown}. ${shorten(named, 300)}. Cast that column to text with query=.`,
      );
    }
  } finally {
    await rm(file, { force: true });
  }
}
