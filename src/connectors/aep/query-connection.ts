import { readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import pg from 'pg';
import * as z from 'zod';
import { environmentVariable } from '../../base/environment.js';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import { keepSecret, redact } from '../../base/secrets.js';
import type { Platform } from './platform.js';

const parameters = z.object({
  host: z.string(),
  port: z.coerce.number(),
  username: z.string(),
  token: z.string(),
  dbName: z.string(),
});

/** The login's password is a token, so the reply that names the host is not enough reason to send it there. */
export function isQueryHost(host: string, platformUrl: string): boolean {
  const { hostname } = new URL(platformUrl);
  const isAdobes = hostname.endsWith('.adobe.io') && /^[\w-]+\.platform-query(-\w+)?\.adobe\.io$/.test(host);
  return isAdobes || host === hostname || (host !== '' && host === environmentVariable('BRAISE_AEP_QUERY_HOST'));
}

function translate(error: unknown, host: string): Error {
  if (error instanceof BraiseError) return error;
  const code = errorCode(error) ?? '';
  const message = redact(messageOf(error));
  if (code === '53400')
    return new BraiseError(
      `Query Service ended the query at its time limit (${message}). Read it with --set read.via=batch.`,
    );
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code) || /does not support SSL/.test(message)) {
    return new BraiseError(
      `Query Service at ${host} did not prove who it is (${message}). If a proxy stands between, name its certificate in PGSSLROOTCERT.`,
    );
  }
  const mayPass =
    !(error instanceof pg.DatabaseError) || /^(08|40|53|57|58)/.test(code) || /session limit/i.test(message);
  if (mayPass) return new Error(`Query Service at ${host} failed: ${message}`);
  return new BraiseError(
    `Query Service refused (${message}). Check that the credential's role may manage queries and view the dataset.`,
  );
}

/** Runs `work` on a verified TLS connection to Query Service, on which nested fields show as dotted columns. */
export async function withQueryService<T>(platform: Platform, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const { host, port, username, token, dbName } = await platform.json(parameters, '/query/connection_parameters');
  keepSecret(token);
  if (!isQueryHost(host, platform.credentials.platformUrl)) {
    throw new BraiseError(
      `The Platform names ${host} for Query Service, which is not a known host, so it got no token. If it is right, set BRAISE_AEP_QUERY_HOST to it.`,
    );
  }
  const rootFile = environmentVariable('PGSSLROOTCERT');
  const ca = rootFile && rootFile !== 'system' ? [...rootCertificates, readFileSync(rootFile, 'utf8')] : undefined;
  const client = new pg.Client({
    host,
    port,
    user: username,
    password: token,
    database: `${dbName}?FLATTEN`,
    ssl: { host, ca, rejectUnauthorized: true },
    keepAlive: true,
    connectionTimeoutMillis: 60_000,
    types: { getTypeParser: () => String },
  });
  // The query under way fails too, and reports it.
  client.on('error', () => undefined);
  try {
    await client.connect();
    return await work(client);
  } catch (error) {
    throw translate(error, host);
  } finally {
    await client.end();
  }
}
