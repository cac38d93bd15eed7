import { BraiseError } from '../base/errors.js';
import { namesOf } from '../data/field.js';
import type { Connector } from './connector.js';
import { asTyped } from './files/as-typed.js';
import { findFormat } from './files/formats.js';
import { requireScheme } from './schemes.js';
import { withinTimeframe } from './timeframe.js';

/** The connector for a path or an address. A relative path starts at the working directory. */
export function connect(datasetId: string): Connector {
  if (typeof datasetId !== 'string' || datasetId.trim() === '') {
    throw new BraiseError('The dataset ID is empty. Give the path of a file.');
  }
  const connector = requireScheme(datasetId).connect(datasetId);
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
