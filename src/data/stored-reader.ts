// Reads a checkpoint's plain columns without DuckDB, whose results cross into JavaScript 2,048 rows at a time.
import { batchRows } from './column-reader.js';
import {
  numbers,
  type Column,
  type ColumnBatch,
  type ColumnKind,
  type NumberColumn,
  type TextColumn,
} from './columns.js';
import type { Layout, StoredField } from './layout.js';
import { readBytes } from './parquet-bytes.js';
import { NUMBER_READERS, decodeChunk, decodeRows } from './parquet-pages.js';
import { columnFinder, type Chunk, type StoredColumn } from './stored-chunks.js';

/** One row group of every wanted column is in memory at once. */
const MAX_CELLS = 1 << 24;

/** Numbers a batch's texts in the order that they come, so that its labels are those that it has. */
function asText(positions: Float64Array, all: string[]): TextColumn {
  const codeOf = new Int32Array(all.length);
  const codes = new Int32Array(positions.length).fill(-1);
  const labels: string[] = [];
  for (let row = 0; row < codes.length; row++) {
    const position = positions[row];
    if (position >= 0) codes[row] = (codeOf[position | 0] ||= labels.push(all[position | 0])) - 1;
  }
  return { kind: 'text', codes, labels };
}

function gather(values: Float64Array, picked: Int32Array, into: Float64Array): Float64Array {
  for (let i = 0; i < picked.length; i++) into[i] = values[picked[i]];
  return into;
}

class Cursor {
  private buffer = new Float64Array();
  private labels: string[] = [];
  private next = 0;
  /** The decoded rows that have not been taken. */
  rest = this.buffer;

  constructor(
    private readonly chunks: Chunk[],
    private readonly type: string,
  ) {}

  /** Says whether any row is left. */
  fill(): boolean {
    if (this.rest.length > 0 || this.next === this.chunks.length) return this.rest.length > 0;
    const { file, start, bytes, rows, from, to } = this.chunks[this.next++];
    if (this.buffer.length < rows) this.buffer = new Float64Array(rows);
    this.labels = decodeChunk(readBytes(file, start, bytes), NUMBER_READERS[this.type], this.buffer);
    this.rest = this.buffer.subarray(from, to);
    return true;
  }

  /** The next rows, valid until the next `fill`. */
  take(rows: number): Float64Array {
    const values = this.rest.subarray(0, rows);
    this.rest = this.rest.subarray(rows);
    return values;
  }

  /** The next rows. With `picked`, only those among them. */
  column(rows: number, picked?: Int32Array): Column {
    const values = this.take(rows);
    if (this.type !== 'VARCHAR')
      return numbers(picked ? gather(values, picked, new Float64Array(picked.length)) : values.slice());
    return asText(picked ? gather(values, picked, values).subarray(0, picked.length) : values, this.labels);
  }
}

function* batchesOf(cursors: Cursor[], pick: Cursor | undefined, capacity: number): Generator<ColumnBatch> {
  const all = pick ? [...cursors, pick] : cursors;
  const positions = new Int32Array(capacity);
  for (;;) {
    for (const cursor of all) if (!cursor.fill()) return;
    const size = all.reduce((least, { rest }) => Math.min(least, rest.length), capacity);
    const marks = pick?.take(size);
    let rows = marks ? 0 : size;
    for (let row = 0; marks && row < size; row++) {
      positions[rows] = row;
      rows += marks[row] | 0;
    }
    const columns = cursors.map((cursor) => cursor.column(size, marks && positions.subarray(0, rows)));
    if (rows > 0) yield { rows, columns };
  }
}

/** The same values as `readColumns` would give, or undefined where only DuckDB can read them. */
export function readStored(
  layout: Layout,
  wanted: { field: StoredField | undefined; as: ColumnKind }[],
  widestDerived: number,
): Generator<ColumnBatch> | undefined {
  const sources = wanted.flatMap(({ field, as }) => (field ? [{ slices: layout.groups[field.group], field, as }] : []));
  if (wanted.length === 0 || sources.length < wanted.length) return undefined;
  const pick = layout.pick && { slices: layout.pick, field: { position: 0, type: 'BOOLEAN' }, as: 'number' as const };
  const all = pick ? [...sources, pick] : sources;
  const find = columnFinder();
  const cursors: Cursor[] = [];
  for (const { slices, field, as } of all) {
    const column = find(slices, field, as);
    if (!column || column.chunks.some(({ rows }) => rows * all.length > MAX_CELLS)) return undefined;
    cursors.push(new Cursor(column.chunks, column.type));
  }
  return batchesOf(
    cursors.slice(0, wanted.length),
    pick && cursors.at(-1),
    batchRows(Math.max(wanted.length, widestDerived)),
  );
}

/** A column's values at the rising `positions`. */
export function readRows({ chunks, type }: StoredColumn, positions: Float64Array): NumberColumn | TextColumn {
  const values = new Float64Array(positions.length);
  const codes = new Map<string, number>();
  let first = 0;
  let end = 0;
  for (const { file, start, bytes, from, to } of chunks) {
    const at = end;
    while (end < positions.length && positions[end] < first + to - from) end++;
    const rows = positions.subarray(at, end).map((position) => position - first + from);
    first += to - from;
    if (rows.length === 0) continue;
    const labels = decodeRows(readBytes(file, start, bytes), NUMBER_READERS[type], rows, values.subarray(at, end));
    if (type !== 'VARCHAR') continue;
    for (let i = at; i < end; i++) {
      if (Number.isNaN(values[i])) continue;
      const label = labels[values[i]];
      values[i] = codes.get(label) ?? codes.set(label, codes.size).size - 1;
    }
  }
  return type === 'VARCHAR' ? asText(values, [...codes.keys()]) : numbers(values);
}
