// Finds the row of totals that closes a report, in each file of a table.
import { amountIn } from '../../base/amounts.js';
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import { scanLayout, sliceLayout, type Layout } from '../../data/layout.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { Written } from './cut-table.js';
import { isSpelling } from './original.js';
import { FILE_COLUMN, type Source } from './source.js';
import { isTotal, type Sign, type Summed } from './total-odds.js';

/** A total may be followed by an average and a note. */
const CLOSING_ROWS = 3;
const SAMPLE_ROWS = 50;
/** A total shows in the first columns of a wide table too. */
const MAX_COLUMNS = 200;
/** Sums tell a total in any language. These words only help where there are too few rows for that. */
const TOTAL =
  /^\W*(grand |gran )?(total[aet]*l?t?|sum|summ[ea]|som[a]?|suma|gesamt\p{L}*|insgesamt|razem|celkem|toplam|итого|всего|合計|合计|总计|總計|합계)(?!\p{L})/iu;

type TextRow = (string | null)[];

/** SQL and JavaScript that give a column's value as a number. */
interface Measure {
  position: number;
  sql: string;
  of(text: string | null): number;
}

/** For a column of numbers, or of text that spells amounts, such as `$1,200`. */
function measureOf(field: Field, position: number, sample: TextRow[]): Measure | undefined {
  const column = quoteName(field.name);
  if (['integer', 'float'].includes(kindOf(field)))
    return { position, sql: `${column}::DOUBLE`, of: (text) => Number(text ?? NaN) };
  const texts = field.type === 'VARCHAR' ? sample.flatMap((row) => row[position] ?? []) : [];
  const [point, comma] = (['.', ','] as const).map((mark) => texts.filter((text) => amountIn(text, mark)).length);
  if (Math.max(point, comma) <= 0.7 * texts.length) return undefined;
  // Where both marks fit, the only separators are those of thousands.
  const mark = point === comma ? (texts.some((text) => text.includes('.')) ? ',' : '.') : point > comma ? '.' : ',';
  const digits = String.raw`replace(regexp_replace(regexp_extract(${column}, '\d([\d.,''’\pZ]*\d)?'), '[^\d${mark}]', '', 'g'), ',', '.')`;
  const sql = String.raw`try_cast(${digits} as DOUBLE) * if(regexp_matches(${column}, '^\D*[-−(]|-$'), -1, 1)`;
  return { position, sql, of: (text) => amountIn(text ?? '', mark)?.value ?? NaN };
}

/** What sets a row apart from the first rows, besides its numbers. */
function signOf(row: TextRow, above: TextRow[]): Sign {
  const columns = row.map((text, i) => ({ text, others: above.map((other) => other[i]) }));
  const isAmongNumbers = ({ text, others }: (typeof columns)[number]): boolean =>
    text !== null && !/\d/.test(text) && others.every((other) => /^\W*\d[^a-z]*$/i.test(other ?? ''));
  const isHeading = ({ text, others }: (typeof columns)[number]): boolean =>
    TOTAL.test(text ?? '') && !others.some((other) => TOTAL.test(other ?? ''));
  if (columns.some((column) => isHeading(column) || isAmongNumbers(column))) return 'heading';
  if (columns.some(({ text, others }) => text === null && !others.includes(null))) return 'blank';
  const isNew = ({ text, others }: (typeof columns)[number]): boolean =>
    /\p{L}/u.test(text ?? '') && !others.includes(text) && new Set(others).size < others.length;
  return columns.some(isNew) ? 'new word' : 'none';
}

/** The closing rows of one file that are no data, by their position in it, with their values. */
async function closingRows(database: Database, file: Layout): Promise<Map<number, TextRow>> {
  const texts = (offset: number, rows: number): Promise<TextRow[]> =>
    database.textRows(`select columns(*)::VARCHAR from (${scanLayout(sliceLayout(file, offset, rows))})`);
  const found = new Map<number, TextRow>();
  const body = Math.max(2, file.rows - CLOSING_ROWS);
  if (file.rows <= body) return found;
  const [sample, closing] = await Promise.all([texts(0, Math.min(body, SAMPLE_ROWS)), texts(body, file.rows - body)]);
  const measures = file.columns.flatMap((field, i) => measureOf(field, i, sample) ?? []);
  if (measures.length === 0) return found;

  const numbers = `select ${measures.map(({ sql }, i) => `${sql} as c${i}`).join(', ')} from (${scanLayout(sliceLayout(file, 0, body))})`;
  const [aggregates] = await database.textRows(
    `select sum(columns(*))::VARCHAR, count_if(columns(*) <> 0)::VARCHAR, min(columns(*))::VARCHAR, max(columns(*))::VARCHAR from (${numbers})`,
  );
  const above = measures.map((measure, i) => {
    const [sum, addends, min, max] = [0, 1, 2, 3].map((kind) => Number(aggregates[kind * measures.length + i]));
    return {
      sum,
      addends,
      min,
      max,
      sample: sample.map((row) => measure.of(row[measure.position])).filter(Number.isFinite),
    };
  });
  for (const [i, row] of closing.entries()) {
    const values = measures.map((measure) => measure.of(row[measure.position]));
    const filled: Summed[] = values.flatMap((value, k) => (Number.isFinite(value) ? { ...above[k], value } : []));
    // What follows a total is left out with it, if it is a note or holds the means.
    const isMean = ({ value, sum }: Summed): boolean =>
      Math.abs(value - sum / Math.min(...found.keys())) <= 0.005 * Math.abs(value);
    if (found.size > 0 ? filled.every(isMean) : isTotal(filled, signOf(row, sample))) found.set(body + i, row);
    else if (found.size === 0) values.forEach((value, k) => include(above[k], value));
  }
  return found;
}

function include(column: Omit<Summed, 'value'>, value: number): void {
  if (!value) return;
  column.sum += value;
  column.addends++;
  column.min = Math.min(column.min, value);
  column.max = Math.max(column.max, value);
}

async function rowsByFile(database: Database, layout: Written): Promise<number[][]> {
  if (layout.rowsByFile) return [...layout.rowsByFile.entries()];
  if (!findField(layout.columns, FILE_COLUMN)) return [[0, layout.rows]];
  const counts = await database.textRows(
    `select ${FILE_COLUMN}::VARCHAR, count(*)::VARCHAR from (${scanLayout(layout)}) group by ${FILE_COLUMN} order by ${FILE_COLUMN}`,
  );
  return counts.map((row) => row.map(Number));
}

/** The source without its rows of totals, or undefined if it has none. `layout` is the source, typed. */
export async function leaveOutTotals(
  database: Database,
  source: Source,
  layout: Written,
  { warn }: Reading,
): Promise<Source | undefined> {
  const isPlain = (field: Field): boolean =>
    !['other', 'vector'].includes(kindOf(field)) && !isSpelling(field) && field.name !== FILE_COLUMN;
  const columns = layout.columns.filter(isPlain).slice(0, MAX_COLUMNS);
  const positions: number[] = [];
  let offset = 0;
  for (const [file, rows] of columns.length > 0 ? await rowsByFile(database, layout) : []) {
    const closing = await closingRows(database, sliceLayout({ ...layout, columns }, offset, rows));
    positions.push(...[...closing.keys()].map((position) => offset + position + 1));
    offset += rows;
    if (closing.size === 0) continue;
    const quoted = [...closing.values()].map((row) => `"${shorten(row.map((text) => text ?? '').join(), 80)}"`);
    const place = source.files ? ` of ${source.files[file]}` : '';
    warn?.(
      `The closing row ${quoted[0]}${place} holds the sums of the rows above it, and is left out${quoted.length > 1 ? `, with ${quoted.slice(1).join(' and ')}` : ''}. ` +
        'To keep it, give --set read.keepTotals=true.',
    );
  }
  if (positions.length === 0) return undefined;
  const numbered = `select *, row_number() over () as __braise_row from (${source.query})`;
  return {
    ...source,
    query: `select * exclude (__braise_row) from (${numbered}) where not list_contains([${positions.join()}], __braise_row)`,
    columns: source.columns.map((column) => ({ ...column, sample: undefined })),
  };
}
