import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BraiseError } from '../base/errors.js';
import type { Connector } from './connector.js';
import { fileConnector } from './files/file-connector.js';

/** The connector for a dataset ID. A relative path starts at the working directory. */
export function connect(datasetId: string): Connector {
  if (typeof datasetId !== 'string' || datasetId.trim() === '') {
    throw new BraiseError('The dataset ID is empty. Give the path of a file.');
  }
  const scheme = /^([a-z][a-z\d+]+):\/\//i.exec(datasetId)?.[1];
  if (scheme === undefined) return fileConnector(resolve(datasetId));
  if (scheme === 'file') return fileConnector(fileURLToPath(datasetId));
  throw new BraiseError(`Addresses that begin with ${scheme}:// are not supported. Give the path of a file.`);
}
