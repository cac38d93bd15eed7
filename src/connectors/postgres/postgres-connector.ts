import { BraiseError } from '../../base/errors.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import type { StoredField } from '../../data/layout.js';
import type { Connector } from '../connector.js';
import { parseAddress } from './connection.js';
import type { Rows } from './fit.js';
import { placeOf, sourcesOf } from './place.js';
import { readPostgres } from './read.js';
import { checkFit, checkTable, writePostgres, type TableAddress } from './write.js';

const PREVIEW_ROWS = 100;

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
  const writable = (): TableAddress => {
    if (address.table) return { ...address, table: address.table };
    throw new BraiseError('A query cannot be written to. Name a table, with table=NAME.');
  };
  return {
    fingerprint: () => Promise.resolve(undefined),

    async read(database, { warn, expected = [] }) {
      const layout = await readPostgres(database, address, warn);
      return { layout: { ...layout, columns: layout.columns.map((column) => withStray(column, expected)) } };
    },

    sources: () => sourcesOf(address),
    place: async () => (address.mode === 'append' ? undefined : placeOf(address, writable().table)),
    checkWritable: async (options = {}) => checkTable(writable(), options),

    async checkResults(database, { rows, input, loaded }) {
      const known = async (query: string): Promise<Rows> => ({
        database,
        query,
        fields: await database.describe(query),
        input: loaded,
      });
      await checkFit(writable(), async () => {
        const scored = await rows(PREVIEW_ROWS);
        if (!scored) return [];
        const sample = await known(scored);
        // All the values of the columns that pass through are known already.
        const given = await known(await input());
        const fields = given.fields.filter(({ name, type }) => findField(sample.fields, name)?.type === type);
        return [sample, { ...given, fields }];
      });
    },

    write: async (database, query, options = {}) => writePostgres(database, writable(), query, options),
  };
}
