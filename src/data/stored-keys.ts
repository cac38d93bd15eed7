// Hashes ranges of a checkpoint's rows straight from its files, which any thread can do.
import { hasherFor } from './key-hasher.js';
import { isShared, sharedIfLarge, type SharedJob } from './key-team.js';
import { readBytes } from './parquet-bytes.js';
import { NUMBER_READERS, decodeChunk } from './parquet-pages.js';
import type { StoredColumn } from './stored-chunks.js';

export interface HashingJob extends SharedJob {
  kind: 'hash';
  columns: StoredColumn[];
  /** Piece `i` has the rows from `edges[i]` up to the next edge. */
  edges: number[];
  /** The most rows that a chunk has. */
  capacity: number;
  hasLong: Uint8Array;
}

export function hashingJob(columns: StoredColumn[]): HashingJob {
  // A chunk is decoded whole, so the pieces follow the column with the largest ones.
  const { chunks } = columns.reduce((best, column) => (column.chunks.length < best.chunks.length ? column : best));
  const edges = [0];
  let allRows = 0;
  for (const { from, to } of chunks) {
    allRows += to - from;
    edges.push(allRows);
  }
  const keys = sharedIfLarge(2 * allRows);
  const capacity = columns.flatMap((column) => column.chunks).reduce((most, { rows }) => Math.max(most, rows), 0);
  const hasLong = new Uint8Array(new (isShared(keys) ? SharedArrayBuffer : ArrayBuffer)(columns.length));
  return { kind: 'hash', pieces: chunks.length, keys, columns, edges, capacity, hasLong };
}

export function hashPiece({ columns, edges, capacity, keys, hasLong }: HashingJob, piece: number): void {
  const first = edges[piece];
  const end = edges[piece + 1];
  const hasher = hasherFor(capacity);
  for (const [i, { chunks, type }] of columns.entries()) {
    let row = 0;
    for (const { file, start, bytes, from, to } of chunks) {
      const skipped = Math.max(0, first - row);
      const count = Math.min(to - from, end - row) - skipped;
      if (count > 0) {
        const labels = decodeChunk(readBytes(file, start, bytes), NUMBER_READERS[type], hasher.values);
        const at = from + skipped;
        if (hasher.absorb(row + skipped - first, at, at + count, type === 'VARCHAR' ? labels : undefined))
          hasLong[i] = 1;
      }
      row += to - from;
    }
  }
  keys.set(hasher.keys.subarray(0, (end - first) * 2), first * 2);
}
