import { pathOf } from '../dataset-id.js';
import type { Scheme } from '../scheme.js';
import { fileConnector } from './file-connector.js';

/** Paths and globs on this machine. Nearly every run uses them, so their connector is loaded at once. */
export const fileScheme: Scheme = {
  prefixes: ['file'],
  bareIds: undefined,
  holds: 'files',
  fullAddress: pathOf,
  addsRows: () => false,
  connect: (datasetId) => fileConnector(pathOf(datasetId)),
  keepSecrets: undefined,
  abandonRead: undefined,
  diagnose: undefined,
};
