import { existsSync } from 'node:fs';
import { BraiseError } from '../base/errors.js';
import { namesOf } from '../data/field.js';
import { deferred, type Connector } from './connector.js';
import { isPostgres, localPath, mayBePlatformId, schemeOf } from './dataset-id.js';
import { asTyped } from './files/as-typed.js';
import { fileConnector } from './files/file-connector.js';
import { findFormat } from './files/formats.js';
import { withinTimeframe } from './timeframe.js';

function byScheme(datasetId: string): Connector {
  const scheme = schemeOf(datasetId);
  if (scheme === 'aep' || (mayBePlatformId(datasetId) && !existsSync(datasetId)))
    return deferred(async () => (await import('./aep/aep-connector.js')).aepConnector(datasetId));
  const path = localPath(datasetId);
  if (path !== undefined) return fileConnector(path);
  if (scheme === 's3') return deferred(async () => (await import('./s3/s3-connector.js')).s3Connector(datasetId));
  if (isPostgres(datasetId))
    return deferred(async () => (await import('./postgres/postgres-connector.js')).postgresConnector(datasetId));
  throw new BraiseError(
    `Addresses that begin with ${scheme}:// are not supported. Give a path, or an s3://, postgres:// or aep:// address.`,
  );
}

/** The connector for a path or an address. A relative path starts at the working directory. */
export function connect(datasetId: string): Connector {
  if (typeof datasetId !== 'string' || datasetId.trim() === '') {
    throw new BraiseError('The dataset ID is empty. Give the path of a file.');
  }
  const connector = byScheme(datasetId);
  return {
    ...connector,
    async read(database, options) {
      const asides = new Set<string>();
      const noteAside = (part: string): void => void asides.add(part);
      const { layout, fingerprint } = await connector.read(database, { ...options, noteAside });
      const held = { columns: namesOf(layout.columns), rows: layout.rows, asides: [...asides] };
      return { layout: await withinTimeframe(database, layout, options), fingerprint, held };
    },
    async write(database, query, options = {}) {
      if (!options.origin) return connector.write(database, query, options);
      const typed = await asTyped(database, query, options.origin, findFormat(datasetId)?.family, options.warn);
      const rewritten =
        typed.respelled.length > 0 ? { stored: undefined, respelled: typed.respelled, mixed: typed.mixed } : {};
      return connector.write(database, typed.query, { ...options, ...rewritten });
    },
  };
}
