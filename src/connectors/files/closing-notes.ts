// Notes below a table, as published files have them: a source, a caption, a line of dashes.
import { shorten } from '../../base/text.js';
import { isEmptyRecord, type CsvRecord } from './csv-records.js';
import { isMissingWord } from './text-types.js';

/** Notes are looked for among so many records at the end. */
export const MOST_NOTES = 40;
const LEAST_ROWS = 3;

const isFilled = (cell: string): boolean => cell.trim() !== '';
const isPlainNumber = (cell: string): boolean => /^[^\p{L}]*\d[^\p{L}]*$/u.test(cell);

/** Words or a rule, which no value of this column looks like. */
function readsAsNote(text: string, column: string[]): boolean {
  if (/^\s*[-_=*~#.]{3,}\s*$/.test(text)) return true;
  const wordsIn = (cell: string): number => cell.match(/\p{L}{2,}/gu)?.length ?? 0;
  const isHeading = /^\s*((sources?|notes?|footnotes?|quelle|fuente)\b.{0,3}(:|$)|©|\*+ ?\p{L})/iu.test(text);
  const most = Math.max(...column.map(wordsIn));
  // A column of names or free text could hold any words, in a row that is cut off.
  if (!column.every((cell) => /\d/.test(cell) || isMissingWord(cell)) || most > 1) return isHeading;
  return isHeading || (wordsIn(text) > most && !isMissingWord(text));
}

/**
 * How many of the last `records` are notes. They begin with text in the first column alone, and none of them is a
 * whole row. `rows` are some of the table's first.
 */
export function countNotes(records: CsvRecord[], rows: CsvRecord[], width: number): number {
  const isRow = ({ cells }: CsvRecord): boolean => cells.length >= width && cells.slice(1).some(isPlainNumber);
  const column = rows.filter(isRow).map(({ cells }) => cells[0]);
  if (width < 2 || column.length < LEAST_ROWS) return 0;
  const afterRows = records.slice(records.findLastIndex(isRow) + 1);
  const first = afterRows.findIndex(({ cells }) => {
    const standsAlone = cells.length !== width || !cells.slice(1).some(isFilled);
    return standsAlone && readsAsNote(cells[0], column);
  });
  if (first < 0 || afterRows.length === records.length) return 0;
  // Footnotes begin with their mark, such as `1)` or `(p)`. A row that only lacks its values is no note.
  const isLikeRow = ({ cells }: CsvRecord): boolean =>
    cells.length === width && isPlainNumber(cells[0]) && cells[0].length > 3;
  return afterRows.slice(first).some((record) => isLikeRow(record) || record.broken) ? 0 : afterRows.length - first;
}

export function describeNotes(notes: CsvRecord[]): string {
  const texts = notes.filter((note) => !isEmptyRecord(note)).map(({ cells }) => cells.filter(isFilled).join());
  const quoted = texts.slice(0, 3).map((text) => `"${shorten(text, 60)}"`);
  return `Below the table ${texts.length > 1 ? 'are notes, which are' : 'is a note, which is'} left out: ${quoted.join(', ')}${texts.length > 3 ? ', …' : '.'}`;
}
