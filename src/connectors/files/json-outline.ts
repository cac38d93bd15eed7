import { createReadStream } from 'node:fs';
import { BraiseError } from '../../base/errors.js';
import { formatBytes } from '../../base/text.js';
import { MAX_LINE_BYTES, MAX_NESTING, MAX_WRAPPER_BYTES } from './limits.js';

const [NEWLINE, QUOTE, BACKSLASH, OPENING, CLOSING, SLASH] = Buffer.from('\n"\\{}/');
/** Sets the one bit in which a square bracket differs from a curly one. */
const CURLY = 0x20;

export interface Outline {
  /** The last line, if the file ends inside a value. */
  cutAtLine?: number;
  commentLine?: number;
  /** The size of the largest value that DuckDB must hold at once. */
  largestBytes: number;
}

/**
 * Refuses deep nesting before DuckDB sees it, because that overflows its stack and ends the process, and long rows.
 * Notes what may explain a failure to read it. With `mayWrap`, the file may be one object that holds the rows.
 */
export async function checkOutline(path: string, isArray: boolean, mayWrap: boolean): Promise<Outline> {
  const rowDepth = isArray ? 1 : 0;
  let commentLine: number | undefined;
  let line = 1;
  let depth = 0;
  let inText = false;
  let escaped = false;
  let offset = 0;
  let row = { line, start: 0 };
  let rows = 0;
  let largest = { line, bytes: 0 };

  for await (const bytes of createReadStream(path, { highWaterMark: 1 << 20 }) as AsyncIterable<Buffer>) {
    for (let i = 0; i < bytes.length; i++) {
      const byte = bytes[i];
      if (byte === NEWLINE) {
        line++;
        inText = escaped = false;
      } else if (escaped) escaped = false;
      else if (byte === QUOTE) inText = !inText;
      else if (inText) escaped = byte === BACKSLASH;
      else if (byte === SLASH) commentLine ??= line;
      else if ((byte | CURLY) === CLOSING) {
        depth = Math.max(0, depth - 1);
        const size = offset + i + 1 - row.start;
        if (depth === rowDepth && size > largest.bytes) largest = { line: row.line, bytes: size };
      } else if ((byte | CURLY) === OPENING) {
        if (depth === rowDepth) {
          row = { line, start: offset + i };
          rows++;
        }
        // The list of rows and the row itself come on top of a column's own levels.
        if (++depth > MAX_NESTING + 2) {
          throw new BraiseError(
            `Line ${line} is nested deeper than the limit of ${MAX_NESTING} levels. Flatten it, or close the brackets above it.`,
          );
        }
      }
    }
    offset += bytes.length;
    const isWrapper = mayWrap && rows === 1;
    const limit = isWrapper ? MAX_WRAPPER_BYTES : MAX_LINE_BYTES;
    if (largest.bytes > limit) {
      throw new BraiseError(
        `The object on line ${largest.line} is larger than the limit of ${formatBytes(limit)}. ` +
          (isWrapper ? 'Save its rows with one on each line.' : 'Shorten or remove it.'),
      );
    }
  }
  return { cutAtLine: depth > 0 ? line : undefined, commentLine, largestBytes: largest.bytes };
}
