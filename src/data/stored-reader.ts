// Reads a checkpoint's plain columns without DuckDB, whose results cross into JavaScript 2,048 rows at a time.
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import { batchRows } from './column-reader.js';
import { numbers, type Column, type ColumnBatch, type ColumnKind, type TextColumn } from './columns.js';
import type { Layout, Slice, StoredField } from './layout.js';
import { readBytes, readTail } from './parquet-bytes.js';
import { NUMBER_READERS, decodeChunk } from './parquet-pages.js';

/** One row group of every wanted column is in memory at once. */
const MAX_CELLS = 1 << 24;
const MAX_CHUNK_BYTES = 1 << 24;

type RowGroups = ReturnType<typeof parquetMetadata>['row_groups'];

/** One column of one row group, and which of its rows count. */
interface Chunk {
  file: string;
  start: number;
  bytes: number;
  rows: number;
  from: number;
  to: number;
}

/** Undefined where some chunk is written in a way that `decodeChunk` does not know. */
function chunksOf(
  slices: Slice[],
  { position, type }: Pick<StoredField, 'position' | 'type'>,
  files: Map<string, RowGroups>,
): Chunk[] | undefined {
  const known = type === 'VARCHAR' ? /DICTIONARY$/ : /^PLAIN$|DICTIONARY$/;
  const chunks: Chunk[] = [];
  for (const { file, offset, rows: wanted } of slices) {
    let first = 0;
    for (const group of files.get(file)!) {
      const rows = Number(group.num_rows);
      const from = Math.max(0, offset - first);
      const to = Math.min(rows, offset + wanted - first);
      first += rows;
      if (from >= to) continue;
      // A nested column before this one would have shifted it.
      const meta = group.columns[position].meta_data!;
      const isPlain =
        meta.path_in_schema.join() === `c${position}` &&
        meta.codec === 'SNAPPY' &&
        meta.encodings.every((name) => known.test(name));
      if (!isPlain || meta.total_uncompressed_size > MAX_CHUNK_BYTES) return undefined;
      const start = Number(meta.dictionary_page_offset ?? meta.data_page_offset);
      chunks.push({ file, start, bytes: Number(meta.total_compressed_size), rows, from, to });
    }
  }
  return chunks;
}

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
  const fields = wanted.flatMap(({ field, as }) =>
    field && (as === 'text' ? field.type === 'VARCHAR' : as === 'number' && NUMBER_READERS[field.type]) ? [field] : [],
  );
  if (fields.length === 0 || fields.length < wanted.length) return undefined;
  const sources: { slices: Slice[]; field: Pick<StoredField, 'position' | 'type'> }[] = fields.map((field) => ({
    slices: layout.groups[field.group],
    field,
  }));
  if (layout.pick) sources.push({ slices: layout.pick, field: { position: 0, type: 'BOOLEAN' } });
  const files = new Map<string, RowGroups>();
  for (const slices of new Set(sources.map((source) => source.slices)))
    for (const { file } of slices)
      if (!files.has(file)) files.set(file, parquetMetadata(readTail(file).buffer).row_groups);

  const cursors: Cursor[] = [];
  for (const { slices, field } of sources) {
    const chunks = chunksOf(slices, field, files);
    if (!chunks || chunks.some(({ rows }) => rows * sources.length > MAX_CELLS)) return undefined;
    cursors.push(new Cursor(chunks, field.type));
  }
  return batchesOf(
    cursors.slice(0, fields.length),
    layout.pick && cursors.at(-1),
    batchRows(Math.max(fields.length, widestDerived)),
  );
}
