import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { BraiseError } from '../../base/errors.js';
import { listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { foldName, namesOf, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Writing } from '../connector.js';
import { inTransaction, postgresName, type PostgresAddress } from './connection.js';
import { warnOfNarrowing, type Pairing } from './narrowing.js';
import { LEDGER, findLedger, ledgerDefinition, requireRights } from './rights.js';
import { outgoing } from './types.js';

/** The comment by which Braise knows a table that it may drop. */
export const OUR_MARK = 'Written by Braise';

interface Column {
  name: string;
  type: string;
}

/** Writers of one table take turns, also while it does not exist. */
async function lock(client: pg.Client, table: string): Promise<void> {
  await client.query("select pg_advisory_xact_lock(hashtext('braise'), hashtext($1))", [table]);
}

async function describeTable(
  client: pg.Client,
  table: string,
): Promise<{ columns: Column[]; isOurs: boolean } | undefined> {
  const { rows } = await client.query<Column & { comment: string | null }>(
    `select attname as name, format_type(atttypid, atttypmod) as type, obj_description(attrelid, 'pg_class') as comment
     from pg_attribute where attrelid = to_regclass($1) and attnum > 0 and not attisdropped order by attnum`,
    [table],
  );
  return rows.length > 0 ? { columns: rows, isOurs: rows[0].comment === OUR_MARK } : undefined;
}

function columnFor(columns: Column[], name: string): Column | undefined {
  return columns.find((each) => each.name === name) ?? columns.find((each) => foldName(each.name) === foldName(name));
}

/** The table's column for each field. */
async function pairColumns(client: pg.Client, table: string, fields: Field[]): Promise<Pairing[]> {
  const { rows } = await client.query<Column>(
    `with recursive types(name, id, modifier) as (
       select attname, atttypid, atttypmod from pg_attribute where attrelid = to_regclass($1) and attnum > 0 and not attisdropped
       union all select name, typbasetype, typtypmod from types join pg_type on oid = id where typtype = 'd')
     select name, format_type(id, modifier) as type from types join pg_type on oid = id where typtype <> 'd'`,
    [table],
  );
  return fields.flatMap((field) => {
    const column = columnFor(rows, field.name);
    return column ? [{ ...column, field }] : [];
  });
}

/** Notes an append in the transaction that makes it, and says whether it is the first with this key. */
async function isFirstAppend(client: pg.Client, address: PostgresAddress, key: string): Promise<boolean> {
  let ledger = await findLedger(client, address);
  if (!ledger.exists) {
    await lock(client, LEDGER);
    // Another user may have made it meanwhile.
    ledger = await findLedger(client, address);
    if (!ledger.exists) await client.query(ledgerDefinition(ledger.name));
  }
  const { rowCount } = await client.query(
    `insert into ${ledger.name} (key, target) values ($1, $2) on conflict do nothing`,
    [key, address.table],
  );
  return rowCount === 1;
}

/** Makes the table ready, and gives its names for the columns. One that stays keeps its indexes, grants and views. */
async function prepareTable(client: pg.Client, address: PostgresAddress, wanted: Column[]): Promise<string[]> {
  const { table, mode } = address;
  const { isOwner, mayCreate, mayTruncate } = await requireRights(client, address);
  const found = await describeTable(client, table!);
  const definition = (columns: Column[]): string =>
    columns.map(({ name, type }) => `${postgresName(name)} ${type}`).join(', ');
  const mayRemake = found?.isOurs && mode === 'replace' && isOwner && mayCreate;
  if (!found || (mayRemake && definition(found.columns) !== definition(wanted))) {
    if (found) await client.query(`drop table ${table}`);
    await client.query(`create table ${table} (${definition(wanted)}); comment on table ${table} is '${OUR_MARK}'`);
    return namesOf(wanted);
  }
  const names = wanted.map(({ name }) => columnFor(found.columns, name)?.name);
  const lacking = namesOf(wanted.filter((_, i) => names[i] === undefined));
  if (lacking.length > 0)
    throw new BraiseError(`The table ${table} lacks ${listNames(lacking)}. Add what it lacks, or name another table.`);
  if (mode === 'replace') await client.query(`${mayTruncate ? 'truncate' : 'delete from'} ${table}`);
  const isMoney = (name?: string): boolean => found.columns.some((each) => each.name === name && each.type === 'money');
  // In some locales, money takes a number's point for a separator of thousands.
  if (wanted.some(({ type }, i) => type !== 'text' && isMoney(names[i])))
    await client.query("select set_config('lc_monetary', 'C', true) where scale(0::money::numeric) = 2");
  return names as string[];
}

export async function writePostgres(
  database: Database,
  address: PostgresAddress,
  query: string,
  options: Writing,
): Promise<number> {
  const fields = await database.describe(query);
  const columns = fields.map((field) => ({ name: field.name, ...outgoing(field) }));
  const file = database.scratchFile('');
  try {
    // A line of just \. would end the copy early.
    const quoting = columns.length === 1 ? ', force_quote *' : '';
    const selection = columns.map(({ send }, i) => `${send} as c${i}`).join(', ');
    const rows = await database.run(
      `copy (select ${selection} from (${query})) to ${quoteText(file)} (format csv${quoting})`,
    );
    const pairings = await inTransaction(address, 'read write', async (client) => {
      const { confirm, idempotencyKey } = options;
      await lock(client, address.table!);
      if (address.mode === 'append' && idempotencyKey && !(await isFirstAppend(client, address, idempotencyKey)))
        return pairColumns(client, address.table!, fields);
      const names = (await prepareTable(client, address, columns)).map(quoteName);
      const stream = client.query(
        copyStreams.from(`copy ${address.table} (${names.join(', ')}) from stdin (format csv, header)`),
      );
      await pipeline(createReadStream(file, { highWaterMark: 1 << 20 }), stream);
      const paired = await pairColumns(client, address.table!, fields);
      await confirm?.();
      return paired;
    });
    await warnOfNarrowing(database, query, address.table!, pairings, options);
    return rows;
  } finally {
    await rm(file, { force: true });
  }
}
