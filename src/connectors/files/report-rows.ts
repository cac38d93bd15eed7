// Finds the rows of one file that are no data: the total that closes a report, what stands around it, and subtotals.
import type { Database } from '../../data/database.js';
import { scanLayout, sliceLayout, type Layout } from '../../data/layout.js';
import { findSubtotals } from './subtotals.js';
import { SAMPLE_ROWS, beside, include, isSummary, isTotal, type Above, type Sign, type Summed } from './total-odds.js';
import { measureOf, signOf, type Measure, type TextRow } from './total-signs.js';

/** A total may stand among means, taxes and notes. */
const CLOSING_ROWS = 8;
/** Subtotals are looked for in memory. */
const MAX_CELLS = 5_000_000;
/** Without a total that points to subtotals, the first must be among this many rows. */
const FIRST_GROUP_ROWS = 2000;
/** A last row with this many times a column's mean may be the subtotal of a long group. */
const LARGE = 10;

export interface ReportRows {
  /** By their position in the file. */
  rows: Map<number, TextRow>;
  total?: TextRow;
  subtotals: TextRow[];
  /** The rows above add up to twice this one, but the subtotals among them were not found. */
  halfTotal?: TextRow;
}

/** A file's first and last rows, and the sums of all before the last. */
interface Ends {
  sample: TextRow[];
  closing: TextRow[];
  /** The position of the first closing row. */
  body: number;
  measures: Measure[];
  above: Above[];
}

const valuesOf = (row: TextRow, measures: Measure[]): number[] =>
  measures.map((measure) => measure.of(row[measure.position]));

function textsOf(database: Database, file: Layout, offset: number, rows: number): Promise<TextRow[]> {
  return database.textRows(`select columns(*)::VARCHAR from (${scanLayout(sliceLayout(file, offset, rows))})`);
}

async function endsOf(database: Database, file: Layout): Promise<Ends | undefined> {
  const body = Math.max(2, file.rows - CLOSING_ROWS);
  if (file.rows <= body) return undefined;
  const [sample, closing] = await Promise.all([
    textsOf(database, file, 0, Math.min(body, SAMPLE_ROWS)),
    textsOf(database, file, body, file.rows - body),
  ]);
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
  return { sample, closing, body, measures, above };
}

/** The position among `closing` of a total of the `count` rows above them. Only summaries of those may come before it. */
function findTotal(closing: Summed[][], signs: Sign[], count: number): number | undefined {
  for (const [i, row] of closing.entries()) {
    if (isTotal(row, signs[i])) return i;
    if (!isSummary(row, count)) return undefined;
  }
  return undefined;
}

/** Each closing row in turn, with those after it, beside the sums of all rows before it. */
function* candidates({ sample, closing, measures, above: before }: Ends) {
  const above = structuredClone(before);
  const values = closing.map((row) => valuesOf(row, measures));
  for (let first = 0; first < closing.length; first++) {
    const rows = values.slice(first).map((row) => beside(row, above));
    const signs = closing.slice(first).map((row) => signOf(row, [...sample, ...closing.slice(0, first)]));
    yield { first, rows, signs };
    values[first].forEach((value, i) => include(above[i], value));
  }
}

/** Which of the rows from a total at `total` on go with it: all that do not look like any other row. */
function withTotal(rows: Summed[][], signs: Sign[], total: number, count: number): number[] {
  const goes = (i: number): boolean =>
    i <= total || signs[i] !== 'none' || isSummary(rows[i], count) || rows[i].some(({ value, max }) => value > 2 * max);
  return [...rows.keys()].filter(goes);
}

/** 0 if the row holds the sums above it, divided by `times`. */
function findGrandTotal(row: Summed[], times: number): 0 | undefined {
  // Half the sum of two rows is their mean. A total of subtotals is larger than any of them.
  const telling = row.filter(
    ({ addends, value, min, max }) => addends >= 2 * times && Math.abs(value) > Math.max(-min, max),
  );
  const divided = telling.map((column) => ({ ...column, sum: column.sum / times }));
  return isTotal(divided, 'none') ? 0 : undefined;
}

/** The closing rows around one that holds the sums above it, divided by `times`. */
function closingTotal(ends: Ends, times: number): Pick<ReportRows, 'rows' | 'total'> | undefined {
  const { closing, body } = ends;
  for (const { first, rows, signs } of candidates(ends)) {
    const total = times === 1 ? findTotal(rows, signs, body + first) : findGrandTotal(rows[0], times);
    if (total === undefined) continue;
    const left = withTotal(rows, signs, total, body + first).map(
      (i) => [body + first + i, closing[first + i]] as const,
    );
    return { rows: new Map(left), total: closing[first + total] };
  }
  return undefined;
}

/** Whether the file's ends give cause to read more of it. */
function mayHaveSubtotals({ sample, closing, body, measures, above }: Ends): boolean {
  if (findSubtotals(body === sample.length ? [...sample, ...closing] : sample, measures).length > 0) return true;
  const last = beside(valuesOf(closing[closing.length - 1], measures), above);
  const isLarge = ({ value, sum, addends, sample: first }: Summed): boolean =>
    Math.abs(value) > Math.max(LARGE * Math.abs(sum / addends), ...first.map(Math.abs));
  return last.some(isLarge) || closing.some((row) => signOf(row, sample) === 'heading');
}

/** The subtotals among the first `count` rows. Under a grand total, they may stand above their groups, as in a pivot table. */
async function subtotalsIn(
  database: Database,
  file: Layout,
  measures: Measure[],
  count: number,
  hasTotal: boolean,
): Promise<Map<number, TextRow>> {
  const none = new Map<number, TextRow>();
  if (count * file.columns.length > MAX_CELLS) return none;
  if (!hasTotal && findSubtotals(await textsOf(database, file, 0, FIRST_GROUP_ROWS), measures).length === 0)
    return none;
  const rows = await textsOf(database, file, 0, count);
  const below = findSubtotals(rows, measures);
  const above = hasTotal ? findSubtotals(rows.toReversed(), measures).map((position) => count - 1 - position) : [];
  const found = above.length > below.length ? above : below;
  // One or two rows can be sums by chance, unless their groups make up the whole file.
  const isWhole = found.length === 2 && (hasTotal || found[1] >= count - CLOSING_ROWS);
  return isWhole || found.length > 2 ? new Map(found.map((position) => [position, rows[position]])) : none;
}

export async function findReportRows(database: Database, file: Layout): Promise<ReportRows | undefined> {
  const ends = await endsOf(database, file);
  if (!ends) return undefined;
  const plain = closingTotal(ends, 1);
  // With one level of subtotals each amount is in the file twice, and with two levels three times.
  const grand = closingTotal(ends, 2) ?? closingTotal(ends, 3);
  const count = grand ? Math.min(...grand.rows.keys()) : file.rows;
  // In a short file, the first subtotal looks like a total.
  const isAtEnd = plain !== undefined && file.rows - Math.min(...plain.rows.keys()) === plain.rows.size;
  const isWorthIt = grand !== undefined || ((!isAtEnd || plain.rows.size > 2) && mayHaveSubtotals(ends));
  const subtotals = isWorthIt
    ? await subtotalsIn(database, file, ends.measures, count, grand !== undefined)
    : undefined;
  if (subtotals?.size)
    return {
      rows: new Map([...subtotals, ...(grand?.rows ?? [])]),
      total: grand?.total,
      subtotals: [...subtotals.values()],
    };
  if (plain) return { ...plain, subtotals: [] };
  return grand && { rows: grand.rows, subtotals: [], halfTotal: grand.total };
}
