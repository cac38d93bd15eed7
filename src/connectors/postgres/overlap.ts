// Asks Postgres whether a write would empty a table that a read takes rows from, however the two addresses are spelled.
import type pg from 'pg';
import { BraiseError } from '../../base/errors.js';
import { columnNames } from '../files/source.js';
import { inTransaction, parseAddress, sourceOf, type PostgresAddress } from './connection.js';
import { OUR_MARK } from './write.js';

interface Place {
  database: number;
  /** Tells one running server from another. */
  started: string;
  isStandby: boolean;
  /** The same for a server, its standbys and its restored backups. Undefined where the user may not ask. */
  lineage?: string;
}

interface Target {
  /** The table, then its partitions and the tables that inherit from it, which are emptied with it. */
  tables: number[];
  columns: string[];
  /** Braise made it, so it holds an earlier output. */
  isOurs: boolean;
}

async function placeOf(client: pg.Client): Promise<Place> {
  const { rows } = await client.query<Place & { mayAsk: boolean }>(
    `select oid as database, pg_postmaster_start_time()::text as started, pg_is_in_recovery() as "isStandby",
       has_function_privilege('pg_control_system()', 'execute') as "mayAsk"
     from pg_database where datname = current_database()`,
  );
  if (!rows[0].mayAsk) return rows[0];
  const control = await client.query<Place>('select system_identifier::text as lineage from pg_control_system()');
  return { ...rows[0], ...control.rows[0] };
}

function follows(read: Place, written: Place): boolean {
  const isItsStandby = read.isStandby && read.lineage !== undefined && read.lineage === written.lineage;
  return read.database === written.database && (read.started === written.started || isItsStandby);
}

async function targetOf(client: pg.Client, table: string): Promise<Target | undefined> {
  const { rows } = await client.query<Target>(
    `with recursive tree(id) as (select to_regclass($1)::oid union select inhrelid from pg_inherits join tree on inhparent = id)
     select array(select id from tree) as tables,
       array(select attname::text from pg_attribute where attrelid = to_regclass($1) and attnum > 0 and not attisdropped order by attnum) as columns,
       obj_description(to_regclass($1), 'pg_class') is not distinct from $2 as "isOurs"
     where to_regclass($1) is not null`,
    [table, OUR_MARK],
  );
  return rows.at(0);
}

/** Planning a query locks every table that it reads, through views too. No row is read. */
async function tablesRead(client: pg.Client, address: PostgresAddress): Promise<number[]> {
  await client.query(`select from ${sourceOf(address)} q limit $1`, [0]);
  const { rows } = await client.query<{ id: number }>(
    `select oid as id from pg_locks join pg_class on oid = relation
     where pid = pg_backend_pid() and relkind in ('r', 'p', 'f', 'm') and relnamespace <> 'pg_catalog'::regnamespace`,
  );
  return rows.map(({ id }) => id);
}

/** A query may join the last run's output to its own rows, and the new output then takes the old one's place. */
function isSource({ tables, isOurs }: Target, read: number[]): boolean {
  const isTarget = (table: number): boolean => tables.includes(table);
  return read.some(isTarget) && (!isOurs || read.every(isTarget));
}

/** Undefined where the address's user may not see all rows. */
function countRows(address: PostgresAddress, table: number): Promise<number | undefined> {
  return inTransaction(address, 'read only', async (client) => {
    const { rows } = await client.query<{ name: string }>(
      `select oid::regclass::text as name from pg_class where oid = $1 and has_schema_privilege(relnamespace, 'usage')
         and has_any_column_privilege(oid, 'select') and not row_security_active(oid)`,
      [table],
    );
    if (rows.length === 0) return undefined;
    return Number((await client.query<{ count: string }>(`select count(*) from ${rows[0].name}`)).rows[0].count);
  });
}

async function sharedTarget(read: PostgresAddress, written: PostgresAddress): Promise<Target | undefined> {
  const [target, place] = await inTransaction(
    written,
    'read only',
    async (client) => [await targetOf(client, written.table!), await placeOf(client)] as const,
  );
  if (!target) return undefined;
  const isRead = async (client: pg.Client): Promise<boolean> =>
    follows(await placeOf(client), place) && isSource(target, await tablesRead(client, read));
  return (await inTransaction(read, 'read only', isRead)) ? target : undefined;
}

/** All that the table at `output` holds, if a write would empty it and a read of `input` takes rows from it. */
export async function replacedTable(
  input: string,
  output: string,
): Promise<{ columns: string[]; rows: number } | undefined> {
  let read: PostgresAddress, written: PostgresAddress, target: Target | undefined;
  try {
    [read, written] = [parseAddress(input), parseAddress(output)];
    target = written.table && written.mode === 'replace' ? await sharedTarget(read, written) : undefined;
  } catch (error) {
    // The input may mean something only to the recipe's own loader. A fault of the output is for the write to report.
    if (error instanceof BraiseError) return undefined;
    throw error;
  }
  if (!target) return undefined;
  const rows = (await countRows(written, target.tables[0])) ?? (await countRows(read, target.tables[0]));
  if (rows !== undefined) return { columns: columnNames(target.columns), rows };
  throw new BraiseError(
    `${written.shown} is read by the input too, and the user may not count the rows that saving over it would lose. It is left as it is. Give --out another place, or have its owner GRANT the user SELECT on it.`,
  );
}
