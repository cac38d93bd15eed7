import { appendFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import pg from 'pg';
import { BraiseError, messageOf } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { columnNames, type SourceColumn } from '../files/source.js';
import { persistTyped } from '../files/typing.js';
import { copyHeader, scanCopy } from '../postgres/read.js';
import type { PlatformDataset } from './catalog.js';
import type { Platform } from './platform.js';
import { withQueryService } from './query-connection.js';
import { rowsOf } from './query.js';
import { withoutTenant } from './xdm.js';

const FLUSH_CHARACTERS = 1 << 20;
const { BOOL, INT2, INT4, INT8, FLOAT4, FLOAT8, NUMERIC, DATE, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;

/** Any other type is read as text. */
const TYPES: Record<number, string | undefined> = {
  [BOOL]: 'BOOLEAN',
  [INT2]: 'SMALLINT',
  [INT4]: 'INTEGER',
  [INT8]: 'BIGINT',
  [FLOAT4]: 'FLOAT',
  [FLOAT8]: 'DOUBLE',
  [NUMERIC]: 'DOUBLE',
  [DATE]: 'DATE',
  [TIMESTAMP]: 'TIMESTAMP',
  [TIMESTAMPTZ]: 'TIMESTAMP WITH TIME ZONE',
};

/** Query Service has no COPY to a client, so rows come one by one. Writing them in step keeps memory flat. */
function streamToCsv(client: pg.Client, text: string, file: string): Promise<{ fields: pg.FieldDef[]; rows: number }> {
  return new Promise((resolve, reject) => {
    let pending = '';
    let rows = 0;
    const flush = (): void => {
      try {
        appendFileSync(file, pending);
      } catch (error) {
        reject(new Error(`Cannot write ${file}: ${messageOf(error)}`));
      }
      pending = '';
    };
    const config: pg.QueryArrayConfig = { text, rowMode: 'array' };
    client
      .query(new pg.Query<(string | null)[]>(config))
      .on('row', (row) => {
        if (rows === 0) pending = copyHeader(row.length);
        pending += `${row.map((value) => (value === null ? '' : `"${value.replaceAll('"', '""')}"`)).join()}\n`;
        rows++;
        if (pending.length > FLUSH_CHARACTERS) flush();
      })
      .on('error', reject)
      .on('end', ({ fields }) => {
        if (rows === 0) pending = copyHeader(fields.length);
        flush();
        resolve({ fields, rows });
      });
  });
}

async function fetchAll(client: pg.Client, source: string, file: string): Promise<pg.FieldDef[]> {
  const count = async (): Promise<number> =>
    Number((await client.query<string[]>({ text: `SELECT COUNT(*) FROM ${source}`, rowMode: 'array' })).rows[0][0]);
  const expected = await count();
  // Here LIMIT 0 lifts the cap of 50,000 rows. Nothing is known to signal a cut, hence the count.
  const { fields, rows } = await streamToCsv(client, `SELECT * FROM ${source} LIMIT 0`, file);
  if (rows === expected) return fields;
  if ((await count()) !== expected) throw new Error('the dataset changed while it was read.');
  throw new BraiseError(
    `Query Service sent ${formatCount(rows)} of its ${formatCount(expected)} rows. Read it with --set read.via=batch or read.via=files.`,
  );
}

export async function readInteractively(
  platform: Platform,
  database: Database,
  dataset: PlatformDataset,
  options: Reading,
): Promise<Layout> {
  const source = rowsOf(dataset, options);
  const file = database.scratchFile('');
  try {
    const fields = await withQueryService(platform, (client) => fetchAll(client, source, file));
    const names = columnNames(withoutTenant(namesOf(fields), options.tenantId));
    const columns = fields.map(({ dataTypeID, name }, i): SourceColumn => {
      const type = TYPES[dataTypeID] ?? 'VARCHAR';
      return { name: names[i], type, mayHold: type === 'VARCHAR' && name !== names[i] ? 'dates' : undefined };
    });
    const scan = scanCopy(
      file,
      columns.map(({ type }) => type),
    );
    const query = `select ${names.map((name, i) => `c${i} as ${quoteName(name)}`).join(', ')} from ${scan}`;
    return await persistTyped(database, { query, columns }, options);
  } finally {
    await rm(file, { force: true });
  }
}
