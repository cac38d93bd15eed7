// Writes a Parquet file in pieces, side by side. They are joined without decoding them: only the footer is new.
import { createReadStream, createWriteStream } from 'node:fs';
import { appendFile, rm, stat, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { pMapIterable } from 'p-map';
import { computeThreads } from '../../base/machine.js';
import type { Database } from '../../data/database.js';
import { readTail } from '../../data/parquet-bytes.js';
import { editList, editStruct, fieldOf, itemsOf, readInteger, writeInteger, writeList, type Edit } from './thrift.js';

export const MAGIC = Buffer.from('PAR1');
/** Each takes one of Node's four threads, and joining needs one too. */
const MAX_WRITERS = 3;

// The numbers of the fields in parquet.thrift.
const NUM_ROWS = 3;
export const ROW_GROUPS = 4;
export const COLUMNS = 1;
export const GROUP_OFFSET = 5;
export const META_DATA = 3;
const CHUNK_OFFSETS = [2, 4, 6];
const PAGE_OFFSETS = [9, 10, 11, 14];

// Zero stands for no place.
const shiftPlace =
  (by: number): Edit =>
  (bytes) =>
    writeInteger(readInteger(bytes) && readInteger(bytes) + by);

/** Moves every place in the file that a column's chunk names. */
export function shiftChunk(by: number): Edit {
  const all = (fields: number[]): Record<number, Edit> =>
    Object.fromEntries(fields.map((field) => [field, shiftPlace(by)]));
  return editStruct({ ...all(CHUNK_OFFSETS), [META_DATA]: editStruct(all(PAGE_OFFSETS)) });
}

function shiftGroup(by: number): Edit {
  return editStruct({ [COLUMNS]: editList(shiftChunk(by)), [GROUP_OFFSET]: shiftPlace(by) });
}

/** The parts have one schema, and no page indexes, which DuckDB does not write. Each is removed once it is copied. */
async function join(parts: AsyncIterable<string>, file: string): Promise<number> {
  const groups: Buffer[] = [];
  let rows = 0;
  let copied = 0;
  let tail!: Buffer;
  await writeFile(file, MAGIC);
  for await (const part of parts) {
    tail = readTail(part);
    groups.push(...itemsOf(fieldOf(tail, ROW_GROUPS)).map(shiftGroup(copied)));
    rows += readInteger(fieldOf(tail, NUM_ROWS));
    const end = (await stat(part)).size - tail.length;
    const range = { start: MAGIC.length, end: end - 1, highWaterMark: 1 << 20 };
    await pipeline(createReadStream(part, range), createWriteStream(file, { flags: 'a' }));
    copied += end - MAGIC.length;
    await rm(part);
  }
  await appendFooter(
    file,
    editStruct({ [NUM_ROWS]: () => writeInteger(rows), [ROW_GROUPS]: () => writeList(groups) })(tail),
  );
  return rows;
}

export async function appendFooter(file: string, footer: Buffer): Promise<void> {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  await appendFile(file, Buffer.concat([footer, length, MAGIC]));
}

/** Has `write` make a file of each piece, several at a time, and gives the files in order. */
export function writeEach<T>(
  database: Database,
  pieces: T[],
  write: (piece: T, file: string) => Promise<unknown>,
): AsyncIterable<string> {
  const writePart = async (piece: T): Promise<string> => {
    const part = database.scratchFile('');
    await write(piece, part);
    return part;
  };
  const concurrency = Math.min(computeThreads(), MAX_WRITERS);
  return pMapIterable(pieces, writePart, { concurrency, backpressure: 2 * concurrency });
}

/** Gives the number of rows in all. */
export function writePieces<T>(
  database: Database,
  pieces: T[],
  file: string,
  write: (piece: T, file: string) => Promise<unknown>,
): Promise<number> {
  // A statement whose work another thread has taken spins until that is done.
  return database.unthreaded(() => join(writeEach(database, pieces, write), file));
}
