import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import {
  CompressionType,
  RecordBatchFileWriter,
  RecordBatchReader,
  compressionRegistry,
  type RecordBatch,
} from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import lz4 from 'lz4js';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import { readArrow } from '../../data/arrow-reader.js';
import { writeArrow } from '../../data/arrow-writer.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import { checkArrowSchema } from './arrow-schema.js';
import { columnNames, type Source } from './source.js';

// pandas and R compress Feather files unless told otherwise. The copy aligns the bytes for typed arrays.
compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (bytes) => new Uint8Array(lz4.decompress(bytes)) });
compressionRegistry.set(CompressionType.ZSTD, { decode: (bytes) => new Uint8Array(unzstd(bytes)) });

async function* batchesOf(path: string): AsyncGenerator<RecordBatch> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const { buffer: end } = await file.read(Buffer.alloc(8), 0, 8, Math.max(0, size - 8));
    if (!/(4152524f5731|00000000|46454131)$/.test(end.toString('hex'))) throw new Error('its end mark is missing');
    await checkArrowSchema(file, size);
    for await (const batch of await RecordBatchReader.from(file)) {
      columnNames(namesOf(batch.schema.fields));
      yield batch;
    }
  } catch (error) {
    if (error instanceof BraiseError || errorCode(error)?.startsWith('EIO')) throw error;
    throw new BraiseError(`It is not a whole Arrow file (${messageOf(error)}). Fetch or save it again.`);
  } finally {
    await file.close();
  }
}

export async function openArrow(database: Database, path: string): Promise<Source> {
  const { query, fields } = await writeArrow(database, batchesOf(path));
  return { query, columns: fields };
}

export async function writeArrowFile(database: Database, query: string, file: string): Promise<number> {
  const relation = { query, fields: await database.describe(query) };
  let rows = 0;
  await pipeline(
    async function* () {
      for await (const batch of readArrow(database, relation, 'exact')) {
        rows += batch.numRows;
        yield batch;
      }
    },
    RecordBatchFileWriter.throughNode(),
    createWriteStream(file),
  );
  return rows;
}
