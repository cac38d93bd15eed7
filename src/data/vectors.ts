import type { Appender, DataChunk, Vector } from '@duckdb/node-bindings';
import { createRequire } from 'node:module';
import { once } from '../base/once.js';

/** Loaded on first use, so that a program which only predicts never loads DuckDB. */
export const duckdb = once(
  () => createRequire(import.meta.url)('@duckdb/node-bindings') as typeof import('@duckdb/node-bindings'),
);

export const CHUNK_ROWS = 2048;

/** A string is 16 bytes: its length, then up to 12 bytes of text, or else a prefix and a pointer. */
export const STRING_BYTES = 16;
export const INLINE_STRING_BYTES = 12;

/** A vector's values, in DuckDB's own memory. */
export function vectorData(vector: Vector, bytes: number): Buffer {
  return bytes === 0 ? Buffer.alloc(0) : (duckdb().vector_get_data(vector, bytes) as Buffer);
}

/** One bit for each row, set unless it is null; null where no row is. */
export function vectorValidity(vector: Vector, rows: number): Uint8Array | null {
  return rows === 0 ? null : duckdb().vector_get_validity(vector, Math.ceil(rows / 64) * 8);
}

export function isValid(validity: Uint8Array | null, row: number): boolean {
  return validity === null || (validity[row >> 3] & (1 << (row & 7))) !== 0;
}

export function stringBytes(data: Buffer, row: number): Buffer {
  const at = row * STRING_BYTES;
  const length = data.readUInt32LE(at);
  if (length <= INLINE_STRING_BYTES) return data.subarray(at + 4, at + 4 + length);
  return duckdb().get_data_from_pointer(data.buffer as ArrayBuffer, data.byteOffset + at + 8, length) as Buffer;
}

export function readStrings(vector: Vector, rows: number): (string | null)[] {
  const data = vectorData(vector, rows * STRING_BYTES);
  const validity = vectorValidity(vector, rows);
  return Array.from({ length: rows }, (_, row) => (isValid(validity, row) ? stringBytes(data, row).toString() : null));
}

export function copyToVector(vector: Vector, values: ArrayBufferView): void {
  if (values.byteLength === 0) return;
  duckdb().copy_data_to_vector(vector, 0, values.buffer as ArrayBuffer, values.byteOffset, values.byteLength);
}

export function markNulls(vector: Vector, rows: number, isNull: (row: number) => boolean): void {
  let validity: Uint8Array | undefined;
  for (let row = 0; row < rows; row++) {
    if (!isNull(row)) continue;
    validity ??= new Uint8Array(Math.ceil(rows / 64) * 8).fill(255);
    validity[row >> 3] &= ~(1 << (row & 7));
  }
  if (!validity) return;
  duckdb().vector_ensure_validity_writable(vector);
  duckdb().copy_data_to_vector_validity(vector, 0, validity.buffer as ArrayBuffer, 0, validity.length);
}

const appenderChunks = new WeakMap<Appender, DataChunk>();

/** Appends `rows` rows a chunk at a time; `fill` writes rows `from` to `to` of one column. */
export function appendRows(
  appender: Appender,
  rows: number,
  fill: (vector: Vector, column: number, from: number, to: number) => void,
): void {
  const api = duckdb();
  const columns = api.appender_column_count(appender);
  let chunk = appenderChunks.get(appender);
  if (!chunk) {
    chunk = api.create_data_chunk(Array.from({ length: columns }, (_, i) => api.appender_column_type(appender, i)));
    appenderChunks.set(appender, chunk);
  }
  for (let from = 0; from < rows; from += CHUNK_ROWS) {
    const to = Math.min(rows, from + CHUNK_ROWS);
    api.data_chunk_reset(chunk);
    for (let i = 0; i < columns; i++) fill(api.data_chunk_get_vector(chunk, i), i, from, to);
    api.data_chunk_set_size(chunk, to - from);
    api.append_data_chunk(appender, chunk);
  }
}
