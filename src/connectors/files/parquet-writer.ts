import type { Database } from '../../data/database.js';
import type { Field } from '../../data/field.js';
import { MAX_PIECE_COLUMNS, cutLayout, scanLayout, type Layout } from '../../data/layout.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { replaceTypes, withoutFixedSizes } from '../../data/type-names.js';
import type { Writing } from '../connector.js';
import { copyColumns } from './parquet-columns.js';
import { writePieces } from './parquet-pieces.js';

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

/** Writes a table's rows, or any range of them, with the same types. */
export class ParquetWriter {
  private constructor(
    private readonly database: Database,
    /** SQL for each column. */
    readonly selection: string[],
    private readonly keepsTypes: boolean,
  ) {}

  static async of(database: Database, query: string, options: Writing): Promise<ParquetWriter> {
    const selection: string[] = [];
    let keepsTypes = true;
    for (const field of await database.describe(query)) {
      const type = await typeToWrite(database, query, field, options);
      const column = quoteName(field.name);
      keepsTypes &&= type === field.type;
      selection.push(type === field.type ? column : `${column}::${type} as ${column}`);
    }
    return new ParquetWriter(database, selection, keepsTypes);
  }

  writeRows(query: string, file: string): Promise<number> {
    return this.database.run(
      `copy (select ${this.selection.join(', ')} from (${query})) to ${quoteText(file)} (format parquet, write_bloom_filter false)`,
    );
  }

  readonly writePiece = async (piece: Layout, file: string): Promise<void> => {
    if (!(this.keepsTypes && (await copyColumns(piece, file)))) await this.writeRows(scanLayout(piece), file);
  };
}

/** Fewer would make row groups that are slow to read. */
const MIN_PIECE_ROWS = 50_000;

export async function writeParquet(database: Database, query: string, file: string, options: Writing): Promise<number> {
  const { stored } = options;
  const writer = await ParquetWriter.of(database, query, options);
  // DuckDB reads groups that stand side by side on one thread, but ranges of them can be read on several.
  const isCut = stored && stored.groups.length > 1 && stored.columns.length <= MAX_PIECE_COLUMNS;
  const pieces = isCut ? cutLayout(stored, MIN_PIECE_ROWS) : [];
  return pieces.length > 1 ? writePieces(database, pieces, file, writer.writePiece) : writer.writeRows(query, file);
}
