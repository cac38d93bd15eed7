// Finds the row of totals that closes a report, in each file of a table.
import { amountIn } from '../../base/amounts.js';
import { once } from '../../base/once.js';
import { shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import { scanLayout, sliceLayout, type Layout } from '../../data/layout.js';
import { ROW, numbered } from '../../data/queries.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { Written } from './cut-table.js';
import { isSpelling } from './original.js';
import { FILE_COLUMN, type Source } from './source.js';
import { isSummary, isTotal, type Sign, type Summed } from './total-odds.js';

/** A total may stand among means, taxes and notes. */
const CLOSING_ROWS = 8;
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
  const isComma = point === comma ? texts.some((text) => text.includes('.')) : comma > point;
  const mark = isComma ? ',' : '.';
  const digits = String.raw`replace(regexp_replace(regexp_extract(${column}, '\d([\d.,''’\pZ]*\d)?'), '[^\d${mark}]', '', 'g'), ',', '.')`;
  const sql = String.raw`try_cast(${digits} as DOUBLE) * if(regexp_matches(${column}, '^\D*[-−(]|[^/.,]-$'), -1, 1)`;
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

interface Closing {
  /** The rows that are no data, by their position in the file. */
  rows: Map<number, TextRow>;
  total: TextRow;
  /** The rows above add up to twice the total. */
  hasSubtotals: boolean;
}

type Above = Omit<Summed, 'value'>;

/** The position among `closing` of a total of the `count` rows above them. Only summaries of those may come before it. */
function findTotal(closing: Summed[][], signs: Sign[], count: number): number | undefined {
  for (const [i, row] of closing.entries()) {
    if (isTotal(row, signs[i])) return i;
    if (!isSummary(row, count)) return undefined;
  }
  return undefined;
}

async function closingRows(database: Database, file: Layout): Promise<Closing | undefined> {
  const texts = (offset: number, rows: number): Promise<TextRow[]> =>
    database.textRows(`select columns(*)::VARCHAR from (${scanLayout(sliceLayout(file, offset, rows))})`);
  const body = Math.max(2, file.rows - CLOSING_ROWS);
  if (file.rows <= body) return undefined;
  const [sample, closing] = await Promise.all([texts(0, Math.min(body, SAMPLE_ROWS)), texts(body, file.rows - body)]);
  const measures = file.columns.flatMap((field, i) => measureOf(field, i, sample) ?? []);
  if (measures.length === 0) return undefined;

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
  const values = closing.map((row) => measures.map((measure) => measure.of(row[measure.position])));
  for (let first = 0; first < closing.length; first++) {
    const rows = values
      .slice(first)
      .map((row) => row.flatMap((value, k) => (Number.isFinite(value) ? { ...above[k], value } : [])));
    const signs = closing.slice(first).map((row) => signOf(row, [...sample, ...closing.slice(0, first)]));
    const halved = rows[0].map((column) => ({ ...column, sum: column.sum / 2 }));
    const found = findTotal(rows, signs, body + first);
    const total = found ?? (isTotal(halved, 'none') ? 0 : undefined);
    if (total !== undefined) {
      // What follows a total goes with it, unless it looks like any other row.
      const goes = (i: number): boolean =>
        i <= total ||
        signs[i] !== 'none' ||
        isSummary(rows[i], body + first) ||
        rows[i].some(({ value, max }) => value > 2 * max);
      const left = [...rows.keys()].filter(goes).map((i) => [body + first + i, closing[first + i]] as const);
      return { rows: new Map(left), total: closing[first + total], hasSubtotals: found === undefined };
    }
    values[first].forEach((value, k) => include(above[k], value));
  }
  return undefined;
}

function include(column: Above, value: number): void {
  if (!value) return;
  column.sample.push(value);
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

function describe({ rows, total, hasSubtotals }: Closing, place: string): string {
  const quote = (row: TextRow, length: number): string => `"${shorten(row.map((text) => text ?? '').join(), length)}"`;
  const others = [...rows.values()].filter((row) => row !== total).map((row) => quote(row, 20));
  return (
    `The closing row ${quote(total, 80)}${place} holds ${hasSubtotals ? 'half ' : ''}the sums of the rows above it, and is left out` +
    `${others.length > 0 ? `, with ${others.join(', ')}` : ''}. ` +
    (hasSubtotals
      ? 'There seem to be subtotals, which are still read as rows: remove them.'
      : 'To keep it, give --set read.keepTotals=true.')
  );
}

/** The source without its rows of totals, or undefined if it has none. `layout` is the source, typed. */
export async function leaveOutTotals(
  database: Database,
  source: Source,
  layout: Written,
  { warn, pieces }: Reading,
): Promise<Source | undefined> {
  const isPlain = (field: Field): boolean =>
    !['other', 'vector'].includes(kindOf(field)) && !isSpelling(field) && field.name !== FILE_COLUMN;
  const columns = layout.columns.filter(isPlain).slice(0, MAX_COLUMNS);
  const positions: number[] = [];
  let offset = 0;
  for (const [file, rows] of columns.length > 0 ? await rowsByFile(database, layout) : []) {
    const part = sliceLayout({ ...layout, columns }, offset, rows);
    const find = once(() => closingRows(database, part));
    // A folder that gains a file each day need not add up the old ones again.
    const hasNone = layout.rowsByFile && (await pieces?.ask('has no total', part, async () => !(await find())));
    const closing = hasNone ? undefined : await find();
    positions.push(...[...(closing?.rows.keys() ?? [])].map((position) => offset + position + 1));
    offset += rows;
    if (closing) warn?.(describe(closing, source.files ? ` of ${source.files[file]}` : ''));
  }
  if (positions.length === 0) return undefined;
  return {
    ...source,
    query: `select * exclude (${ROW}) from (${numbered(source.query)}) where not list_contains([${positions.join()}], ${ROW})`,
    columns: source.columns.map((column) => ({ ...column, sample: undefined })),
  };
}
