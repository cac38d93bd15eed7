import { BraiseError } from '../../base/errors.js';
import { listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { Writing } from '../connector.js';
import { markFormulas } from './formulas.js';
import type { Family, OpenFile } from './source.js';

export interface FileFormat {
  family?: Family;
  open: OpenFile;
  /** Writes a query's rows to a new file, and gives their number. */
  write(database: Database, query: string, file: string, options: Writing): Promise<number>;
}

function copy(database: Database, query: string, file: string, settings: string): Promise<number> {
  return database.run(`copy (${query}) to ${quoteText(file)} (${settings})`);
}

/** JSON has no word for NaN or infinity. NaN means a blank anyway. */
async function withFiniteNumbers(database: Database, query: string, { warn }: Writing): Promise<string> {
  const fields = await database.describe(query);
  const floats = fields.filter(({ type }) => /^(DOUBLE|FLOAT)$/.test(type));
  if (warn && floats.length > 0) {
    const tests = floats.map(({ name }) => `bool_or(isinf(${quoteName(name)}))::VARCHAR`);
    const [found] = await database.textRows(`select ${tests.join(', ')} from (${query})`);
    const infinite = namesOf(floats.filter((_, i) => found[i] === 'true'));
    if (infinite.length > 0)
      warn(
        `JSON has no infinity, so those in ${listNames(infinite)} are written as null. To keep them, save as CSV or Parquet.`,
      );
  }
  const selection = fields.map((field) => {
    const column = quoteName(field.name);
    return floats.includes(field) ? `case when isfinite(${column}) then ${column} end as ${column}` : column;
  });
  return `select ${selection.join(', ')} from (${query})`;
}

function delimited(delimiter: string, compression: string): FileFormat {
  return {
    family: 'csv',
    open: async (...args) => (await import('./csv.js')).openCsv(...args),
    async write(database, query, file, options) {
      const rows = options.spreadsheetSafe === false ? query : await markFormulas(database, query);
      return copy(database, rows, file, `format csv, delimiter '${delimiter}', compression ${compression}`);
    },
  };
}

function json(array: boolean, compression: string): FileFormat {
  return {
    family: 'json',
    open: async (...args) => (await import('./json.js')).openJson(...args),
    write: async (database, query, file, options) =>
      copy(
        database,
        await withFiniteNumbers(database, query, options),
        file,
        `format json, array ${array}, compression ${compression}`,
      ),
  };
}

const parquet: FileFormat = {
  open: async (database, path) => (await import('./parquet.js')).openParquet(database, path),
  write: async (...args) => (await import('./parquet-writer.js')).writeParquet(...args),
};

const arrow: FileFormat = {
  open: async (database, path) => (await import('./arrow-file.js')).openArrow(database, path),
  write: async (database, query, file) => (await import('./arrow-file.js')).writeArrowFile(database, query, file),
};

const xlsx: FileFormat = {
  family: 'xlsx',
  open: async (...args) => (await import('./xlsx-reader.js')).openXlsx(...args),
  write: async (...args) => (await import('./xlsx-writer.js')).writeXlsx(...args),
};

function textFormats(suffix: string, compression: string): [string, FileFormat][] {
  return [
    [`.csv${suffix}`, delimited(',', compression)],
    [`.tsv${suffix}`, delimited('\t', compression)],
    [`.txt${suffix}`, delimited('\t', compression)],
    [`.json${suffix}`, json(true, compression)],
    [`.jsonl${suffix}`, json(false, compression)],
    [`.ndjson${suffix}`, json(false, compression)],
  ];
}

const FORMATS = new Map([
  ...textFormats('', 'uncompressed'),
  ...Object.entries({ '.parquet': parquet, '.arrow': arrow, '.feather': arrow, '.ipc': arrow, '.xlsx': xlsx }),
  ...textFormats('.gz', 'gzip'),
]);

export function findFormat(path: string): FileFormat | undefined {
  return FORMATS.get(/\.\w+(\.gz)?$/.exec(path.toLowerCase())?.[0] ?? '');
}

export function formatOf(path: string): FileFormat {
  const format = findFormat(path);
  if (format) return format;
  const endings = [...FORMATS.keys()].filter((ending) => !ending.endsWith('.gz'));
  throw new BraiseError(
    `The format of ${path} is unknown. Its name must end in one of ${endings.join(', ')}; text may add .gz.`,
  );
}
