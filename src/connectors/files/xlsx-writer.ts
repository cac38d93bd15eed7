// SheetJS, which reads workbooks, cannot stream one out: a full sheet takes it five times the memory.
import { setImmediate as breathe } from 'node:timers/promises';
import ExcelJS from 'exceljs';
import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { kindOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { duckdb, readStrings } from '../../data/vectors.js';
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

/** What a spreadsheet would round or cannot count, such as a long ID or a date before 1900, goes in as text. */
function cellOf(field: Field, text: string): ExcelJS.CellValue {
  const kind = kindOf(field);
  if (kind === 'boolean') return text === 'true';
  if (kind === 'integer' || kind === 'float') {
    const exact = /^(DOUBLE|FLOAT)$/.test(field.type) || text.replace(/\D/g, '').length <= 15;
    if (exact && Number.isFinite(Number(text))) return Number(text);
  }
  if (kind === 'time' && /^\d{4}-[\d-]+( [\d:]+(\.\d{1,3})?(\+00)?)?$/.test(text) && text >= '1900-03')
    return new Date(text.length > 10 ? `${text.replace(' ', 'T').replace('+00', '')}Z` : text);
  return textCell(text, field.name);
}

export async function writeXlsx(database: Database, query: string, file: string): Promise<number> {
  const rows = await database.count(query);
  checkSheetRows(rows);
  const fields = await database.describe(query);
  const workbook = new ExcelJS.stream.xlsx.WorkbookWriter({ filename: file, useSharedStrings: true, useStyles: true });
  const sheet = workbook.addWorksheet('Sheet1');
  sheet.columns = fields.map((field) => ({
    header: textCell(field.name, field.name),
    width: kindOf(field) === 'time' ? 20 : 14,
    style: kindOf(field) === 'time' ? { numFmt: field.type === 'DATE' ? 'yyyy-mm-dd' : 'yyyy-mm-dd hh:mm:ss' } : {},
  }));
  const api = duckdb();
  const texts = fields.map(({ name }) => `${quoteName(name)}::VARCHAR`);
  for await (const chunk of database.chunks(`select ${texts.join(', ')} from (${query})`)) {
    const size = api.data_chunk_get_size(chunk);
    const columns = fields.map((field, i) =>
      readStrings(api.data_chunk_get_vector(chunk, i), size).map((text) =>
        text === null ? null : cellOf(field, text),
      ),
    );
    for (let row = 0; row < size; row++) sheet.addRow(columns.map((column) => column[row])).commit();
    await breathe();
  }
  await workbook.commit();
  return rows;
}
