// Writes a table as a folder of Parquet parts.
import { rm } from 'node:fs/promises';
import { basename } from 'node:path';
import { hashFile, hashJson } from '../../base/hash.js';
import type { Database } from '../../data/database.js';
import { cutLayout, renameFiles, type Layout } from '../../data/layout.js';
import { persistWhole } from '../../data/persist.js';
import type { Writing } from '../connector.js';
import { replaceParts, type Folder, type Parts } from './folder.js';
import { writeEach } from './parquet-pieces.js';
import { ParquetWriter } from './parquet-writer.js';
import { sealPart } from './part-seal.js';

/** The store names its files by their content. */
async function contentOf(piece: Layout, { selection }: ParquetWriter): Promise<string> {
  const hashOf = async (file: string): Promise<string> =>
    /^[\da-f]{32}$/.test(basename(file)) ? basename(file) : hashFile(file);
  return hashJson([await renameFiles(piece, hashOf), selection]);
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

  const write: Parts['write'] = (due, take) =>
    database.unthreaded(async () => {
      const files = writeEach(database, due, async ({ index, name }, file) => {
        await writer.writePiece(pieces[index], file);
        await sealPart(name, file);
      });
      let next = 0;
      for await (const file of files) {
        await take(due[next++].name, file);
        await rm(file, { force: true });
      }
    });
  await replaceParts(folder, { contents, write }, options.confirm);
  return stored.rows;
}
