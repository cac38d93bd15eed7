import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { text as textOf } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { BraiseError } from '../../base/errors.js';
import { plural, shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { quoteName, quotePath, quoteText } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { PIECE_FILE } from '../pieces.js';
import { MOST_NOTES, countNotes, describeNotes } from './closing-notes.js';
import { findTableStart, type TableStart } from './csv-header.js';
import { csvRanges } from './csv-ranges.js';
import { RecordParser, formatRecord, isEmptyRecord, type CsvRecord } from './csv-records.js';
import { openText } from './encoding.js';
import { MAX_LINE_BYTES } from './limits.js';
import { columnNames, type Cut, type Source } from './source.js';

/** Notes are looked for in so much of a file's end. */
const END_BYTES = 32_768;

/** A record's values, if it has one for each column. Empty ones past the last column do no harm. */
function valuesOf({ cells, line, broken }: CsvRecord, header: CsvRecord): string[] {
  const width = header.cells.length;
  if (broken)
    throw new BraiseError(`Line ${line} is malformed: a quoted value does not end. Mend or remove that line.`);
  if (cells.length >= width && cells.slice(width).every((cell) => cell === '')) return cells.slice(0, width);
  throw new BraiseError(
    `Line ${line} is malformed: it has ${plural(cells.length, 'value')}, but the header on line ${header.line} has ${width}. ` +
      'Mend or remove that line. If the header is elsewhere, give --set read.headerLine=NUMBER.',
  );
}

async function* piecesOf(path: string): AsyncGenerator<[piece: string, isLast: boolean]> {
  const decoder = new TextDecoder();
  for await (const bytes of createReadStream(path, { highWaterMark: 1 << 20 }))
    yield [decoder.decode(bytes as Buffer, { stream: true }), false];
  yield ['', true];
}

async function closingNotes(path: string, { delimiter, header, rows }: TableStart): Promise<CsvRecord[]> {
  const start = Math.max(0, (await stat(path)).size - END_BYTES);
  const records = [...new RecordParser(delimiter).feed(await textOf(createReadStream(path, { start })), true)];
  // The end begins in mid-line, and a quote in that line may be the one that closes a value.
  if (start > 0 && records.some(({ broken }, i) => broken && i > 0)) return [];
  const last = records
    .filter((record) => record.line > (start > 0 ? 1 : header.line) && !isEmptyRecord(record))
    .slice(-MOST_NOTES);
  return last.slice(last.length - countNotes(last, rows, header.cells.length));
}

/** Copies the rows into the plainest CSV, checking each. The last `notes` records are left out. */
async function tidy(
  database: Database,
  path: string,
  { delimiter, header }: TableStart,
  notes: number,
): Promise<string> {
  const parser = new RecordParser(delimiter);
  let waiting: CsvRecord[] = [];
  const tidied = database.scratchFile('');
  await pipeline(async function* () {
    yield formatRecord(header.cells.map((_, i) => `c${i}`));
    for await (const [piece, isLast] of piecesOf(path)) {
      const read = [...parser.feed(piece, isLast)].filter(
        (record) => record.line > header.line && !isEmptyRecord(record),
      );
      const rows = waiting.concat(read);
      waiting = rows.splice(Math.max(0, rows.length - notes));
      yield rows.map((record) => formatRecord(valuesOf(record, header))).join('');
    }
  }, createWriteStream(tidied));
  return tidied;
}

async function lineWith(path: string, { delimiter, header }: TableStart, position: number, text: string) {
  const parser = new RecordParser(delimiter);
  const wanted = text.trim();
  for await (const [piece, isLast] of piecesOf(path))
    for (const { cells, line } of parser.seek(piece, isLast, wanted))
      if (line > header.line && cells.at(position)?.trim() === wanted) return `on line ${line}`;
  return undefined;
}

function warnOfDoubts({ titles, header }: TableStart, { warn }: Reading): void {
  if (titles.length > 0) {
    warn?.(
      `Line ${header.line} was taken for the header, and "${shorten(titles[0].cells.join(' ').trim(), 40)}" above it for a title. ` +
        'If that is wrong, give --set read.headerLine=NUMBER.',
    );
  }
  const number = header.cells.find((cell) => /^-?\d+[.,]\d+$/.test(cell));
  if (number) warn?.(`A column is named ${number}. If line ${header.line} is a row, add a header above it.`);
}

/** DuckDB reads the file as it is where it can. Where it cannot, or objects, it reads a tidied copy. */
export async function openCsv(database: Database, path: string, options: Reading, thorough = false): Promise<Source> {
  const text = await openText(database, path, options, thorough);
  const start = findTableStart(text, options);
  const { delimiter, header } = start;
  const names = columnNames(valuesOf(header, header));
  const notes = await closingNotes(text.path, start);
  const isNote = ({ cells }: CsvRecord): boolean => notes.some((note) => note.cells.join() === cells.join());
  const rows = start.rows.filter((record) => !isNote(record)).map((record) => valuesOf(record, header));
  warnOfDoubts(start, options);
  if (notes.length > 0) {
    options.warn?.(describeNotes(notes));
    options.noteAside?.('the notes below it');
  }
  if (start.titles.length > 0 || (options.headerLine ?? 1) > 1) options.noteAside?.('the lines above its header');

  // DuckDB takes a line end inside the header's quotes for the file's own, and may then find no row at all.
  const direct = !thorough && notes.length === 0 && header.line === 1 && !/[\r\n]/.test(header.cells.join());
  const scanned = direct ? text.path : await tidy(database, text.path, start, notes.length);
  const cut = async (bytes: number): Promise<Cut[]> =>
    ((await csvRanges(scanned, bytes)) ?? [{}]).map((part) => ({ ...part, query: PIECE_FILE }));
  const settings = [
    quotePath(scanned),
    // Tidying has held lines to the limit, but adds quotes.
    direct ? `delim = ${quoteText(delimiter)}` : `delim = ',', max_line_size = ${2 * MAX_LINE_BYTES}`,
    `auto_detect = false, header = true, hive_partitioning = false, compression = 'none', quote = '"', escape = '"'`,
    `columns = {${names.map((_, i) => `c${i}: 'VARCHAR'`).join(', ')}}`,
  ];
  // Spaces beside every delimiter of the header are layout, and so are those beside the values.
  const padded = names.length > 1 && header.cells.slice(1).every((cell) => cell.startsWith(' '));
  const selection = names.map((name, i) => `${padded ? `nullif(trim(c${i}), '')` : `c${i}`} as ${quoteName(name)}`);
  const hasValue = `coalesce(${names.map((_, i) => `c${i}`).join(', ')}) is not null`;
  return {
    query: `select ${selection.join(', ')} from read_csv(${settings.join(', ')}) where ${hasValue}`,
    columns: names.map((name, i) => ({
      name,
      type: 'VARCHAR',
      mayHold: 'anything',
      sample: rows.map((row) => row[i]),
      textIn: 'csv',
      unnamed: header.cells[i].trim() === '',
    })),
    delimiter,
    scan: { path: scanned, query: quotePath(scanned), cut },
    placeOf: async (column, value) =>
      names.includes(column) ? lineWith(text.path, start, names.indexOf(column), value) : undefined,
    recover: thorough ? undefined : () => openCsv(database, path, options, true),
  };
}
