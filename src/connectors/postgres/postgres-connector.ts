import { BraiseError } from '../../base/errors.js';
import type { Connector } from '../connector.js';
import { inTransaction, parseAddress } from './connection.js';
import { readPostgres } from './read.js';
import { findLedger, requireRights } from './rights.js';
import { writePostgres } from './write.js';

/** A table or a query. Only reading it tells whether it has changed, so its load is never skipped. */
export function postgresConnector(datasetId: string): Connector {
  const address = parseAddress(datasetId);
  const requireTable = (): void => {
    if (!address.table) throw new BraiseError('A query cannot be written to. Name a table, with table=NAME.');
  };
  return {
    fingerprint: () => Promise.resolve(undefined),

    read: async (database, { warn }) => ({ layout: await readPostgres(database, address, warn) }),

    async checkWritable({ isRetried = true } = {}) {
      requireTable();
      await inTransaction(address, 'read write', async (client) => {
        await requireRights(client, address);
        if (address.mode === 'append' && isRetried) await findLedger(client, address);
      });
    },

    async write(database, query, options = {}) {
      requireTable();
      return writePostgres(database, address, query, options);
    },
  };
}
