// A large table is converted in pieces: files, row groups, and ranges of a CSV file.
import { rm, writeFile } from 'node:fs/promises';
import { fileSignature } from '../base/files.js';
import type { Database } from '../data/database.js';
import type { Field } from '../data/field.js';
import type { Layout } from '../data/layout.js';
import { readBytes } from '../data/parquet-bytes.js';
import { persistWhole } from '../data/persist.js';
import { quotePath } from '../data/sql.js';

/** These stand in a piece's SQL for the path of its file, and in a table's for the rows of a piece. */
export const PIECE_FILE = "'__braise_piece_file'";
export const PIECE_ROWS = 'select * from __braise_piece_rows';

/** Whole records of a text file, whose header is its first bytes. */
export interface ByteRange {
  headerBytes: number;
  start: number;
  end: number;
}

export interface Piece {
  /** The same for any piece that would give the same rows. */
  key: string;
  /** SQL for its rows before they are given types. */
  rows: string;
  /** Absent where only the process that opened the table can read it. */
  file?: { path: string; signature?: string; range?: ByteRange };
}

/** All that another process needs in order to convert the pieces. */
export interface PiecePlan {
  query: string;
  fields: Field[];
  /** The fields that the table has, without those that only help to read it. */
  shown: string[];
  pieces: Piece[];
  /** Whether its files are the dataset's own, and so are there for other processes. */
  isLasting: boolean;
}

/** Whoever reads decides where pieces are converted, and keeps them. */
export interface PieceWork {
  bytes: number;
  /** Even a small table is wanted in pieces. */
  isForced: boolean;
  /** For what is slow to find out about a file, if it has to be opened again. */
  remember<T>(key: string, compute: () => Promise<T>): Promise<T>;
  convert(plan: PiecePlan): Promise<Layout[]>;
  /** Asks a question of converted pieces, unless an earlier run has. */
  ask(question: string, pieces: Layout, answer: () => Promise<boolean>): Promise<boolean>;
}

/** Replaces every `marker`, whatever characters `by` has. */
export function filledIn(text: string, marker: string, by: string): string {
  return text.replaceAll(marker, () => by);
}

export async function convertPiece(
  database: Database,
  { query, fields }: PiecePlan,
  { rows, file }: Piece,
): Promise<Layout> {
  let path = file?.path ?? '';
  if (file?.range) {
    const { headerBytes, start, end } = file.range;
    path = database.scratchFile('');
    await writeFile(path, [readBytes(file.path, 0, headerBytes), readBytes(file.path, start, end - start)]);
  }
  const filled = filledIn(query, PIECE_ROWS, filledIn(rows, PIECE_FILE, quotePath(path)));
  try {
    const layout = await persistWhole(database, { query: filled, fields }, 'piece');
    // Its key would otherwise name other rows than it has.
    if (file && (await fileSignature(file.path)) !== file.signature)
      throw new Error(`${file.path} changed while it was being read.`);
    return layout;
  } finally {
    if (file?.range) await rm(path, { force: true });
  }
}
