import type { Field } from './field.js';
import { quoteName, quotePath } from './sql.js';

/** Consecutive rows of one Parquet file. */
export interface Slice {
  file: string;
  fileRows: number;
  offset: number;
  rows: number;
}

export interface StoredField extends Field {
  /** Which of the layout's groups holds this column, and at which position of that group's files. */
  group: number;
  position: number;
}

/**
 * Where a table's values lie in Parquet files. The groups stand side by side and have the same number of rows, so a
 * table that adds columns to another, picks rows of it or is a range of it shares the other's files.
 */
export interface Layout {
  rows: number;
  columns: StoredField[];
  groups: Slice[][];
  /** One boolean for each row of the groups: whether it belongs to this table. */
  pick?: Slice[];
}

export function fieldsOf(layout: Layout): Field[] {
  return layout.columns.map(({ group: _group, position: _position, ...field }) => field);
}

export function filesOf(layout: Layout): string[] {
  return [...new Set([...layout.groups.flat(), ...(layout.pick ?? [])].map((slice) => slice.file))];
}

/** The same layout with other names for its files. `rename` is asked once for each, in turn. */
export async function renameFiles(layout: Layout, rename: (file: string) => Promise<string>): Promise<Layout> {
  const names = new Map<string, string>();
  const renameAll = async (slices: Slice[]): Promise<Slice[]> => {
    const renamed: Slice[] = [];
    for (const slice of slices) {
      const file = names.get(slice.file) ?? (await rename(slice.file));
      names.set(slice.file, file);
      renamed.push({ ...slice, file });
    }
    return renamed;
  };
  const groups: Slice[][] = [];
  for (const group of layout.groups) groups.push(await renameAll(group));
  return { ...layout, groups, pick: layout.pick && (await renameAll(layout.pick)) };
}

export function scanSlices(slices: Slice[]): string {
  const scan = (files: Slice[]): string =>
    `select * from read_parquet([${files.map((slice) => quotePath(slice.file)).join(', ')}], hive_partitioning = false)`;
  const scans: string[] = [];
  let wholeFiles: Slice[] = [];
  for (const slice of [...slices, undefined]) {
    if (slice && slice.rows === slice.fileRows) {
      wholeFiles.push(slice);
      continue;
    }
    if (wholeFiles.length > 0) scans.push(scan(wholeFiles));
    wholeFiles = [];
    if (!slice) break;
    const end = slice.offset + slice.rows;
    scans.push(`${scan([slice])} where file_row_number >= ${slice.offset} and file_row_number < ${end}`);
  }
  return scans.join(' union all ');
}

export function scanLayout({ columns, groups, pick }: Layout): string {
  const selection = columns.map(
    ({ name, type, group, position }) => `g${group}.c${position}::${type} as ${quoteName(name)}`,
  );
  const sources = groups.map((slices, group) => `(${scanSlices(slices)}) g${group}`);
  if (pick) sources.push(`(${scanSlices(pick)}) picked`);
  return `select ${selection.join(', ')} from ${sources.join(' positional join ')}${pick ? ' where picked.c0' : ''}`;
}

/** A range of the rows of a layout that has no pick. */
export function sliceLayout(layout: Layout, offset: number, rows: number): Layout {
  const groups = layout.groups.map((slices) => {
    let start = 0;
    const kept = slices.flatMap((slice) => {
      const from = Math.max(offset - start, 0);
      const to = Math.min(offset + rows - start, slice.rows);
      start += slice.rows;
      return from < to ? [{ ...slice, offset: slice.offset + from, rows: to - from }] : [];
    });
    // Even a table without rows needs a file to read its columns from.
    return kept.length > 0 ? kept : [{ ...slices[0], rows: 0 }];
  });
  return { rows, columns: layout.columns, groups };
}

/** One layout after another, or undefined where they differ in shape. */
export function concatLayouts(layouts: Layout[]): Layout | undefined {
  const shape = JSON.stringify(layouts[0].columns);
  if (layouts.some((layout) => layout.pick || JSON.stringify(layout.columns) !== shape)) return undefined;
  const groups = layouts[0].groups.map((_, group) => {
    const joined: Slice[] = [];
    for (const slice of layouts.flatMap((layout) => layout.groups[group])) {
      const last = joined.at(-1);
      if (last?.file === slice.file && last.offset + last.rows === slice.offset) last.rows += slice.rows;
      else joined.push({ ...slice });
    }
    return joined;
  });
  return { rows: layouts.reduce((sum, layout) => sum + layout.rows, 0), columns: layouts[0].columns, groups };
}

/** As `concatLayouts`, for the pieces of one table, which are made alike. */
export function concatPieces(pieces: Layout[]): Layout {
  const joined = concatLayouts(pieces);
  if (!joined) throw new Error('The pieces of a table have different columns.');
  return joined;
}

export const MAX_PIECE_ROWS = 2 ** 19;
/** Each piece in work has its own rows in memory, so a wide table has none. */
export const MAX_PIECE_COLUMNS = 64;

/** Ranges of a layout's rows, which end where one of its files does, once they have `minRows`. None is empty. */
export function cutLayout(layout: Layout, minRows: number): Layout[] {
  const ends = new Set<number>();
  for (const slices of layout.groups) {
    let end = 0;
    for (const { rows } of slices) ends.add((end += rows));
  }
  const pieces: Layout[] = [];
  let start = 0;
  for (const end of [...ends].sort((a, b) => a - b)) {
    if (end - start < minRows && end < layout.rows) continue;
    for (; start < end; start = Math.min(end, start + MAX_PIECE_ROWS))
      pieces.push(sliceLayout(layout, start, Math.min(MAX_PIECE_ROWS, end - start)));
  }
  return pieces;
}
