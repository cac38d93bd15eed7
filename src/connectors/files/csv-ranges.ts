import { open } from 'node:fs/promises';
import { hashBytes } from '../../base/hash.js';
import type { ByteRange } from '../pieces.js';

const [NEWLINE, QUOTE] = Buffer.from('\n"');

/** Just after the last line end that lies outside quotes, or 0. */
function lastRecordEnd(bytes: Buffer): number {
  if (!bytes.includes(QUOTE)) return bytes.lastIndexOf(NEWLINE) + 1;
  let end = 0;
  let isQuoted = false;
  for (let i = 0; i < bytes.length; i++) {
    if (bytes[i] === QUOTE) isQuoted = !isQuoted;
    else if (bytes[i] === NEWLINE && !isQuoted) end = i + 1;
  }
  return end;
}

/**
 * Cuts a file whose header is its first line into ranges of up to `pieceBytes`, each with a hash of itself and the header.
 * Rows that are appended leave the earlier ranges as they were. A quote within a bare value, as in `5" pipe`, may put a
 * cut inside a quoted one: that range then ends in an open quote, which DuckDB refuses.
 */
export async function csvRanges(
  path: string,
  pieceBytes: number,
): Promise<{ range?: ByteRange; hash: string }[] | undefined> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    if (size <= pieceBytes) return undefined;
    const buffer = Buffer.allocUnsafe(pieceBytes);
    const read = async (at: number): Promise<Buffer> =>
      buffer.subarray(0, (await file.read(buffer, 0, pieceBytes, at)).bytesRead);
    const headerBytes = (await read(0)).indexOf(NEWLINE) + 1;
    if (headerBytes === 0 || buffer.subarray(0, headerBytes - 2).includes('\r')) return undefined;
    const header = hashBytes(buffer.subarray(0, headerBytes));
    const ranges = [];
    for (let start = headerBytes; start < size;) {
      const bytes = await read(start);
      const length = start + bytes.length >= size ? bytes.length : lastRecordEnd(bytes);
      if (length === 0) return undefined;
      ranges.push({
        range: { headerBytes, start, end: start + length },
        hash: header + hashBytes(bytes.subarray(0, length)),
      });
      start += length;
    }
    return ranges;
  } finally {
    await file.close();
  }
}
