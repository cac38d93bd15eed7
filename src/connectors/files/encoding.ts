import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import type { Reading } from '../connector.js';

const HEAD_BYTES = 1 << 20;
const NOT_TEXT = 'It is not text. Check that its name ends as its format does, or save it as "CSV UTF-8".';

/** A file of UTF-8, and how it begins. */
export interface TextFile {
  path: string;
  head: string;
  /** Whether the head is all of it. */
  whole: boolean;
  /** Whether a byte-order mark comes before the head. */
  marked: boolean;
}

async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(HEAD_BYTES)).finally(() => file.close());
  return buffer.subarray(0, bytesRead);
}

/** DuckDB could unpack it too, but zlib notices a file that was cut off. */
async function unpack(database: Database, path: string): Promise<string> {
  const unpacked = database.scratchFile('');
  await pipeline(createReadStream(path), createGunzip(), createWriteStream(unpacked)).catch((error: unknown) => {
    if (!errorCode(error)?.startsWith('Z_')) throw error;
    throw new BraiseError(`It is cut off or damaged (gzip: ${messageOf(error)}). Fetch or save it again.`);
  });
  return unpacked;
}

/** The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start === 'fffe0000' || start === '0000feff') return 'utf-32';
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00))/.test(start)) return 'utf-16be';
  return start.startsWith('efbbbf') ? 'utf-8' : undefined;
}

function asUtf8(path: string, bytes: Buffer): TextFile | undefined {
  const whole = bytes.length < HEAD_BYTES;
  try {
    return {
      path,
      whole,
      marked: markedEncoding(bytes) === 'utf-8',
      head: new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: !whole }),
    };
  } catch {
    return undefined;
  }
}

/** Reads the whole file to tell UTF-8 from Windows-1252, and refuses a mixture of the two. */
async function surveyEncoding(path: string, marked: boolean, { warn, usualEncoding }: Reading): Promise<string> {
  const strict = new TextDecoder('utf-8', { fatal: true });
  const lenient = new TextDecoder();
  let line = 1;
  let faults = 0;
  let wellFormed = 0;
  let firstFault: number | undefined;
  let valid = true;
  const survey = (bytes?: Buffer): void => {
    try {
      if (valid) strict.decode(bytes, { stream: bytes !== undefined });
    } catch {
      valid = false;
    }
    for (const [character] of lenient.decode(bytes, { stream: bytes !== undefined }).matchAll(/[\n\P{ASCII}]/gu)) {
      if (character === '\n') line++;
      else if (character !== '\uFFFD' || valid) wellFormed++;
      else if (faults++ === 0) firstFault = line;
    }
  };
  for await (const bytes of createReadStream(path)) survey(bytes as Buffer);
  survey();
  if (valid) return 'utf-8';
  if (usualEncoding && !marked && !/^utf/i.test(usualEncoding)) return usualEncoding;
  // A few pairs of Windows-1252 letters are well-formed UTF-8 by chance.
  if (marked || wellFormed * 20 > faults) {
    throw new BraiseError(
      `Line ${firstFault} is not UTF-8, though other text in the file is. Mend that line, or name the encoding with --set read.encoding=NAME.`,
    );
  }
  warn?.(
    `It is not UTF-8 (line ${firstFault}), so it was read as Windows-1252. If that is wrong, give --set read.encoding=NAME.`,
  );
  return 'windows-1252';
}

/** A copy in UTF-8, without a byte-order mark. */
export async function recode(database: Database, path: string, encoding: string): Promise<string> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding))
    throw new BraiseError(`The encoding "${String(encoding)}" is unknown. Give one such as windows-1250 or shift_jis.`);
  const recoded = database.scratchFile('');
  await pipeline(createReadStream(path), iconv.decodeStream(encoding), createWriteStream(recoded));
  return recoded;
}

/** A text file as plain UTF-8, which is the file itself if it begins that way. `thorough` checks all of it. */
export async function openText(
  database: Database,
  path: string,
  options: Reading,
  thorough = false,
): Promise<TextFile> {
  let bytes = await readHead(path);
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) bytes = await readHead((path = await unpack(database, path)));
  let encoding = markedEncoding(bytes) ?? options.encoding;
  let text = asUtf8(path, bytes);
  if (encoding === undefined || /^utf-?8$/i.test(encoding)) {
    if (bytes.subarray(0, 512).includes(0)) throw new BraiseError(NOT_TEXT);
    encoding = text && !thorough ? 'utf-8' : await surveyEncoding(path, encoding !== undefined, options);
  }
  if (encoding !== 'utf-8') {
    path = await recode(database, path, encoding);
    text = asUtf8(path, await readHead(path));
  }
  if (!text || text.head.slice(0, 512).includes('\0')) throw new BraiseError(NOT_TEXT);
  if (text.head.trim() === '') throw new BraiseError('It is empty. Give a file with a header and rows.');
  return text;
}
