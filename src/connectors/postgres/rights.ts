import type pg from 'pg';
import { BraiseError } from '../../base/errors.js';
import { hashBytes } from '../../base/hash.js';
import type { PostgresAddress } from './connection.js';

export const LEDGER = 'braise_appends';

/** What the user may do with a table, or with its schema. Names are quoted for SQL. */
export interface Rights {
  role: string;
  schema: string;
  mayCreate: boolean;
  exists: boolean;
  mayInsert: boolean;
  mayDelete: boolean;
  isOwner: boolean;
  hasRowSecurity: boolean;
}

function refusal({ shown }: PostgresAddress, cause: string, ...grants: string[]): BraiseError {
  const remedy = grants.length > 0 ? `Have its owner run: ${grants.join('; or: ')}` : 'Name another table';
  return new BraiseError(`Cannot write ${shown}: ${cause}. ${remedy}.`);
}

async function rightsOn(client: pg.Client, address: PostgresAddress, table: string): Promise<Rights> {
  const { rows: schemas } = await client.query<Rights & { mayUse: boolean }>(
    `select quote_ident(current_user) as role, quote_ident(nspname) as schema,
       has_schema_privilege(oid, 'usage') as "mayUse", has_schema_privilege(oid, 'create') as "mayCreate"
     from pg_namespace where oid = to_regnamespace(coalesce($1, quote_ident(current_schema())))`,
    [address.schema.slice(0, -1) || null],
  );
  if (schemas.length === 0) throw refusal(address, 'there is no such schema');
  const [{ role, schema, mayUse }] = schemas;
  if (!mayUse)
    throw refusal(address, `${role} may not use the schema ${schema}`, `GRANT USAGE ON SCHEMA ${schema} TO ${role}`);
  const { rows } = await client.query<Rights>(
    `select true as exists, has_table_privilege(oid, 'insert') as "mayInsert",
       has_table_privilege(oid, 'delete') as "mayDelete", pg_has_role(relowner, 'usage') as "isOwner", row_security_active(oid) as "hasRowSecurity"
     from pg_class where oid = to_regclass($1)`,
    [table],
  );
  return { ...schemas[0], ...rows[0] };
}

const createGrant = ({ schema, role }: Rights): string => `GRANT CREATE ON SCHEMA ${schema} TO ${role}`;

/** Throws, naming the right, unless the user may write the address's table in its mode. */
export async function requireRights(client: pg.Client, address: PostgresAddress & { table: string }): Promise<Rights> {
  const rights = await rightsOn(client, address, address.table);
  const { role, schema, exists } = rights;
  const grant = (right: string): string => `GRANT ${right} ON ${address.table} TO ${role}`;
  if (!exists && !rights.mayCreate)
    throw refusal(address, `there is no such table, and ${role} may not create one in ${schema}`, createGrant(rights));
  if (!exists) return rights;
  const cannotEmpty = address.mode !== 'append' && !rights.mayDelete;
  if (!rights.mayInsert)
    throw refusal(address, `${role} may not add rows to it`, grant(cannotEmpty ? 'INSERT, DELETE' : 'INSERT'));
  if (cannotEmpty) throw refusal(address, `a write replaces its rows, which ${role} may not delete`, grant('DELETE'));
  if (rights.hasRowSecurity) throw refusal(address, 'Postgres cannot COPY into a table with row-level security');
  return rights;
}

/** The table in which this user notes appends: the schema's, or one of the user's own where that is closed to them. */
export async function findLedger(
  client: pg.Client,
  address: PostgresAddress,
): Promise<{ name: string; exists: boolean }> {
  const name = address.schema + LEDGER;
  const shared = await rightsOn(client, address, name);
  const ownName = `${name}_${hashBytes(shared.role).slice(0, 8)}`;
  // Once it is there it stays in use, so that a retry finds its note whatever was granted meanwhile.
  if ((await rightsOn(client, address, ownName)).mayInsert) return { name: ownName, exists: true };
  if (shared.mayInsert) return { name, exists: true };
  if (shared.mayCreate) return { name: shared.exists ? ownName : name, exists: false };
  const grant = `GRANT INSERT ON ${name} TO ${shared.role}`;
  throw refusal(
    address,
    `mode=append notes each append in the table ${name}, which ${shared.role} may not ${shared.exists ? 'add to' : 'create'}`,
    shared.exists ? grant : `${ledgerDefinition(name)}; ${grant}`,
    createGrant(shared),
  );
}

export function ledgerDefinition(name: string): string {
  return `CREATE TABLE IF NOT EXISTS ${name} (key text primary key, target text, at timestamptz default now())`;
}
