import { deferred } from '../connector.js';
import type { Scheme } from '../scheme.js';

export const s3Scheme: Scheme = {
  prefixes: ['s3'],
  bareIds: undefined,
  holds: 'files',
  fullAddress: (address) => address,
  addsRows: () => false,
  connect: (address) => deferred(async () => (await import('./s3-connector.js')).s3Connector(address)),
  keepSecrets: undefined,
  abandonRead: undefined,
  diagnose: undefined,
};
