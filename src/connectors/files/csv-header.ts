import { BraiseError } from '../../base/errors.js';
import type { Reading } from '../connector.js';
import { RecordParser, isEmptyRecord, type CsvRecord } from './csv-records.js';
import type { TextFile } from './encoding.js';
import { SAMPLE_ROWS } from './source.js';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_ROWS = 30;

/** How a table begins, going by one delimiter. */
export interface TableStart {
  delimiter: string;
  titles: CsvRecord[];
  header: CsvRecord;
  rows: CsvRecord[];
}

function firstRecords({ head, whole }: TextFile, delimiter: string, fromLine: number): CsvRecord[] {
  const records: CsvRecord[] = [];
  for (const record of new RecordParser(delimiter).feed(head, whole)) {
    if (record.line >= fromLine && !isEmptyRecord(record) && records.push(record) > SAMPLE_ROWS) break;
  }
  return records;
}

const filled = ({ cells }: CsvRecord): string[] => cells.filter((cell) => cell.trim() !== '');

/** Which record is the header. Those above it must be plainly less than a row, and it must read like names. */
function headerIndex(records: CsvRecord[]): number {
  const width = Math.max(...records.slice(0, MAX_TITLE_ROWS).map((record) => filled(record).length));
  const isTitle = (record: CsvRecord, i: number): boolean => {
    const cells = filled(record);
    const next = records.at(i + 1);
    if (cells.length >= width) return false;
    if (cells.length === 1) return record.cells[0] === cells[0] || width > 2;
    return cells[0].startsWith('#') || cells.length * 2 <= width || (next?.line ?? 0) > record.line + 1;
  };
  const index = records.findIndex((record, i) => !isTitle(record, i));
  if (index <= 0) return 0;
  const names = filled(records[index]);
  const numbers = names.filter((name) => /^\s*[-+]?\d/.test(name) && !/^\s*(19|20)\d\d\s*$/.test(name));
  return numbers.length * 2 < names.length && index < records.length - 1 ? index : 0;
}

function givenDelimiter({ head }: TextFile, { delimiter }: Reading): string | undefined {
  if (delimiter === 'tab' || delimiter === '\\t') return '\t';
  if (delimiter === undefined) return /^"?sep=(.)"?[\r\n]/i.exec(head)?.[1];
  if (/^[^"\r\n]$/.test(delimiter)) return delimiter;
  throw new BraiseError(`The delimiter "${delimiter}" will not do. Give one character, or the word tab.`);
}

/** Finds the delimiter under which most records are as wide as the header, and the header below any title. */
export function findTableStart(text: TextFile, options: Reading): TableStart {
  const given = givenDelimiter(text, options);
  const fromLine = options.headerLine ?? (/^"?sep=."?[\r\n]/i.test(text.head) ? 2 : 1);
  const starts = (given ? [given] : DELIMITERS).flatMap((delimiter) => {
    const records = firstRecords(text, delimiter, fromLine);
    if (records.length === 0) return [];
    const index = options.headerLine ? 0 : headerIndex(records);
    const [header, ...rows] = records.slice(index);
    const width = header.cells.length;
    const fitting = [header, ...rows].filter(({ cells, broken }) => cells.length === width && !broken).length;
    // In a table of one column, a comma in the values may be a decimal mark, so any other delimiter reads it better.
    const rank = width > 1 ? 1 + fitting / records.length + width / 1e9 : fitting / records.length;
    return [{ delimiter, titles: records.slice(0, index), header, rows, rank }];
  });
  if (starts.length > 0) return starts.reduce((best, start) => (start.rank > best.rank ? start : best));
  throw new BraiseError(
    text.whole
      ? `It has no header from line ${fromLine} on. Give a file with a header and rows.`
      : 'Its header does not end within the limit of 1 MB. Check that it is a table, with line ends.',
  );
}
