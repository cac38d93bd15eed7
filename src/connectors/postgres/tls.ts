// `sslmode` and its companions as libpq reads them. The driver reads them otherwise, so it never sees them.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { environmentVariable } from '../../base/environment.js';
import { BraiseError, errorCode } from '../../base/errors.js';

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
export const TLS_PARAMETERS = [
  'ssl',
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'uselibpqcompat',
  'channel_binding',
  'require_auth',
];

/** What the driver's own `ssl=` stands for. */
const SSL_VALUES: Record<string, string | undefined> = { '0': 'disable', false: 'disable', 'no-verify': 'no-verify' };

function modeOf(parameters: URLSearchParams): string {
  // An address that speaks of TLS but gives no mode must not fall back to less than a full check.
  const speaksOfTls =
    ['ssl', 'sslrootcert', 'sslcert', 'sslkey'].some((key) => parameters.get(key)) ||
    parameters.get('sslnegotiation') === 'direct';
  const implied = speaksOfTls ? (SSL_VALUES[parameters.get('ssl') ?? ''] ?? 'verify-full') : undefined;
  const mode = parameters.get('sslmode') || implied || environmentVariable('PGSSLMODE');
  if (!mode) return environmentVariable('PGSSLROOTCERT') === 'system' ? 'verify-full' : 'prefer';
  if (MODES.includes(mode) || mode === 'no-verify') return mode;
  throw new BraiseError(`The sslmode "${mode}" is unknown. Give one of ${MODES.join(', ')}.`);
}

/**
 * The driver can offer channel binding but not insist on it, and sends a password in whatever way the server asks. So
 * where the address insists, the server must prove who it is by its certificate.
 */
function demandsProof(parameters: URLSearchParams): boolean {
  if (parameters.get('require_auth') || environmentVariable('PGREQUIREAUTH'))
    throw new BraiseError(
      'Braise cannot enforce require_auth, or PGREQUIREAUTH. Remove it, and give sslmode=verify-full so that the server proves who it is.',
    );
  return (parameters.get('channel_binding') || environmentVariable('PGCHANNELBINDING')) === 'require';
}

/** The ways to connect, in the order in which to try them. `false` is without TLS. */
export function tlsAttempts(parameters: URLSearchParams, host: string): (ConnectionOptions | false)[] {
  const mode = demandsProof(parameters) ? 'verify-full' : modeOf(parameters);
  if (mode === 'disable' || host.startsWith('/')) return [false];
  const named = (key: string): string | undefined =>
    parameters.get(key) || environmentVariable(`PG${key.toUpperCase()}`);
  const read = (key: string, usualName: string): Buffer | undefined => {
    const file = named(key) || [join(homedir(), '.postgresql', usualName)].find(existsSync);
    try {
      return file ? readFileSync(file) : undefined;
    } catch (error) {
      throw new BraiseError(
        `Cannot read ${file}, the ${key} for Postgres (${errorCode(error)}). Name a file that is there where the worker runs.`,
      );
    }
  };
  const isSystem = named('sslrootcert') === 'system';
  const ca = isSystem ? undefined : read('sslrootcert', 'root.crt');
  const tls: ConnectionOptions = {
    host,
    ca,
    cert: read('sslcert', 'postgresql.crt'),
    key: read('sslkey', 'postgresql.key'),
    rejectUnauthorized: mode.startsWith('verify') || (mode !== 'no-verify' && (isSystem || ca !== undefined)),
    // Anyone can get a certificate from a public authority, so with those the name is always checked.
    ...(ca && mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}
