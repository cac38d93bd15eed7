// A part's seal is a hash of its name's content and of its own bytes, so a part that was replaced or damaged shows it.
// It lies between the rows and the footer, where no reader of Parquet looks.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { appendFile, stat, truncate } from 'node:fs/promises';
import { errorCode } from '../../base/errors.js';
import { readBytes, readTail } from '../../data/parquet-bytes.js';
import { contentIn } from './part-names.js';

const SEAL_BYTES = 32;
/** The footer's length, and four letters. */
const END_BYTES = 8;

async function sealOf(name: string, file: string, rowBytes: number, tail: Buffer): Promise<Buffer> {
  const hash = createHash('sha256').update(contentIn(name));
  for await (const chunk of createReadStream(file, { end: rowBytes - 1, highWaterMark: 1 << 20 }))
    hash.update(chunk as Buffer);
  return hash.update(tail).digest();
}

/** Seals a Parquet file that is to become the part `name`. */
export async function sealPart(name: string, file: string): Promise<void> {
  const tail = readTail(file);
  const rowBytes = (await stat(file)).size - tail.length;
  const seal = await sealOf(name, file, rowBytes, tail);
  await truncate(file, rowBytes);
  await appendFile(file, Buffer.concat([seal, tail]));
}

/** Whether the file is what was sealed as the part `name`. */
export async function isSealed(name: string, file: string): Promise<boolean> {
  try {
    const { size } = await stat(file);
    if (size < END_BYTES) return false;
    const rowBytes = size - END_BYTES - readBytes(file, -END_BYTES, 4).readUInt32LE() - SEAL_BYTES;
    if (rowBytes <= 0) return false;
    return readBytes(file, rowBytes, SEAL_BYTES).equals(await sealOf(name, file, rowBytes, readTail(file)));
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'EACCES') return false;
    throw error;
  }
}
