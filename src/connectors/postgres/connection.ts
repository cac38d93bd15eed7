import { createRequire } from 'node:module';
import pg from 'pg';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import { quoteName } from '../../data/sql.js';
import { withoutPassword } from '../dataset-id.js';

const FORM = 'postgres://USER@HOST/DB?table=NAME';
/** Postgres cuts a longer name short without a word. */
const MAX_NAME_BYTES = 63;
/** The classes of SQLSTATE that may pass: the connection, a conflict, resources, a lock, a shutdown. */
const PASSING = /^(08|40|53|55P03|57|58)/;

export interface PostgresAddress {
  connectionString: string;
  shown: string;
  /** Quoted, with its schema if the address names one. */
  table?: string;
  /** Quoted and followed by a dot, or empty. */
  schema: string;
  query?: string;
  mode: 'replace' | 'append';
}

export function postgresName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return quoteName(name);
  throw new BraiseError(
    `The name "${name}" is longer than the ${MAX_NAME_BYTES} bytes that Postgres keeps. Shorten it.`,
  );
}

export function parseAddress(address: string): PostgresAddress {
  const [, base, search = ''] = /^([^?]*)(?:\?(.*))?$/s.exec(address)!;
  if (!URL.canParse(base.replace('@/', '@localhost/')) || base.includes('#'))
    throw new BraiseError(`The address is not of the form ${FORM}. Percent-encode any / ? # or @ in a password.`);
  // A plus sign in a query is more likely a sum than a space.
  const parameters = new URLSearchParams(search.replaceAll('+', '%2B'));
  const [table, schema, query, mode = 'replace'] = ['table', 'schema', 'query', 'mode'].map((key) => {
    const value = parameters.get(key) || undefined;
    parameters.delete(key);
    return value;
  });
  if (!table === !query) throw new BraiseError(`A Postgres address needs either table= or query=, as in ${FORM}.`);
  if (mode !== 'replace' && mode !== 'append')
    throw new BraiseError(`The mode "${mode}" is unknown. Give mode=replace or mode=append.`);
  const [within, name] = schema
    ? [schema, table]
    : (/^([^.]+)\.(.+)$/s.exec(table ?? '')?.slice(1) ?? [undefined, table]);
  const prefix = within ? `${postgresName(within)}.` : '';
  return {
    connectionString: `${base}?${parameters.toString()}`,
    shown: withoutPassword(address),
    table: name && prefix + postgresName(name),
    schema: prefix,
    query: query?.replace(/[;\s]+$/, ''),
    mode,
  };
}

function translate(error: unknown, { shown }: PostgresAddress): Error {
  if (error instanceof BraiseError) return error;
  const code = errorCode(error) ?? '';
  const message = messageOf(error) || code;
  if (code.startsWith('28') || /password must be a/.test(message))
    return new BraiseError(
      `Postgres refused the login to ${shown} (${message}). Check the user, and set PGPASSWORD or use ~/.pgpass.`,
    );
  if (!(error instanceof pg.DatabaseError) || PASSING.test(code)) return new Error(`Cannot use ${shown}: ${message}`);
  const details = [error.detail, error.where].filter(Boolean).join('; ');
  return new BraiseError(
    `Cannot use ${shown}: ${message}${details && ` (${details})`}. Correct the address, the table or the data.`,
  );
}

/** pg reads the password file itself too, but warns that it will stop doing so. */
function passwordFromFile({ host, port, database, user }: pg.Client): Promise<string | undefined> {
  const pgpass = createRequire(import.meta.url)('pgpass') as (login: object, done: (password?: string) => void) => void;
  return new Promise((resolve) => pgpass({ host, port, database, user }, resolve));
}

/** Runs `work` in one transaction, on a connection of its own whose text formats are fixed. */
export async function inTransaction<T>(
  address: PostgresAddress,
  access: 'read only' | 'read write',
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  let client: pg.Client | undefined;
  try {
    const { connectionString } = address;
    client = new pg.Client({
      connectionString,
      connectionTimeoutMillis: 15_000,
      keepAlive: true,
      fallback_application_name: 'braise',
    });
    if (!client.password) Object.assign(client, { password: passwordFromFile.bind(null, client) });
    // The query under way fails too, and reports it.
    client.on('error', () => undefined);
    await client.connect();
    await client.query(
      `begin isolation level read committed ${access}; set local client_encoding = 'UTF8'; set local timezone = 'UTC'; set local datestyle = 'ISO, YMD'; ` +
        "set local intervalstyle = 'postgres'; set local extra_float_digits = 3",
    );
    const result = await work(client);
    await client.query('commit');
    return result;
  } catch (error) {
    throw translate(error, address);
  } finally {
    await client?.end();
  }
}
