import { isUtf8 } from 'node:buffer';
import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { BraiseError, errorCode, messageOf } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import type { Reading } from '../connector.js';

const HEAD_BYTES = 1 << 20;
const WESTERN = 'Windows-1252';
/**
 * A few accents fit many encodings: jschardet takes "à la" for Russian, and a list of Spanish words for Czech. So another
 * encoding is believed only with this lead in confidence, and on this much text.
 */
const LEAD_OVER_WESTERN = 0.12;
const FEWEST_BYTES = 16;
const SAMPLED_VALUES = 2000;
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

const hasUtf8Mark = (bytes: Buffer): boolean => bytes.toString('utf8', 0, 3) === '\uFEFF';

/** The start of a file, if that is text in UTF-8. */
function asUtf8(path: string, bytes: Buffer): TextFile | undefined {
  const whole = bytes.length < HEAD_BYTES;
  try {
    const head = new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: !whole });
    return head.slice(0, 512).includes('\0') ? undefined : { path, whole, head, marked: hasUtf8Mark(bytes) };
  } catch {
    return undefined;
  }
}

interface ValuesBeyondAscii {
  /** How many are well-formed UTF-8, and how many are not. */
  utf8: number;
  other: number;
  firstOtherLine: number;
  /** Some of the others, with a character for each byte. */
  sample: Set<string>;
}

/** The values that are not ASCII. Only they tell of the encoding, and a table's digits would drown them out. */
async function valuesBeyondAscii(path: string): Promise<ValuesBeyondAscii> {
  const beyondAscii = /[\x80-\xff]/;
  const found = { utf8: 0, other: 0, firstOtherLine: 0, sample: new Set<string>() };
  let number = 0;
  for await (const line of createInterface({ input: createReadStream(path, 'latin1'), crlfDelay: Infinity })) {
    number++;
    if (!beyondAscii.test(line)) continue;
    for (const value of line.split(/[,;\t"]/).filter((text) => beyondAscii.test(text))) {
      if (isUtf8(Buffer.from(value, 'latin1'))) {
        found.utf8++;
        continue;
      }
      found.other++;
      found.firstOtherLine ||= number;
      if (found.sample.size < SAMPLED_VALUES) found.sample.add(value);
    }
  }
  return found;
}

/** The encoding in which the most values are ones that a model has learned, or else the one that jschardet finds likeliest. */
async function guessEncoding(values: Set<string>, learned = new Set<string>()): Promise<string> {
  const bytes = Buffer.from([...values].join('\n'), 'latin1');
  const [{ chardet }, { default: iconv }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  const guesses = chardet
    .detectAll(bytes, { encodingEra: chardet.EncodingEra.MODERN_WEB, preferSuperset: true, ignoreThreshold: true })
    .flatMap(({ encoding, confidence }) =>
      encoding && iconv.encodingExists(encoding) ? { encoding, confidence } : [],
    );

  const western = guesses.find(({ encoding }) => encoding === WESTERN)?.confidence ?? 0;
  // Five bytes mean nothing in Windows-1252, and rule it out.
  const needed = iconv.decode(bytes, WESTERN).includes('\uFFFD') ? 0 : western + LEAD_OVER_WESTERN;
  const likeliest = bytes.length < FEWEST_BYTES ? undefined : guesses.find(({ confidence }) => confidence > needed);

  const learnedIn = (encoding: string): number =>
    iconv
      .decode(bytes, encoding)
      .split('\n')
      .filter((value) => learned.has(value)).length;
  const candidates = [likeliest?.encoding ?? WESTERN, WESTERN, ...guesses.map(({ encoding }) => encoding)];
  const counts = candidates.map(learnedIn);
  return candidates[counts.indexOf(Math.max(...counts))];
}

/** UTF-16 or UTF-32, if it is either. The byte order is left to iconv-lite, since jschardet gets it wrong in tables of numbers. */
async function wideEncodingOf(head: Buffer): Promise<string | undefined> {
  const [{ detect }, { default: iconv }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  // jschardet takes UTF-16 for binary data if it has no mark and is mostly punctuation.
  if (/^[\t-~]{2}/.test(iconv.decode(head, 'utf-16'))) return 'utf-16';
  return /^utf-(16|32)/i.exec(detect(head).encoding ?? '')?.[0];
}

const namesUtf8 = (encoding: string): boolean => /^utf-?8$/i.test(encoding);

/** For a file that may not be UTF-8. A byte-order mark comes first, then `read.encoding`, the model's encoding, and a guess. */
async function encodingOf(path: string, head: Buffer, reading: Reading): Promise<string> {
  const { encoding, usualEncoding, learnedText, warn } = reading;
  const wide = asUtf8(path, head) ? undefined : await wideEncodingOf(head);
  if (wide) return wide;
  const declared = hasUtf8Mark(head) ? 'utf-8' : encoding;
  if (declared && !namesUtf8(declared)) return declared;
  if (head.subarray(0, 512).includes(0)) throw new BraiseError(NOT_TEXT);

  const { utf8, other, firstOtherLine, sample } = await valuesBeyondAscii(path);
  if (other === 0) return 'utf-8';
  if (!declared && usualEncoding && !/^utf/i.test(usualEncoding)) return usualEncoding;
  // A few values in any encoding are well-formed UTF-8 by chance.
  if (declared || utf8 * 20 > other) {
    throw new BraiseError(
      `Line ${firstOtherLine} is not UTF-8, though other text in the file is. Mend that line, or name the encoding with --set read.encoding=NAME.`,
    );
  }
  const guess = await guessEncoding(sample, await learnedText?.());
  warn?.(
    `It is not UTF-8 (line ${firstOtherLine}), so it was read as ${guess}. If that is wrong, give --set read.encoding=NAME.`,
  );
  return guess;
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
  let text = asUtf8(path, bytes);
  const isPlain = text && !thorough && namesUtf8(options.encoding ?? 'utf-8');
  const encoding = isPlain ? 'utf-8' : await encodingOf(path, bytes, options);
  if (encoding !== 'utf-8') {
    path = await recode(database, path, encoding);
    text = asUtf8(path, await readHead(path));
  }
  if (!text) throw new BraiseError(NOT_TEXT);
  if (text.head.trim() === '') throw new BraiseError('It is empty. Give a file with a header and rows.');
  return text;
}
