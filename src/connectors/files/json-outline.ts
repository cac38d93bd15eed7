import { createReadStream } from 'node:fs';
import { BraiseError } from '../../base/errors.js';
import { MAX_NESTING } from './limits.js';

const [NEWLINE, QUOTE, BACKSLASH, OPENING, CLOSING, SLASH] = Buffer.from('\n"\\{}/');
/** Sets the one bit in which a square bracket differs from a curly one. */
const CURLY = 0x20;

export interface Outline {
  /** The last line, if the file ends inside a value. */
  cutAtLine?: number;
  commentLine?: number;
}

/**
 * Refuses deep nesting before DuckDB sees it, because that overflows its stack and ends the process. Notes what
 * may explain a failure to read it.
 */
export async function checkOutline(path: string): Promise<Outline> {
  let commentLine: number | undefined;
  let line = 1;
  let depth = 0;
  let inText = false;
  let escaped = false;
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
      else if ((byte | CURLY) === CLOSING) depth = Math.max(0, depth - 1);
      // The list of rows and the row itself come on top of a column's own levels.
      else if ((byte | CURLY) === OPENING && ++depth > MAX_NESTING + 2) {
        throw new BraiseError(
          `Line ${line} is nested deeper than the limit of ${MAX_NESTING} levels. Flatten it, or close the brackets above it.`,
        );
      }
    }
  }
  return { cutAtLine: depth > 0 ? line : undefined, commentLine };
}
