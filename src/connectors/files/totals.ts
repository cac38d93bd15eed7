// What becomes of a report's totals and subtotals, in each file of a table.
import { BraiseError } from '../../base/errors.js';
import { once } from '../../base/once.js';
import { plural, shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, kindOf, type Field } from '../../data/field.js';
import { scanLayout, sliceLayout } from '../../data/layout.js';
import { ROW, numbered } from '../../data/queries.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { Written } from './cut-table.js';
import type { Guess } from './guesses.js';
import { isSpelling } from './original.js';
import { findReportRows, type ReportRows } from './report-rows.js';
import { FILE_COLUMN, type Source } from './source.js';
import { convertText } from './text-types.js';
import type { TextRow } from './total-signs.js';

/** A total shows in the first columns of a wide table too. */
const MAX_COLUMNS = 200;

async function rowsByFile(database: Database, layout: Written): Promise<number[][]> {
  if (layout.rowsByFile) return [...layout.rowsByFile.entries()];
  if (!findField(layout.columns, FILE_COLUMN)) return [[0, layout.rows]];
  const counts = await database.textRows(
    `select ${FILE_COLUMN}::VARCHAR, count(*)::VARCHAR from (${scanLayout(layout)}) group by ${FILE_COLUMN} order by ${FILE_COLUMN}`,
  );
  return counts.map((row) => row.map(Number));
}

const quote = (row: TextRow, length: number): string => `"${shorten(row.map((text) => text ?? '').join(), length)}"`;

function describeKept({ total, halfTotal, subtotals }: ReportRows, place: string): string {
  const others = subtotals.length - ((total ?? halfTotal) ? 0 : 1);
  return (
    `The row ${quote(total ?? halfTotal ?? subtotals[0], 80)}${place} seems to be a total, and is kept like any other. ` +
    (others > 0 ? `So ${others > 1 ? 'are' : 'is'} ${plural(others, 'subtotal')}. ` : '') +
    'A word that it has among numbers or dates counts as blank. If it is a total, remove it.'
  );
}

function describeLeftOut({ rows, total, halfTotal, subtotals }: ReportRows, place: string): string {
  if (halfTotal) {
    throw new BraiseError(
      `The closing row ${quote(halfTotal, 80)}${place} is the total of only some rows above it. The others seem to be subtotals, ` +
        'but cannot be told apart. Remove them, or give --set read.keepTotals=true if all rows are data.',
    );
  }
  const remedy = 'give --set read.keepTotals=true.';
  if (!total || subtotals.length > 0)
    return `${plural(rows.size, 'row')}${place} hold subtotals or totals, such as ${quote(subtotals[0], 80)}, and are left out. To keep them, ${remedy}`;
  const others = [...rows.values()].filter((row) => row !== total).map((row) => quote(row, 20));
  return (
    `The closing row ${quote(total, 80)}${place} holds the sums of the rows above it, and is left out` +
    `${others.length > 0 ? `, with ${others.join(', ')}` : ''}. To keep it, ${remedy}`
  );
}

/** The numbers of the rows that are no data, from 1. `layout` is the source, typed. */
export async function findTotals(
  database: Database,
  source: Source,
  layout: Written,
  { warn, pieces, keepsAllRows, noteAside }: Reading,
): Promise<number[]> {
  const isPlain = (field: Field): boolean =>
    !['other', 'vector'].includes(kindOf(field)) && !isSpelling(field) && field.name !== FILE_COLUMN;
  const columns = layout.columns.filter(isPlain).slice(0, MAX_COLUMNS);
  const positions: number[] = [];
  let offset = 0;
  for (const [file, rows] of columns.length > 0 ? await rowsByFile(database, layout) : []) {
    const part = sliceLayout({ ...layout, columns }, offset, rows);
    const find = once(() => findReportRows(database, part));
    // A folder that gains a file each day need not add up the old ones again.
    const hasNone = layout.rowsByFile && (await pieces?.ask('has no total', part, async () => !(await find())));
    const found = hasNone ? undefined : await find();
    for (const position of found?.rows.keys() ?? []) positions.push(offset + position + 1);
    offset += rows;
    if (!found) continue;
    const message = (keepsAllRows ? describeKept : describeLeftOut)(
      found,
      source.files ? ` of ${source.files[file]}` : '',
    );
    warn?.(message);
    if (!keepsAllRows) noteAside?.('its totals');
  }
  return positions;
}

const isAmong = (positions: number[]): string => `${ROW} in (select unnest([${positions.join()}]))`;

function reshaped(source: Source, changes: string, condition = 'true'): Source {
  return {
    ...source,
    query: `select * exclude (${ROW}) ${changes} from (${numbered(source.query)}) where ${condition} order by ${ROW}`,
    columns: source.columns.map((column) => ({ ...column, sample: undefined })),
  };
}

export function withoutRows(source: Source, positions: number[]): Source {
  return reshaped(source, '', `not ${isAmong(positions)}`);
}

/** Blanks what these rows have that does not fit the type of all other rows, such as "Total" among dates. */
export function withoutHeadings(source: Source, positions: number[], others: Guess[]): Source {
  const changes = others.flatMap(({ column, candidates }) => {
    const name = quoteName(column.name);
    const type = candidates.at(0);
    return type ? `if(${isAmong(positions)} and ${convertText(type, name)} is null, null, ${name}) as ${name}` : [];
  });
  return reshaped(source, changes.length > 0 ? `replace (${changes.join(', ')})` : '');
}
