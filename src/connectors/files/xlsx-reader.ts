import { createWriteStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { SSF, read, type CellObject, type WorkBook } from '@e965/xlsx';
import { unzipSync } from 'fflate';
import { DAY_MS } from '../../base/durations.js';
import { BraiseError, messageOf } from '../../base/errors.js';
import { formatBytes, listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { namesOf } from '../../data/field.js';
import type { Reading } from '../connector.js';
import { formatRecord } from './csv-records.js';
import { openCsv } from './csv.js';
import { checkColumnCount } from './limits.js';
import { inRow, type Source } from './source.js';
import { partsOf } from './workbook-parts.js';

/** A workbook is read whole, and its sheets must each fit one JavaScript string. */
const MAX_UNPACKED_BYTES = 500e6;

/** The number of 1 January 10000. From there on, a spreadsheet shows no date either. */
const END_OF_DATES = 2_958_466;

type Rows = ((CellObject | undefined)[] | undefined)[];

function checkSize(bytes: number): void {
  if (bytes <= MAX_UNPACKED_BYTES) return;
  throw new BraiseError(`Unpacked, it is larger than the limit of ${formatBytes(MAX_UNPACKED_BYTES)}. Save it as CSV.`);
}

/** With `sheetRows`, only so many rows of each sheet are parsed. */
export async function readWorkbook(path: string, sheetRows = 0): Promise<WorkBook> {
  checkSize((await stat(path)).size);
  const bytes = await readFile(path);
  let unpacked = 0;
  try {
    unzipSync(bytes, { filter: ({ originalSize }) => (checkSize((unpacked += originalSize)), false) });
    return read(bytes, {
      dense: true,
      cellNF: true,
      cellText: false,
      cellHTML: false,
      sheetStubs: true,
      bookFiles: true,
      sheetRows,
    });
  } catch (error) {
    if (error instanceof BraiseError) throw error;
    throw new BraiseError(`It is not a whole .xlsx workbook (${messageOf(error)}). Save it again, without a password.`);
  }
}

function chooseSheet({ SheetNames: all, Sheets, Workbook }: WorkBook, { sheet, warn }: Reading): Rows {
  if (sheet !== undefined && !all.includes(sheet))
    throw new BraiseError(`It has no sheet "${sheet}". Its sheets are ${listNames(all)}.`);
  const shown = all.filter((name, i) => !Workbook?.Sheets?.[i]?.Hidden && Sheets[name]['!ref']);
  if (sheet === undefined && shown.length > 1)
    warn?.(`Of its sheets ${listNames(shown)}, the first was read. For another, give --set read.sheet=NAME.`);
  return (Sheets[sheet ?? shown.at(0) ?? all[0]]['!data'] as Rows | undefined) ?? [];
}

/** A date is a number of days with a date's format. Counting them here keeps the machine's time zone out of it. */
function dateText(days: number, format: string, from1904: boolean): string {
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days < 61 ? 31 : 30);
  const [date, time] = new Date(epoch + Math.round(days * DAY_MS))
    .toISOString()
    .replace(/(\.000)?Z$/, '')
    .split('T');
  if (days < 1 && !/[dy]/i.test(format)) return time;
  return time === '00:00:00' && !/h/i.test(format) ? date : `${date} ${time}`;
}

function cellText(cell: CellObject | undefined, line: number, from1904: boolean): string {
  if (cell?.f && (cell.v === undefined || cell.t === 'z'))
    throw new BraiseError(
      `A formula in row ${line} was saved without its result. Open the workbook and save it again.`,
    );
  if (cell?.v === undefined || cell.t === 'e' || cell.t === 'z') return '';
  if (typeof cell.v !== 'number') return cell.v instanceof Date ? cell.v.toISOString() : String(cell.v);
  const format = String(cell.z ?? '');
  const isDate = (SSF as { is_date(format: string): boolean }).is_date(format) && !/\[[hms]+\]/i.test(format);
  if (isDate && Math.abs(cell.v) < END_OF_DATES) return dateText(cell.v, format, from1904);
  // An ID that is shown with leading zeros.
  if (/^00+$/.test(format) && Number.isInteger(cell.v) && cell.v >= 0)
    return String(cell.v).padStart(format.length, '0');
  return Math.abs(cell.v) > Number.MAX_SAFE_INTEGER ? cell.v.toExponential() : String(cell.v);
}

/** A sheet is read as the CSV of its values, so titles, empty rows and numbers stored as text are treated alike. */
export async function openXlsx(database: Database, path: string, options: Reading): Promise<Source> {
  const workbook = await readWorkbook(path);
  const from1904 = Boolean(workbook.Workbook?.WBProps?.date1904);
  const rows = chooseSheet(workbook, options);
  const { work, looks } = partsOf(workbook);
  for (const part of [...work, ...looks]) options.noteAside?.(part);
  const width = rows.reduce(
    (most, row) => Math.max(most, (row?.findLastIndex((cell) => cell?.v !== undefined) ?? 0) + 1),
    0,
  );
  checkColumnCount(width);
  const csv = database.scratchFile('');
  await pipeline(function* () {
    for (const [i, row] of rows.entries())
      yield row
        ? formatRecord(Array.from({ length: width }, (_, column) => cellText(row[column], i + 1, from1904)))
        : '\n';
  }, createWriteStream(csv));
  const source = await openCsv(database, csv, { ...options, delimiter: ',', encoding: 'utf-8' });
  const isText = (position: number): boolean => rows.every((row) => !/[nbd]/.test(row?.[position]?.t ?? ''));
  return {
    ...source,
    columns: source.columns.map((column, i) => ({ ...column, textIn: isText(i) ? 'xlsx' : 'cells' })),
    placeOf(column, text) {
      const position = namesOf(source.columns).indexOf(column);
      const index = rows.findIndex((row, i) => cellText(row?.[position], i + 1, from1904).trim() === text.trim());
      return Promise.resolve(inRow(index < 0 ? undefined : index + 1));
    },
  };
}
