import { extname } from 'node:path';
import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import { quotePath } from '../../data/sql.js';
import type { TypingOptions } from './typing.js';

export interface FileFormat {
  read(database: Database, path: string, options: TypingOptions): Promise<Layout>;
  /** The options of DuckDB's COPY that write it. */
  copyOptions: string;
}

const readCsv: FileFormat['read'] = async (...args) => (await import('./csv.js')).readCsv(...args);
const readJson: FileFormat['read'] = async (...args) => (await import('./json.js')).readJson(...args);

async function readParquet(database: Database, path: string): Promise<Layout> {
  const query = `select * from read_parquet(${quotePath(path)}, hive_partitioning = false)`;
  return persistWhole(database, { query, fields: await database.describe(query) });
}

const FORMATS: Record<string, FileFormat | undefined> = {
  '.csv': { read: readCsv, copyOptions: 'format csv' },
  '.tsv': { read: readCsv, copyOptions: "format csv, delimiter '\t'" },
  '.parquet': { read: readParquet, copyOptions: 'format parquet, write_bloom_filter false' },
  '.jsonl': { read: readJson, copyOptions: 'format json' },
  '.ndjson': { read: readJson, copyOptions: 'format json' },
  '.json': { read: readJson, copyOptions: 'format json, array true' },
};

export function formatOf(path: string): FileFormat {
  const format = FORMATS[extname(path).toLowerCase()];
  if (format) return format;
  throw new BraiseError(
    `The format of ${path} is unknown. Its name must end in one of ${Object.keys(FORMATS).join(', ')}.`,
  );
}
