// Empties a table without losing anyone else's rows, and without holding its readers up.
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { BraiseError, errorCode } from '../../base/errors.js';
import type { Writing } from '../connector.js';
import type { PostgresAddress } from './connection.js';
import { maySelect, tablesBeneath } from './place.js';
import { FILLED_MARK, MADE_MARK, type Table } from './table.js';

/** Whoever comes after a waiting lock waits too. Autovacuum gives way only to one that has waited for a second. */
const LOCK_WAIT_MS = 1100;
const PAUSE_MS = 2000;
const LOCK_TRIES = 20;
const LOCK_NOT_AVAILABLE = '55P03';

/** `exclusive` keeps writers out and lets readers in. `access exclusive` keeps both out. */
export async function lockTable(
  client: pg.Client,
  table: string,
  mode: 'exclusive' | 'access exclusive',
  warn: Writing['warn'],
): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await client.query(
        `savepoint locking; set local lock_timeout = ${LOCK_WAIT_MS}; lock table ${table} in ${mode} mode; set local lock_timeout to default; release locking`,
      );
      return;
    } catch (error) {
      if (errorCode(error) !== LOCK_NOT_AVAILABLE) throw error;
      await client.query('rollback to locking; release locking');
    }
    const { rows } = await client.query<{ pids: string | null }>(
      `select string_agg(distinct pid::text, ', ') as pids from pg_locks where relation = to_regclass($1) and granted and pid <> pg_backend_pid()`,
      [table],
    );
    const obstacle = `an open transaction uses the table ${table}${rows[0].pids ? ` (process ${rows[0].pids})` : ''}`;
    if (tries === LOCK_TRIES) throw new Error(`${obstacle}, so nothing was saved. End it, and try again.`);
    if (tries === 1) warn?.(`The save had to wait, because ${obstacle}.`);
    await sleep(PAUSE_MS);
  }
}

/** Whether the rows that the table may hold are Braise's to replace. */
export function mayEmpty(address: PostgresAddress, { comment }: Table, hasWrittenBefore = false): boolean {
  return address.mode === 'replace' || hasWrittenBefore || comment === MADE_MARK || comment === FILLED_MARK;
}

export function othersRows({ table }: PostgresAddress): BraiseError {
  return new BraiseError(
    `The table ${table} holds rows that Braise did not write, and is left as it is. Add &mode=replace to the address to delete them, or &mode=append to keep them, or name another table.`,
  );
}

/** Undefined where the user may not look. */
export async function hasRows(client: pg.Client, table: string, condition = 'true'): Promise<boolean | undefined> {
  if (!(await maySelect(client, table))) return undefined;
  return (await client.query(`select from ${table} where ${condition} limit 1`)).rowCount === 1;
}

interface ForeignKey {
  name: string;
  table: string;
  /** SQL that is true for a row that refers to something. */
  refers: string;
  /** A delete would be passed on to the rows that refer, and not fail. */
  cascades: boolean;
}

/** A key that is checked only at the commit is no obstacle, as long as the new rows have its values too. */
export async function refuseReferences(client: pg.Client, table: string): Promise<void> {
  const { rows } = await client.query<ForeignKey>(
    `select conname as name, conrelid::regclass::text as table, confdeltype in ('c', 'n', 'd') as cascades,
       (select string_agg(format('%I is not null', attname), ' and ') from pg_attribute where attrelid = conrelid and attnum = any(conkey)) as refers
     from pg_constraint where contype = 'f' and confrelid = any($1) and conrelid <> all($1) and not (confdeltype = 'a' and condeferred)`,
    [await tablesBeneath(client, table)],
  );
  for (const key of rows) {
    if (!((await hasRows(client, key.table, key.refers)) ?? key.cascades)) continue;
    throw new BraiseError(
      `Rows of ${key.table} refer to those of ${table}, by the foreign key "${key.name}", so its rows cannot be replaced. Name another table, or make that key NO ACTION and DEFERRABLE INITIALLY DEFERRED.`,
    );
  }
}
