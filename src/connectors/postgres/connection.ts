import { createRequire } from 'node:module';
import pg from 'pg';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import { quoteName } from '../../data/sql.js';
import { withoutPassword } from '../dataset-id.js';
import { TLS_PARAMETERS, tlsAttempts } from './tls.js';

const FORM = 'postgres://USER@HOST/DB?table=NAME';
/** Postgres cuts a longer name short without a word. */
const MAX_NAME_BYTES = 63;
/** The classes of SQLSTATE that may pass: the connection, a conflict, resources, a lock, a shutdown. */
const PASSING = /^(08|40|53|55P03|57|58)/;
const NO_TLS = /does not support SSL/;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_/;

export interface PostgresAddress {
  /** Without what `tls` settles. */
  connectionString: string;
  tls: URLSearchParams;
  shown: string;
  /** Quoted, with its schema if the address names one. */
  table?: string;
  /** Quoted and followed by a dot, or empty. */
  schema: string;
  query?: string;
  /** Without it, a write replaces only rows that Braise wrote. */
  mode?: 'replace' | 'append';
}

export function postgresName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return quoteName(name);
  throw new BraiseError(
    `The name "${name}" is longer than the ${MAX_NAME_BYTES} bytes that Postgres keeps. Shorten it.`,
  );
}

export function parseAddress(address: string): PostgresAddress {
  const [base, search = ''] = address.split(/\?(.*)/s);
  if (!URL.canParse(base.replace('@/', '@localhost/')) || base.includes('#'))
    throw new BraiseError(`The address is not of the form ${FORM}. Percent-encode any / ? # or @ in a password.`);
  // A plus sign in a query is more likely a sum than a space.
  const parameters = new URLSearchParams(search.replaceAll('+', '%2B'));
  const [table, schema, query, mode] = ['table', 'schema', 'query', 'mode'].map((key) => {
    const value = parameters.get(key) || undefined;
    parameters.delete(key);
    return value;
  });
  if (!table === !query) throw new BraiseError(`A Postgres address needs either table= or query=, as in ${FORM}.`);
  if (mode !== undefined && mode !== 'replace' && mode !== 'append')
    throw new BraiseError(`The mode "${mode}" is unknown. Give mode=replace or mode=append.`);
  const [within, name] = schema
    ? [schema, table]
    : (/^([^.]+)\.(.+)$/s.exec(table ?? '')?.slice(1) ?? [undefined, table]);
  const prefix = within ? `${postgresName(within)}.` : '';
  const tls = new URLSearchParams(parameters);
  for (const key of TLS_PARAMETERS) parameters.delete(key);
  return {
    connectionString: `${base}?${parameters.toString()}`,
    tls,
    shown: withoutPassword(address),
    table: name && prefix + postgresName(name),
    schema: prefix,
    query: query?.replace(/[;\s]+$/, ''),
    mode,
  };
}

/** What follows `from` in a read of the address. */
export function sourceOf({ table, query }: PostgresAddress): string {
  return table ?? `(${query}\n)`;
}

function translate(error: unknown, { shown }: PostgresAddress): Error {
  if (error instanceof BraiseError) return error;
  const code = errorCode(error) ?? '';
  const message = messageOf(error) || code;
  if (UNTRUSTED.test(code))
    return new BraiseError(
      `Postgres at ${shown} did not prove who it is (${message}). Name its authority's certificate in sslrootcert= and the host as its certificate does, or give sslmode=require, with no root certificate and no channel_binding=require, to encrypt without the check.`,
    );
  if (NO_TLS.test(message))
    return new BraiseError(`Postgres at ${shown} offers no TLS. Turn it on there, or give sslmode=prefer.`);
  if (code === '28000' && /pg_hba|certificate/.test(message))
    return new BraiseError(
      `Postgres refused the login to ${shown} (${message}). Check the user, sslmode and any sslcert= and sslkey= against the server's pg_hba.conf.`,
    );
  if (code.startsWith('28') || /password must be a/.test(message))
    return new BraiseError(
      `Postgres refused the login to ${shown} (${message}). Check the user, and set PGPASSWORD or use ~/.pgpass.`,
    );
  if (!(error instanceof pg.DatabaseError) || PASSING.test(code)) return new Error(`Cannot use ${shown}: ${message}`);
  const details = [error.detail, error.where].filter(Boolean).join('; ');
  const remedy =
    code === '42501'
      ? 'Have its owner GRANT the user that right: SELECT to read a table, USAGE for a schema or sequence'
      : 'Correct the address, the table or the data';
  return new BraiseError(`Cannot use ${shown}: ${message}${details && ` ("${details}")`}. ${remedy}.`);
}

/** pg reads the password file itself too, but warns that it will stop doing so. */
function passwordFromFile({ host, port, database, user }: pg.Client): Promise<string | undefined> {
  const pgpass = createRequire(import.meta.url)('pgpass') as (login: object, done: (password?: string) => void) => void;
  return new Promise((resolve) => pgpass({ host, port, database, user }, resolve));
}

async function logIn({ connectionString, tls }: PostgresAddress): Promise<pg.Client> {
  const settings = {
    connectionString,
    connectionTimeoutMillis: 15_000,
    keepAlive: true,
    fallback_application_name: 'braise',
  };
  const faults: unknown[] = [];
  for (const ssl of tlsAttempts(tls, new pg.Client({ connectionString, ssl: true }).host)) {
    const client = new pg.Client({ ...settings, ssl });
    if (!client.password) Object.assign(client, { password: passwordFromFile.bind(null, client) });
    // The query under way fails too, and reports it.
    client.on('error', () => undefined);
    try {
      await client.connect();
      return client;
    } catch (error) {
      await client.end();
      const code = errorCode(error) ?? '';
      // Only a fault of this way to connect is a reason to try the other. A wrong password is not sent twice.
      if (!NO_TLS.test(messageOf(error)) && code !== '28000' && !UNTRUSTED.test(code) && !/^ERR_SSL|^EPROTO/.test(code))
        throw error;
      faults.push(error);
    }
  }
  throw faults.find((fault) => !NO_TLS.test(messageOf(fault))) ?? faults[0];
}

/** Runs `work` in one transaction, on a connection of its own whose text formats are fixed. */
export async function inTransaction<T>(
  address: PostgresAddress,
  access: 'read only' | 'read write',
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  let client: pg.Client | undefined;
  try {
    client = await logIn(address);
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
