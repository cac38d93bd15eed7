// SheetJS, which reads workbooks, cannot stream one out: a full sheet takes it five times the memory.
import { setImmediate as breathe } from 'node:timers/promises';
import ExcelJS from 'exceljs';
import { hoursIn } from '../../base/amounts.js';
import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { kindOf, type Field } from '../../data/field.js';
import { parseTime } from '../../data/parse-time.js';
import { quoteName } from '../../data/sql.js';
import { duckdb, readStrings } from '../../data/vectors.js';
import type { Writing } from '../connector.js';
import { checkSheetRows } from './limits.js';

const MAX_CELL_LENGTH = 32_767;

/** XML cannot hold control characters, so a workbook spells them `_x0001_`, and must escape text that looks so. */
function textCell(text: string, column: string): string {
  if (text.length > MAX_CELL_LENGTH) {
    throw new BraiseError(
      `A value of "${column}" is longer than the ${formatCount(MAX_CELL_LENGTH)} characters that a cell holds. Save as CSV or Parquet.`,
    );
  }
  return text.replace(
    /(?![\t\n])[\p{Cc}\uFFFE\uFFFF]|_(?=x[\da-fA-F]{4}_)/gu,
    (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );
}

/** A time that a cell holds as it is. 24:00 would turn into the next day. */
const CELL_TIME = /^\d{4}-\d\d-\d\d( ([01]\d|2[0-3]):[\d:]+(\.\d{1,3})?(\+00)?)?$/;

function dateIn(text: string): Date | undefined {
  const time = CELL_TIME.test(text) && text >= '1900-03' ? parseTime(text) : undefined;
  return time === undefined ? undefined : new Date(time);
}

/** What a spreadsheet would round or cannot count, such as a long ID or a date before 1900, goes in as text. */
function cellOf(field: Field, text: string): ExcelJS.CellValue {
  const kind = kindOf(field);
  if (kind === 'boolean') return text === 'true';
  if (field.type === 'TIME' && !/\.\d{4}/.test(text)) return hoursIn(text) / 24;
  if (kind === 'integer' || kind === 'float') {
    const exact = /^(DOUBLE|FLOAT)$/.test(field.type) || text.replace(/\D/g, '').length <= 15;
    if (exact && Number.isFinite(Number(text))) return Number(text);
  }
  return (kind === 'time' && dateIn(text)) || textCell(text, field.name);
}

const TYPES_BY_TEXT: [RegExp, string][] = [
  [/^-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]?\d+)?$/, 'DOUBLE'],
  [/^(true|false)$/, 'BOOLEAN'],
  [/^\d{4}-\d\d-\d\d$/, 'DATE'],
  [/^\d{4}-\d\d-\d\d \d\d:/, 'TIMESTAMP'],
  [/^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,3})?$/, 'TIME'],
];
const typeShownBy = (text: string): string => TYPES_BY_TEXT.find(([pattern]) => pattern.test(text))?.[1] ?? 'VARCHAR';

function formatFor(type: string): string | undefined {
  if (type === 'TIME') return 'hh:mm:ss';
  if (kindOf({ name: '', type }) !== 'time') return undefined;
  return type === 'DATE' ? 'yyyy-mm-dd' : 'yyyy-mm-dd hh:mm:ss';
}

export async function writeXlsx(
  database: Database,
  query: string,
  file: string,
  { mixed = [], sheet: sheetName = 'Sheet1' }: Writing,
): Promise<number> {
  const rows = await database.count(query);
  checkSheetRows(rows);
  const fields = await database.describe(query);
  const workbook = new ExcelJS.stream.xlsx.WorkbookWriter({ filename: file, useSharedStrings: true, useStyles: true });
  const sheet = workbook.addWorksheet(sheetName);
  sheet.columns = fields.map((field) => ({
    header: textCell(field.name, field.name),
    width: kindOf(field) === 'time' || mixed.includes(field.name) ? 20 : 14,
    style: formatFor(field.type) ? { numFmt: formatFor(field.type) } : {},
  }));
  const isMixed = fields.map(({ name }) => mixed.includes(name));
  const api = duckdb();
  const texts = fields.map(({ name }) => `${quoteName(name)}::VARCHAR`);
  for await (const chunk of database.chunks(`select ${texts.join(', ')} from (${query})`)) {
    const size = api.data_chunk_get_size(chunk);
    const columns = fields.map((_, i) => readStrings(api.data_chunk_get_vector(chunk, i), size));
    for (let at = 0; at < size; at++) {
      const row = sheet.addRow([]);
      fields.forEach((field, i) => {
        const text = columns[i][at];
        if (text === null) return;
        const cellField = isMixed[i] ? { ...field, type: typeShownBy(text) } : field;
        const cell = row.getCell(i + 1);
        cell.value = cellOf(cellField, text);
        const format = isMixed[i] && typeof cell.value !== 'string' && formatFor(cellField.type);
        if (format) cell.numFmt = format;
      });
      row.commit();
    }
    await breathe();
  }
  await workbook.commit();
  return rows;
}
