import { BraiseError } from '../../base/errors.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import type { StoredField } from '../../data/layout.js';
import type { Connector } from '../connector.js';
import { inTransaction, parseAddress } from './connection.js';
import { readPostgres } from './read.js';
import { findLedger, requireRights } from './rights.js';
import { writePostgres } from './write.js';

/** A file's `yes` or `12` is read as what it spells, but a table's text stays text. */
function withStray(column: StoredField, expected: Field[]): StoredField {
  const trained = findField(expected, column.name);
  if (!trained || column.type !== 'VARCHAR' || ['text', 'vector', 'other'].includes(kindOf(trained))) return column;
  const stray = `The column "${column.name}" is text in Postgres, but was ${trained.type} in training. Cast it with query= in the address, or train the model on this table.`;
  return { ...column, stray };
}

/** A table or a query. Only reading it tells whether it has changed, so its load is never skipped. */
export function postgresConnector(datasetId: string): Connector {
  const address = parseAddress(datasetId);
  const requireTable = (): void => {
    if (!address.table) throw new BraiseError('A query cannot be written to. Name a table, with table=NAME.');
  };
  return {
    fingerprint: () => Promise.resolve(undefined),

    async read(database, { warn, expected = [] }) {
      const layout = await readPostgres(database, address, warn);
      return { layout: { ...layout, columns: layout.columns.map((column) => withStray(column, expected)) } };
    },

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
