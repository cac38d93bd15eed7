import { appendFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import pg from 'pg';
import { BraiseError, messageOf } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { formatCount } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { copyHeader, scanCopy } from '../postgres/read.js';
import type { PlatformDataset } from './catalog.js';
import { persistRecords } from './columns.js';
import type { Platform } from './platform.js';
import { withQueryService } from './query-connection.js';
import { rowsOf } from './query.js';
import { schemaOf } from './schema-registry.js';
import { shapeAt, shapeOf, shapeOfXdm, typeOf, type Shape } from './shape.js';

const FLUSH_CHARACTERS = 1 << 20;
const IDENTITY_MAP = shapeOf('MAP(VARCHAR, STRUCT(id VARCHAR, authenticatedState VARCHAR, "primary" BOOLEAN)[])');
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

/** The arrays and maps among the columns. Query Service prints them in a form that cannot be read back, so they are asked for as JSON. */
async function nestedColumns(client: pg.Client, source: string, schema: Shape | undefined, { expected = [] }: Reading) {
  const { fields } = await client.query(`SELECT * FROM ${source} LIMIT 1`);
  const shapes = new Map<string, Shape>();
  for (const { name } of fields) {
    const shape = shapeAt(schema, name.split('.')) ?? (name === 'identityMap' ? IDENTITY_MAP : undefined);
    const known = findField(expected, name) ?? findField(expected, name.replace(/^_[^.]+\./, ''));
    // A model that learned from the printed form goes on getting it.
    const isPrinted = known?.type === 'VARCHAR' && name !== 'identityMap';
    if (shape && shape.kind !== 'leaf' && !isPrinted) shapes.set(name, shape);
  }
  const list = fields.map(({ name }) => (shapes.has(name) ? `to_json(${quoteName(name)}) AS ` : '') + quoteName(name));
  return { shapes, list: shapes.size > 0 ? list.join(', ') : '*' };
}

async function fetchAll(client: pg.Client, list: string, source: string, file: string): Promise<pg.FieldDef[]> {
  const count = async (): Promise<number> =>
    Number((await client.query<string[]>({ text: `SELECT COUNT(*) FROM ${source}`, rowMode: 'array' })).rows[0][0]);
  const expected = await count();
  // Here LIMIT 0 lifts the cap of 50,000 rows. Nothing is known to signal a cut, hence the count.
  const { fields, rows } = await streamToCsv(client, `SELECT ${list} FROM ${source} LIMIT 0`, file);
  if (rows === expected) return fields;
  if ((await count()) !== expected) throw new Error('the dataset changed while it was read.');
  throw new BraiseError(
    `Query Service sent ${formatCount(rows)} of its ${formatCount(expected)} rows. Read it with --set read.via=batch or read.via=files.`,
  );
}

interface Dotted {
  path: string[];
  sql: string;
}

/** Puts dotted columns back into their structs. One whose fields are all blank is blank. */
function nest(columns: Dotted[], depth = 0): [name: string, sql: string][] {
  const groups = groupBy(columns, ({ path }) => path[depth]);
  return [...groups].map(([name, group]) => {
    if (group[0].path.length === depth + 1) return [name, group[0].sql];
    const members = nest(group, depth + 1).map(([member, sql]) => `${quoteText(member)}: ${sql}`);
    const filled = group.map(({ sql }) => `${sql} is not null`);
    return [name, `case when list_bool_or([${filled.join(', ')}]) then {${members.join(', ')}} end`];
  });
}

export async function readInteractively(
  platform: Platform,
  database: Database,
  dataset: PlatformDataset,
  options: Reading,
): Promise<Layout> {
  const source = rowsOf(dataset, options);
  const schema = shapeOfXdm(dataset.observableSchema) ?? (await schemaOf(platform, dataset, options.warn));
  const file = database.scratchFile('');
  try {
    const { fields, shapes } = await withQueryService(platform, async (client) => {
      const { list, shapes } = await nestedColumns(client, source, schema, options);
      return { shapes, fields: await fetchAll(client, list, source, file) };
    });
    const values = fields.map(({ name }, i) => {
      const shape = shapes.get(name);
      return `${shape ? `from_json(c${i}, ${quoteText(JSON.stringify(typeOf(shape)))})` : `c${i}`} as c${i}`;
    });
    const types = fields.map(({ dataTypeID }) => TYPES[dataTypeID] ?? 'VARCHAR');
    const selection = nest(fields.map(({ name }, i) => ({ path: name.split('.'), sql: `c${i}` }))).map(
      ([name, sql]) => `${sql} as ${quoteName(name)}`,
    );
    const records = `select ${selection.join(', ')} from (select ${values.join(', ')} from ${scanCopy(file, types)})`;
    return await persistRecords(database, records, dataset, options);
  } finally {
    await rm(file, { force: true });
  }
}
