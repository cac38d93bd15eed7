// Writes a table in one transaction, which is its draft: nobody sees a row of it before the commit.
import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import type { Database } from '../../data/database.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Writing } from '../connector.js';
import { ABSENT, type PlaceState } from '../place.js';
import { inTransaction, postgresName, type PostgresAddress } from './connection.js';
import { hasRows, lockTable, mayEmpty, othersRows, refuseReferences } from './emptying.js';
import { alterationsFor, requireFit, type Rows } from './fit.js';
import { fullNameOf, stateOf } from './place.js';
import { LEDGER, findLedger, ledgerDefinition, requireRights, type Rights } from './rights.js';
import { FILLED_MARK, MADE_MARK, columnFor, describeTable, type Table } from './table.js';
import { outgoing } from './types.js';

/** An address that names a table. */
export type TableAddress = PostgresAddress & { table: string };

/** A writer that has vanished must not keep readers out for longer. */
const IDLE_WITH_LOCK_MS = 60_000;

/** Braise's writers of one table take turns, also while it does not exist. */
async function takeTurn(client: pg.Client, table: string): Promise<void> {
  await client.query("select pg_advisory_xact_lock(hashtext('braise'), hashtext($1))", [table]);
}

/** Notes an append in the transaction that makes it, and says whether it is the first with this key. */
async function isFirstAppend(client: pg.Client, address: TableAddress, key: string): Promise<boolean> {
  let ledger = await findLedger(client, address);
  if (!ledger.exists) {
    await takeTurn(client, LEDGER);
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

function mayAlter(address: TableAddress, rights: Rights, table: Table): boolean {
  return table.comment === MADE_MARK && rights.isOwner && address.mode !== 'append';
}

/** Only a column with the mark is ever dropped, so one that a user has added stays. */
async function markColumns(client: pg.Client, name: string, { fields }: Rows, table?: Table): Promise<void> {
  const columns = fields.map((field) => (table && columnFor(table, field.name)) ?? { name: field.name, comment: null });
  const unmarked = columns.filter(({ comment }) => comment === null);
  const comments = unmarked.map((column) => `comment on column ${name}.${quoteName(column.name)} is '${MADE_MARK}'`);
  if (comments.length > 0) await client.query(comments.join('; '));
}

/** Gives the changes that the table needs for these rows. Throws if it cannot take them. */
async function fitTable(address: TableAddress, rights: Rights, table: Table, rows: Rows): Promise<string[]> {
  if (mayAlter(address, rights, table)) return alterationsFor(rows, address.table, table);
  await requireFit(rows, address.table, table);
  return [];
}

/** Throws what a write would, as far as that does not depend on its rows. */
export function checkTable(
  address: TableAddress,
  options: { isRetried?: boolean; hasWrittenBefore?: boolean },
): Promise<void> {
  return inTransaction(address, 'read write', async (client) => {
    await requireRights(client, address);
    if (address.mode === 'append') {
      if (options.isRetried !== false) await findLedger(client, address);
      return;
    }
    const table = await describeTable(client, address.table);
    if (!table) return;
    if (!mayEmpty(address, table, options.hasWrittenBefore) && (await hasRows(client, address.table)))
      throw othersRows(address);
    await refuseReferences(client, address.table);
  });
}

/** Throws if the table cannot take each of these sets of rows. */
export async function checkFit(address: TableAddress, findRows: () => Promise<Rows[]>): Promise<void> {
  const [rights, table] = await inTransaction(
    address,
    'read only',
    async (client) => [await requireRights(client, address), await describeTable(client, address.table)] as const,
  );
  if (table) for (const rows of await findRows()) await fitTable(address, rights, table, rows);
}

/** Says whether Postgres has given the table a new file, which a transaction that began earlier would see as empty. */
async function alterTable(client: pg.Client, table: string, actions: string[], { warn }: Writing): Promise<boolean> {
  const fileOf = async (): Promise<number> =>
    (await client.query<{ file: number }>('select pg_relation_filenode($1::regclass) as file', [table])).rows[0].file;
  await lockTable(client, table, 'access exclusive', warn);
  const before = await fileOf();
  await client.query(
    `set local idle_in_transaction_session_timeout = ${IDLE_WITH_LOCK_MS}; alter table ${table} ${actions.join(', ')}`,
  );
  return (await fileOf()) !== before;
}

interface Prepared {
  /** The table as it was, if it was there. */
  table?: Table;
  state?: PlaceState;
  hasNewFile?: boolean;
}

/** DELETE, unlike TRUNCATE, lets readers go on with the old rows until the commit. */
async function prepareTable(client: pg.Client, address: TableAddress, rows: Rows, options: Writing): Promise<Prepared> {
  const name = address.table;
  const rights = await requireRights(client, address);
  const table = await describeTable(client, name);
  if (!table) {
    const columns = rows.fields.map((field) => `${postgresName(field.name)} ${outgoing(field).type}`);
    await client.query(`create table ${name} (${columns.join(', ')}); comment on table ${name} is '${MADE_MARK}'`);
    await markColumns(client, name, rows);
    return { state: { version: ABSENT } };
  }
  const actions = await fitTable(address, rights, table, rows);
  if (address.mode === 'append') return { table };

  if (table.kind !== 'foreign table') await lockTable(client, name, 'exclusive', options.warn);
  await refuseReferences(client, name);
  const state = options.watchesChanges ? await stateOf(client, address) : undefined;
  const { rowCount } = await client.query(`delete from ${name}`);
  if (rowCount !== 0 && !mayEmpty(address, table, options.hasWrittenBefore)) throw othersRows(address);
  // With this mark, a write from another home is no first write either.
  if (table.comment === null && rights.isOwner)
    await client.query(`comment on ${table.kind} ${name} is '${FILLED_MARK}'`);
  const hasNewFile = actions.length > 0 && (await alterTable(client, name, actions, options));
  if (mayAlter(address, rights, table)) await markColumns(client, name, rows, table);
  return { table, state, hasNewFile };
}

async function copyIn(
  client: pg.Client,
  name: string,
  { fields }: Rows,
  prepared: Prepared,
  file: string,
): Promise<void> {
  const columns = fields.map((field) => prepared.table && columnFor(prepared.table, field.name));
  // In some locales, money takes a number's point for a separator of thousands.
  if (fields.some((field, i) => outgoing(field).type !== 'text' && columns[i]?.type === 'money'))
    await client.query("select set_config('lc_monetary', 'C', true) where scale(0::money::numeric) = 2");
  const names = fields.map((field, i) => quoteName(columns[i]?.name ?? field.name));
  // Frozen rows are seen by every transaction, whenever it began.
  const settings = `format csv, header${prepared.hasNewFile ? ', freeze' : ''}`;
  const stream = client.query(copyStreams.from(`copy ${name} (${names.join(', ')}) from stdin (${settings})`));
  await pipeline(createReadStream(file, { highWaterMark: 1 << 20 }), stream);
}

export async function writePostgres(
  database: Database,
  address: TableAddress,
  query: string,
  options: Writing,
): Promise<number> {
  const { confirm, idempotencyKey, input, watchesChanges } = options;
  const rows = { database, query, fields: await database.describe(query), input };
  const file = database.scratchFile('');
  try {
    // A line of just \. would end the copy early.
    const quoting = rows.fields.length === 1 ? ', force_quote *' : '';
    const selection = rows.fields.map((field, i) => `${outgoing(field).send} as c${i}`).join(', ');
    const count = await database.run(
      `copy (select ${selection} from (${query})) to ${quoteText(file)} (format csv${quoting})`,
    );
    await inTransaction(address, 'read write', async (client) => {
      await takeTurn(client, await fullNameOf(client, address));
      if (address.mode === 'append' && idempotencyKey && !(await isFirstAppend(client, address, idempotencyKey)))
        return;
      const prepared = await prepareTable(client, address, rows, options);
      await copyIn(client, address.table, rows, prepared, file);
      const writeId = watchesChanges ? (await stateOf(client, address)).writeId : undefined;
      await confirm?.({ state: prepared.state, writeId });
    });
    return count;
  } finally {
    await rm(file, { force: true });
  }
}
