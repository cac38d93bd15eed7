// Writes a table as a folder of Parquet parts, and leaves alone those that are there already and intact.
import { rm } from 'node:fs/promises';
import { basename } from 'node:path';
import pMap from 'p-map';
import { hashFile, hashJson } from '../../base/hash.js';
import type { Database } from '../../data/database.js';
import { cutLayout, filesOf, mapFiles, type Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import type { Writing } from '../connector.js';
import { writeEach } from './parquet-pieces.js';
import { ParquetWriter } from './parquet-writer.js';
import { isPartName, nameParts } from './part-names.js';
import { sealPart } from './part-seal.js';

const CHECKS_AT_ONCE = 8;

export interface Folder {
  /** The names of the files right in it. */
  list(): Promise<string[]>;
  /** Whether a part is still what `put` left under this name. */
  isIntact(name: string): Promise<boolean>;
  /** Makes the file appear whole. */
  put(name: string, file: string): Promise<void>;
  remove(name: string): Promise<void>;
}

/** The store names its files by their content. */
async function contentOf(piece: Layout, { selection }: ParquetWriter): Promise<string> {
  const hashes = new Map<string, string>();
  for (const file of filesOf(piece))
    hashes.set(file, /^[\da-f]{32}$/.test(basename(file)) ? basename(file) : await hashFile(file));
  return hashJson([mapFiles(piece, (file) => hashes.get(file)!), selection]);
}

export async function writeFolder(
  database: Database,
  query: string,
  folder: Folder,
  options: Writing,
): Promise<number> {
  const stored = options.stored ?? (await persistWhole(database, { query, fields: await database.describe(query) }));
  const writer = await ParquetWriter.of(database, query, options);
  // Even no rows make a part, which has the columns.
  const pieces = stored.rows > 0 ? cutLayout(stored, 1) : [stored];
  const contents: string[] = [];
  for (const piece of pieces) contents.push(await contentOf(piece, writer));
  const existing = (await folder.list()).filter(isPartName);
  const names = nameParts(contents, existing);
  const [there, wanted] = [new Set(existing), new Set(names)];
  const isRight = await pMap(names, (name) => there.has(name) && folder.isIntact(name), {
    concurrency: CHECKS_AT_ONCE,
  });
  const due = [...names.keys()].filter((i) => !isRight[i]);
  const writePart = async (i: number, file: string): Promise<void> => {
    await writer.writePiece(pieces[i], file);
    await sealPart(names[i], file);
  };

  // All are written before any appears, so that the folder is a mixture of old and new for as short a time as can be.
  const drafts: string[] = [];
  await database.unthreaded(async () => {
    for await (const draft of writeEach(database, due, writePart)) drafts.push(draft);
  });
  await options.confirm?.();
  for (const [at, i] of due.entries()) {
    await folder.put(names[i], drafts[at]);
    await rm(drafts[at]);
  }
  for (const name of existing) if (!wanted.has(name)) await folder.remove(name);
  return stored.rows;
}
