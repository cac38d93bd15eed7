import { BraiseError } from '../../base/errors.js';
import type { Connector } from '../connector.js';
import { inTransaction, parseAddress } from './connection.js';
import { readPostgres } from './read.js';
import { writePostgres } from './write.js';

/** A table or a query. Only reading it tells whether it has changed, so its load is never skipped. */
export function postgresConnector(datasetId: string): Connector {
  const address = parseAddress(datasetId);
  const requireTable = (): void => {
    if (!address.table) throw new BraiseError('A query cannot be written to. Name a table, with table=NAME.');
  };
  return {
    fingerprint: () => Promise.resolve(undefined),

    read: async (database) => ({ layout: await readPostgres(database, address) }),

    async checkWritable() {
      requireTable();
      const { rows } = await inTransaction(address, 'read write', (client) =>
        client.query<{ allowed: boolean | null }>(
          `select case when to_regclass($1) is not null then has_table_privilege($1::text, 'insert')
           else has_schema_privilege(to_regnamespace(coalesce($2, quote_ident(current_schema())))::oid, 'create') end as allowed`,
          [address.table, address.schema.slice(0, -1) || null],
        ),
      );
      if (rows[0].allowed) return;
      const cause = rows[0].allowed === null ? 'there is no such schema' : 'the user has no right to';
      throw new BraiseError(`Cannot write ${address.shown}: ${cause}. Name another table, or grant the right.`);
    },

    async write(database, query, options = {}) {
      requireTable();
      return writePostgres(database, address, query, options);
    },
  };
}
