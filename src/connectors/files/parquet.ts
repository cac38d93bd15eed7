import { BraiseError, messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import type { Field } from '../../data/field.js';
import { quoteName, quotePath, quoteText } from '../../data/sql.js';
import { replaceTypes, withoutFixedSizes } from '../../data/type-names.js';
import type { Writing } from '../connector.js';
import { engineWords } from './engine-errors.js';
import { MAX_PARQUET_LIST_LEVELS } from './limits.js';
import { columnNames, type Source } from './source.js';

const MAX_DECIMAL_DIGITS = 38;

/**
 * Goes by the file's own schema. DuckDB renames one of two columns whose names differ in case alone, and reads wider
 * decimals than it has into wrong numbers.
 */
async function checkSchema(database: Database, path: string): Promise<void> {
  const [root, ...nodes] = await database.textRows(
    `select name, num_children::VARCHAR, repetition_type::VARCHAR, precision::VARCHAR from parquet_schema(${quotePath(path)})`,
  );
  const table = { size: Number(root[1]), names: [] as string[], lists: 0 };
  const open = [table];
  for (const [name, children, repetition, digits] of nodes) {
    const parent = open.at(-1)!;
    parent.names.push(name!);
    const column = `The column "${table.names.at(-1)}"`;
    const lists = parent.lists + Number(repetition === 'REPEATED');
    if (lists > MAX_PARQUET_LIST_LEVELS) {
      throw new BraiseError(
        `${column} has lists nested deeper than the limit of ${MAX_PARQUET_LIST_LEVELS} levels for Parquet. Flatten it, or save it as JSON Lines.`,
      );
    }
    if (Number(digits) > MAX_DECIMAL_DIGITS) {
      throw new BraiseError(
        `${column} has decimals of ${digits} digits, and the limit is ${MAX_DECIMAL_DIGITS}. Cast it to fewer digits, a double or text.`,
      );
    }
    open.push({ size: Number(children), names: [], lists });
    while (open.length > 0 && open.at(-1)!.names.length === open.at(-1)!.size) columnNames(open.pop()!.names);
  }
}

export async function openParquet(database: Database, path: string): Promise<Source> {
  await checkSchema(database, path);
  const query = `select * from read_parquet(${quotePath(path)}, hive_partitioning = false)`;
  const source = { query, columns: await database.describe(query) };
  const recover = async (): Promise<Source> => {
    for (const { name } of source.columns) {
      await database.run(`select max(hash(${quoteName(name)})) from (${query})`).catch((error: unknown) => {
        throw new BraiseError(
          `Its column "${name}" is damaged, or encoded in a way that Braise does not know (${engineWords(messageOf(error))}). ` +
            "Fetch the file again, or save it with its writer's default encodings or without that column.",
        );
      });
    }
    return source;
  };
  return { ...source, recover };
}

/** For the types of which Parquet keeps only some values: SQL that is true for the others. */
const UNFIT: Record<string, ((column: string) => string) | undefined> = {
  // It has three unsigned 32-bit numbers: months, days and milliseconds.
  INTERVAL: (column) =>
    `(${column}::VARCHAR like '%-%' or microsecond(${column}) % 1000 <> 0 or hour(${column}) >= 1193)`,
  // These are written as doubles.
  HUGEINT: (column) => `abs(${column}) > ${Number.MAX_SAFE_INTEGER}`,
  UHUGEINT: (column) => `${column} > ${Number.MAX_SAFE_INTEGER}`,
};

async function typeToWrite(
  database: Database,
  query: string,
  { name, type }: Field,
  { warn }: Writing,
): Promise<string> {
  const unfit = UNFIT[type]?.(quoteName(name));
  // DuckDB writes a blank array of fixed size in a way that Arrow cannot read.
  if (!unfit) return replaceTypes(withoutFixedSizes(type), 'INTERVAL', 'VARCHAR');
  const found = await database.textRows(`select ${quoteName(name)}::VARCHAR from (${query}) where ${unfit} limit 1`);
  if (found.length === 0) return type;
  warn?.(`The column "${name}" is saved as text, because Parquet would change values such as ${found[0][0]}.`);
  return 'VARCHAR';
}

export async function writeParquet(database: Database, query: string, file: string, options: Writing): Promise<number> {
  const selection: string[] = [];
  for (const field of await database.describe(query)) {
    const type = await typeToWrite(database, query, field, options);
    const column = quoteName(field.name);
    selection.push(type === field.type ? column : `${column}::${type} as ${column}`);
  }
  const write = (rows: string, to: string): Promise<number> =>
    database.run(
      `copy (select ${selection.join(', ')} from (${rows})) to ${quoteText(to)} (format parquet, write_bloom_filter false)`,
    );
  return options.pieces
    ? (await import('./parquet-pieces.js')).writePieces(database, options.pieces, file, write)
    : write(query, file);
}
