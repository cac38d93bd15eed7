import { BraiseError, messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { findField } from '../../data/field.js';
import { quoteName, quotePath } from '../../data/sql.js';
import { PIECE_FILE, filledIn } from '../pieces.js';
import { engineWords } from './engine-errors.js';
import { MAX_PARQUET_LIST_LEVELS } from './limits.js';
import { columnNames, type Cut, type Source } from './source.js';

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
    const parent = open[open.length - 1];
    parent.names.push(String(name));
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
    // Close each struct whose members have all been seen, and check their names.
    for (let last = open.at(-1); last && last.names.length === last.size; last = open.at(-1)) {
      columnNames(last.names);
      open.pop();
    }
  }
}

/** A table as text is at least this many times larger. */
const BYTES_PER_STORED_BYTE = 2;

/** Runs of whole row groups. */
async function rowGroups(database: Database, path: string, { query, columns }: Source, bytes: number): Promise<Cut[]> {
  const whole = filledIn(query, quotePath(path), PIECE_FILE);
  // A column of that name hides the row's number.
  if (findField(columns, 'file_row_number')) return [{ query: whole }];
  const groups = await database.textRows(
    `select min(row_group_num_rows)::VARCHAR, sum(total_compressed_size)::VARCHAR from parquet_metadata(${quotePath(path)})
     group by row_group_id order by row_group_id`,
  );
  const starts = [0];
  let row = 0;
  let filled = 0;
  for (const [rows, size] of groups.map((group) => group.map(Number))) {
    if (filled > 0 && (filled + size) * BYTES_PER_STORED_BYTE > bytes) {
      starts.push(row);
      filled = 0;
    }
    row += rows;
    filled += size;
  }
  return starts.map((start, i) => ({
    query: `${whole} where file_row_number >= ${start} and file_row_number < ${starts.at(i + 1) ?? row}`,
  }));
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
  const cut = (bytes: number): Promise<Cut[]> => rowGroups(database, path, source, bytes);
  return { ...source, recover, scan: { path, query, cut } };
}
