// Where a checkpoint's plain columns lie in its files, for the readers that do without DuckDB.
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import type { ColumnKind, ColumnRequest } from './columns.js';
import type { Slice, StoredField } from './layout.js';
import { readTail } from './parquet-bytes.js';
import { NUMBER_READERS } from './parquet-pages.js';
import type { Relation } from './relation.js';

const MAX_CHUNK_BYTES = 1 << 24;

type RowGroups = ReturnType<typeof parquetMetadata>['row_groups'];

/** One column of one row group, and which of its rows count. */
export interface Chunk {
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
  rowGroupsOf: (file: string) => RowGroups,
): Chunk[] | undefined {
  const known = type === 'VARCHAR' ? /DICTIONARY$/ : /^PLAIN$|DICTIONARY$/;
  const chunks: Chunk[] = [];
  for (const { file, offset, rows: wanted } of slices) {
    let first = 0;
    for (const group of rowGroupsOf(file)) {
      const rows = Number(group.num_rows);
      const from = Math.max(0, offset - first);
      const to = Math.min(rows, offset + wanted - first);
      first += rows;
      if (from >= to) continue;
      // A nested column before this one would have shifted it.
      const meta = group.columns[position].meta_data;
      if (!meta) return undefined;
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

export interface StoredColumn {
  type: string;
  chunks: Chunk[];
}

/** Gives a function that finds columns, and reads each file's footer once. Undefined is for what only DuckDB can read. */
export function columnFinder(): (
  slices: Slice[],
  field: Pick<StoredField, 'position' | 'type'>,
  as: ColumnKind,
) => StoredColumn | undefined {
  const footers = new Map<string, RowGroups>();
  const rowGroupsOf = (file: string): RowGroups => {
    const groups = footers.get(file) ?? parquetMetadata(readTail(file).buffer).row_groups;
    footers.set(file, groups);
    return groups;
  };
  return (slices, field, as) => {
    const isKnown = as === 'text' ? field.type === 'VARCHAR' : as === 'number' && NUMBER_READERS[field.type];
    const chunks = isKnown && chunksOf(slices, field, rowGroupsOf);
    return chunks ? { type: field.type, chunks } : undefined;
  };
}

/** For each request, its column, if the relation has all rows of a checkpoint and that column as it is stored. */
export function storedColumns({ lineage }: Relation, requests: ColumnRequest[]): (StoredColumn | undefined)[] {
  const find = columnFinder();
  return requests.map(({ name, as }) => {
    if (!lineage || lineage.pick || lineage.source.pick) return undefined;
    const field = lineage.unchanged.get(name);
    return field && find(lineage.source.groups[field.group], field, as);
  });
}
