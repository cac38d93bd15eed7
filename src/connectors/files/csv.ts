import { open } from 'node:fs/promises';
import Papa from 'papaparse';
import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { foldName } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quotePath, quoteText } from '../../data/sql.js';
import { persistTyped, type TypingOptions } from './typing.js';

const HEAD_BYTES = 1 << 20;
const SAMPLE_ROWS = 500;
const DELIMITERS = [',', ';', '\t', '|'];

async function readHead(path: string): Promise<{ text: string; whole: boolean }> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(HEAD_BYTES)).finally(() => file.close());
  const whole = bytesRead < HEAD_BYTES;
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(buffer.subarray(0, bytesRead), { stream: !whole });
    if (!text.includes('\0')) return { text, whole };
  } catch {
    // Reported below.
  }
  throw new BraiseError('It is not UTF-8 text. Save it as "CSV UTF-8".');
}

/** The delimiter that parts the header into the most columns, preferring one that parts the rows likewise. */
function parseHead(text: string): { delimiter: string; rows: string[][] } {
  const attempts = DELIMITERS.map((delimiter) => {
    const rows = Papa.parse<string[]>(text, {
      delimiter,
      preview: SAMPLE_ROWS,
      skipEmptyLines: true,
      fastMode: false,
    }).data;
    const width = rows[0]?.length ?? 0;
    const regular = width > 1 && rows.slice(0, -1).every((row) => row.length === width);
    return { delimiter, rows, rank: width + (regular ? 1e9 : 0) };
  });
  return attempts.reduce((best, attempt) => (attempt.rank > best.rank ? attempt : best));
}

function columnNames(header: string[]): string[] {
  const names = header.map((name, i) => name.trim() || `column${i + 1}`);
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(foldName(name))) throw new BraiseError(`Its header has "${name}" twice. Rename one of the two.`);
    seen.add(foldName(name));
  }
  return names;
}

export async function readCsv(database: Database, path: string, options: TypingOptions): Promise<Layout> {
  const { text, whole } = await readHead(path);
  if (text.trim() === '') throw new BraiseError('It is empty. Give a file with a header and rows.');
  const { delimiter, rows } = parseHead(text);
  const names = columnNames(rows[0]);
  const sampled = rows.slice(1, whole ? undefined : -1).filter((row) => row.length === names.length);
  const columns = names.map((name, i) => ({ name, type: 'VARCHAR', sample: sampled.map((row) => row[i]) }));
  const settings = [
    'auto_detect = false, header = true, hive_partitioning = false',
    `delim = ${quoteText(delimiter)}, quote = '"', escape = '"'`,
    `columns = {${names.map((name) => `${quoteText(name)}: 'VARCHAR'`).join(', ')}}`,
  ];
  try {
    return await persistTyped(
      database,
      `select * from read_csv(${quotePath(path)}, ${settings.join(', ')})`,
      columns,
      options,
    );
  } catch (error) {
    const found =
      error instanceof BraiseError &&
      /CSV Error on Line: (\d+)\nOriginal Line: [^]*?\n([A-Z][^\n]*)\n+Possible/.exec(error.message);
    throw found
      ? new BraiseError(`Line ${found[1]} is malformed (${found[2].trim()}). Mend or remove that line.`)
      : error;
  }
}
