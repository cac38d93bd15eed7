import { deferred } from '../connector.js';
import type { Scheme } from '../scheme.js';

export const postgresScheme: Scheme = {
  prefixes: ['postgres', 'postgresql'],
  bareIds: undefined,
  holds: 'tables',
  fullAddress: (address) => address,
  addsRows: (address) => /[?&]mode=append(&|$)/.test(address),
  connect: (address) => deferred(async () => (await import('./postgres-connector.js')).postgresConnector(address)),
  keepSecrets: undefined,
  abandonRead: undefined,
  diagnose: undefined,
};
