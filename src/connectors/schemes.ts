import { existsSync } from 'node:fs';
import { BraiseError } from '../base/errors.js';
import { aepScheme } from './aep/scheme.js';
import { prefixOf } from './dataset-id.js';
import { fileScheme } from './files/scheme.js';
import { postgresScheme } from './postgres/scheme.js';
import { s3Scheme } from './s3/scheme.js';
import type { Scheme } from './scheme.js';

/** Every kind of dataset ID. A new connector is added here, and nowhere else. */
export const SCHEMES: readonly Scheme[] = [fileScheme, s3Scheme, postgresScheme, aepScheme];

/** Undefined for an address with an unknown prefix, which may mean something to a recipe's own code. */
export function findScheme(datasetId: string): Scheme | undefined {
  const prefix = prefixOf(datasetId);
  if (prefix !== undefined) return SCHEMES.find(({ prefixes }) => prefixes.includes(prefix));
  const claimant = SCHEMES.find(({ bareIds }) => bareIds?.pattern.test(datasetId));
  return claimant && !existsSync(datasetId) ? claimant : fileScheme;
}

export function requireScheme(datasetId: string): Scheme {
  const scheme = findScheme(datasetId);
  if (scheme) return scheme;
  const known = SCHEMES.filter((other) => other !== fileScheme).map(({ prefixes }) => `${prefixes[0]}://`);
  const choices = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(known);
  throw new BraiseError(
    `Addresses that begin with ${prefixOf(datasetId)}:// are not supported. Give a path, or an ${choices} address.`,
  );
}

export function keepCredentialsSecret(): void {
  for (const scheme of SCHEMES) scheme.keepSecrets?.();
}
