import { BraiseError } from '../base/errors.js';
import type { ReadOptions } from '../config/read-options.js';
import type { Database } from '../data/database.js';
import { findField } from '../data/field.js';
import type { Connector, Reading } from './connector.js';

/**
 * Reads rows to score in the way that the model's training data was read, unless `reading` says otherwise. What values
 * mean always carries over. How a file is laid out does only if that gives the model's columns, as this may be another kind of file.
 */
export async function readAsTrained(
  connector: Connector,
  database: Database,
  reading: Reading,
  trained: ReadOptions = {},
): ReturnType<Connector['read']> {
  const { delimiter, headerLine, sheet, encoding, ...meanings } = trained;
  const plain: Reading = { ...meanings, usualEncoding: encoding, ...reading };
  if ((delimiter ?? headerLine ?? sheet) === undefined) return connector.read(database, plain);

  const warnings: string[] = [];
  try {
    const read = await connector.read(database, {
      delimiter,
      headerLine,
      sheet,
      ...plain,
      warn: (message) => warnings.push(message),
    });
    const expected = reading.expected ?? [];
    if (expected.filter(({ name }) => findField(read.layout.columns, name)).length >= expected.length / 2) {
      for (const warning of warnings) reading.warn?.(warning);
      return read;
    }
  } catch (error) {
    if (!(error instanceof BraiseError)) throw error;
  }
  return connector.read(database, plain);
}
