// Asks Postgres which tables an address really stands for, however it is spelled.
import type pg from 'pg';
import { BraiseError } from '../../base/errors.js';
import { columnNames } from '../files/source.js';
import { ABSENT, type Held, type Place, type PlaceState, type Sources } from '../place.js';
import { inTransaction, sourceOf, type PostgresAddress } from './connection.js';
import { requireRights } from './rights.js';

/** Ways to tell a database from all others. */
interface Server {
  /** The same for a server, its standbys and its restored backups. */
  lineage: string;
  /** Tells one running server from another, under any host name, until it restarts. */
  running: string;
  /** Outlasts a restart, but only under the same host name. */
  dialled: string;
  isStandby: boolean;
}

async function serverOf(client: pg.Client): Promise<Server> {
  const { rows } = await client.query<{ database: number; started: string; isStandby: boolean; mayAsk: boolean }>(
    `select oid as database, pg_postmaster_start_time()::text as started, pg_is_in_recovery() as "isStandby",
       has_function_privilege('pg_control_system()', 'execute') as "mayAsk"
     from pg_database where datname = current_database()`,
  );
  const [{ database, started, isStandby, mayAsk }] = rows;
  const host = `${client.host}:${client.port}`;
  const control = mayAsk
    ? await client.query<{ id: string }>('select system_identifier::text as id from pg_control_system()')
    : undefined;
  const lineage = `postgres ${control?.rows[0].id ?? host} ${database}`;
  return { lineage, running: `postgres ${started} ${database}`, dialled: `${lineage} at ${host}`, isStandby };
}

/** The table, and then what is emptied with it: its partitions, the tables that inherit from it, or those beneath a view. */
export async function tablesBeneath(client: pg.Client, table: string): Promise<number[]> {
  const { rows } = await client.query<{ id: number }>(
    `with recursive tree(id) as (
       select to_regclass($1)::oid
       union select child from tree, lateral (
         select inhrelid from pg_inherits where inhparent = id
         union select refobjid from pg_rewrite join pg_depend on classid = 'pg_rewrite'::regclass and objid = pg_rewrite.oid
           where ev_class = id and refclassid = 'pg_class'::regclass) beneath(child))
     select id from tree where id is not null`,
    [table],
  );
  return rows.map(({ id }) => id);
}

/** With its schema, also where the address leaves that to the search path, or the table is yet to be made. */
export async function fullNameOf(client: pg.Client, { table, schema }: PostgresAddress): Promise<string> {
  const { rows } = await client.query<{ name: string }>(
    `select format('%s.%I', coalesce((select relnamespace from pg_class where oid = to_regclass($1)),
         to_regnamespace(coalesce($2, quote_ident(current_schema()))))::regnamespace,
       (parse_ident($3))[1]) as name`,
    [table, schema.slice(0, -1) || null, table?.slice(schema.length)],
  );
  return rows[0].name;
}

export async function maySelect(client: pg.Client, table: string): Promise<boolean> {
  const { rows } = await client.query<{ may: boolean | null }>(
    "select has_table_privilege(to_regclass($1), 'select') as may",
    [table],
  );
  return rows[0].may === true;
}

async function requireSelect(client: pg.Client, { table = '', shown }: PostgresAddress): Promise<void> {
  if (await maySelect(client, table)) return;
  throw new BraiseError(
    `${shown} is read by the input too, and the user may not count the rows that saving over it would lose. It is left as it is. Give --out another place, or have its owner GRANT the user SELECT on it.`,
  );
}

/** Each row version carries the number of the transaction that made it. A view has only its rows' values. */
export async function stateOf(client: pg.Client, address: PostgresAddress): Promise<PlaceState> {
  const { rows: kinds } = await client.query<{ isStored: boolean }>(
    `select relkind in ('r', 'p') as "isStored" from pg_class where oid = to_regclass($1)`,
    [address.table],
  );
  if (kinds.length === 0) return { version: ABSENT };
  await requireSelect(client, address);
  const { rows } = await client.query<{ version: string }>(
    `select concat(count(*), ':', sum(hashtext(${kinds[0].isStored ? 'q.xmin' : 'row(q.*)'}::text))) as version from ${address.table} q`,
  );
  const [{ version }] = rows;
  return { version, writeId: version };
}

async function heldBy(client: pg.Client, address: PostgresAddress): Promise<Held> {
  await requireSelect(client, address);
  const { fields } = await client.query(`select * from ${address.table} limit 0`);
  const { rows } = await client.query<{ count: string }>(`select count(*) from ${address.table}`);
  return { columns: columnNames(fields.map(({ name }) => name)), rows: Number(rows[0].count), asides: [] };
}

async function placeIn(client: pg.Client, address: PostgresAddress, table: string): Promise<Place> {
  const { lineage, running, dialled } = await serverOf(client);
  const tables = await tablesBeneath(client, table);
  return {
    identity: `${lineage} ${await fullNameOf(client, address)}`,
    shown: address.shown,
    names: tables.flatMap((id) => [lineage, running, dialled].map((server) => `${server} ${id}`)),
    tableId: tables.length > 0 ? `${dialled} ${tables[0]}` : undefined,
    state: () => inTransaction(address, 'read only', (session) => stateOf(session, address)),
    held: () => inTransaction(address, 'read only', (session) => heldBy(session, address)),
  };
}

export function placeOf(address: PostgresAddress, table: string): Promise<Place> {
  return inTransaction(address, 'read only', async (client) => {
    // It names the right that is lacking, where Postgres would only say that one is.
    await requireRights(client, { ...address, table });
    return placeIn(client, address, table);
  });
}

/** Planning a query locks every table that it reads, through views too. No row is read. */
async function tablesRead(client: pg.Client, address: PostgresAddress): Promise<number[]> {
  await client.query(`select from ${sourceOf(address)} q limit $1`, [0]);
  const { rows } = await client.query<{ id: number }>(
    `select oid as id from pg_locks join pg_class on oid = relation
     where pid = pg_backend_pid() and relkind in ('r', 'f', 'm') and relnamespace <> 'pg_catalog'::regnamespace`,
  );
  return rows.map(({ id }) => id);
}

export function sourcesOf(address: PostgresAddress): Promise<Sources> {
  return inTransaction(address, 'read only', async (client) => {
    const { lineage, running, dialled, isStandby } = await serverOf(client);
    // A standby follows its lineage's primary. Any other server of that lineage is a copy that goes its own way.
    const servers = isStandby ? [lineage] : [running, dialled];
    const names = (await tablesRead(client, address)).map((id) => servers.map((server) => `${server} ${id}`));
    const whole = address.table === undefined ? undefined : await placeIn(client, address, address.table);
    return { kind: 'tables', names, whole };
  });
}
