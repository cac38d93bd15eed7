import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { connect } from '../../src/connectors/connect.js';
import type { Reading } from '../../src/connectors/connector.js';
import { useSession } from './session.js';

/** Reads datasets as a stage does, with a model's schema and the warnings at hand. */
export function useReading() {
  const { session, file: plainFile } = useSession();
  let files = 0;

  function file(name: string, content?: string | Uint8Array) {
    mkdirSync(dirname(plainFile(name)), { recursive: true });
    return plainFile(name, content);
  }

  async function read(datasetId: string, options: Reading = {}) {
    const warnings: string[] = [];
    const { layout } = await connect(datasetId).read(session.database, {
      ...options,
      warn: (text) => warnings.push(text),
    });
    const data = session.fromLayout(layout);
    const [fields, rows] = [await data.schema(), await data.collect()];
    const types = Object.fromEntries(fields.map(({ name, type }) => [name, type]));
    return {
      data,
      fields,
      types,
      rows,
      warnings,
      values: rows.map(Object.values),
      first: rows.map((row) => Object.values(row)[0]),
    };
  }

  /** Reads content as a file with this ending. */
  const parse = (content: string | Uint8Array, options: Reading = {}, ending = 'csv') =>
    read(file(`table${files++}.${ending}`, content), options);

  return { session, file, read, parse };
}
