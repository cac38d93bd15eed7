import type { DataChunk, Vector } from '@duckdb/node-bindings';
import { SparseBuilder, TokenBuilder, convertColumn } from './column-builders.js';
import { numbers, numbersAsText, type Column, type ColumnBatch, type ColumnKind } from './columns.js';
import type { Database } from './database.js';
import { isSparse, kindOf, vectorSize, type Field } from './field.js';
import { quoteName } from './sql.js';
import { TextDictionary } from './text-dictionary.js';
import { CHUNK_ROWS, duckdb, isValid, readStrings, vectorData, vectorValidity } from './vectors.js';

const BATCH_CELLS = 1 << 20;
const BATCH_ROWS = 1 << 16;
/** A guess at the length of a list. */
const LIST_WIDTH = 512;

export function batchRows(cellsPerRow: number): number {
  return Math.max(CHUNK_ROWS, Math.min(BATCH_ROWS, Math.floor(BATCH_CELLS / cellsPerRow)));
}

interface ColumnBuilder {
  append(vector: Vector, at: number, rows: number): void;
  finish(rows: number): Column;
}

interface ColumnSource {
  expression: string;
  width: number;
  builder(capacity: number): ColumnBuilder;
}

function copyDoubles(vector: Vector, into: Float64Array, at: number, count: number): void {
  new Uint8Array(into.buffer, at * 8).set(vectorData(vector, count * 8));
  const validity = vectorValidity(vector, count);
  if (validity) for (let i = 0; i < count; i++) if (!isValid(validity, i)) into[at + i] = NaN;
}

function numberSource(field: Field, asText: boolean): ColumnSource {
  const name = quoteName(field.name);
  return {
    expression: `${kindOf(field) === 'time' ? `epoch_ms(${name})` : name}::DOUBLE`,
    width: 1,
    builder(capacity) {
      const values = new Float64Array(capacity);
      return {
        append: (vector, at, rows) => copyDoubles(vector, values, at, rows),
        finish: (rows) => (asText ? numbersAsText : (column: Column) => column)(numbers(values.subarray(0, rows))),
      };
    },
  };
}

function textSource(field: Field): ColumnSource {
  return {
    expression: `${quoteName(field.name)}::VARCHAR`,
    width: 1,
    builder(capacity) {
      const codes = new Int32Array(capacity);
      const dictionary = new TextDictionary();
      return {
        append: (vector, at, rows) => dictionary.encode(vector, codes.subarray(at, at + rows)),
        finish: (rows) => ({ kind: 'text', codes: codes.subarray(0, rows), labels: dictionary.labels }),
      };
    },
  };
}

function vectorSource(field: Field): ColumnSource {
  const width = vectorSize(field);
  const byRow = new Float64Array(CHUNK_ROWS * width);
  return {
    expression: `${quoteName(field.name)}::DOUBLE[${width}]`,
    width,
    builder(capacity) {
      const slots = Array.from({ length: width }, () => new Float64Array(capacity));
      return {
        append(vector, at, rows) {
          copyDoubles(duckdb().array_vector_get_child(vector), byRow, 0, rows * width);
          const validity = vectorValidity(vector, rows);
          for (let row = 0; row < rows; row++) {
            if (!isValid(validity, row)) byRow.fill(NaN, row * width, (row + 1) * width);
          }
          slots.forEach((values, slot) => {
            for (let row = 0; row < rows; row++) values[at + row] = byRow[row * width + slot];
          });
        },
        finish: (rows) => ({ kind: 'vector', slots: slots.map((values) => values.subarray(0, rows)) }),
      };
    },
  };
}

/** A list vector's items, and for each row where its own lie among them. A null list has none. */
function openLists(vector: Vector, rows: number) {
  const spans = new Uint32Array(new Uint8Array(vectorData(vector, rows * 16)).buffer);
  const validity = vectorValidity(vector, rows);
  return {
    items: duckdb().list_vector_get_child(vector),
    count: duckdb().list_vector_get_size(vector),
    from: (row: number) => spans[row * 4],
    length: (row: number) => (isValid(validity, row) ? spans[row * 4 + 2] : 0),
  };
}

function tokenSource(field: Field): ColumnSource {
  return {
    expression: quoteName(field.name),
    width: LIST_WIDTH,
    builder() {
      const tokens = new TokenBuilder();
      return {
        append(vector, _at, rows) {
          const { items, count, from, length } = openLists(vector, rows);
          const words = readStrings(items, count);
          for (let row = 0; row < rows; row++) {
            for (const word of words.slice(from(row), from(row) + length(row))) if (word !== null) tokens.add(word);
            tokens.endRow();
          }
        },
        finish: () => tokens.finish(),
      };
    },
  };
}

function sparseSource(field: Field): ColumnSource {
  return {
    expression: quoteName(field.name),
    width: LIST_WIDTH,
    builder() {
      const sparse = new SparseBuilder(vectorSize(field));
      return {
        append(vector, _at, rows) {
          const [positions, entries] = [0, 1].map((i) => openLists(duckdb().struct_vector_get_child(vector, i), rows));
          const indices = new Int32Array(new Uint8Array(vectorData(positions.items, positions.count * 4)).buffer);
          const values = new Float64Array(entries.count);
          copyDoubles(entries.items, values, 0, entries.count);
          for (let row = 0; row < rows; row++) {
            const at = positions.from(row);
            const valueAt = entries.from(row);
            const length = positions.length(row);
            for (let i = 0; i < length; i++) sparse.add(indices[at + i], values[valueAt + i]);
            sparse.endRow();
          }
        },
        finish: () => sparse.finish(),
      };
    },
  };
}

function sourceOf(field: Field, as: ColumnKind): ColumnSource {
  if (as === 'tokens') return tokenSource(field);
  if (as === 'vector' || as === 'sparse') return isSparse(field) ? sparseSource(field) : vectorSource(field);
  if (as === 'number' || kindOf(field) === 'float') return numberSource(field, as === 'text');
  return textSource(field);
}

/** For a query that the caller runs: what it must select first, and how its chunks become one batch. */
export function chunkReader(wanted: { field: Field; as: ColumnKind }[]): {
  selection: string[];
  read: (chunks: DataChunk[]) => ColumnBatch;
} {
  const api = duckdb();
  const sources = wanted.map(({ field, as }) => sourceOf(field, as));
  return {
    selection: sources.map((source) => source.expression),
    read(chunks) {
      const sizes = chunks.map((chunk) => api.data_chunk_get_size(chunk));
      const rows = sizes.reduce((sum, size) => sum + size, 0);
      const columns = sources.map((source, i) => {
        const builder = source.builder(rows);
        let at = 0;
        for (const [k, chunk] of chunks.entries()) {
          builder.append(api.data_chunk_get_vector(chunk, i), at, sizes[k]);
          at += sizes[k];
        }
        return convertColumn(builder.finish(rows), wanted[i].field, wanted[i].as);
      });
      return { rows, columns };
    },
  };
}

/** Streams the wanted columns of a query as typed arrays, copied straight from DuckDB's vectors. */
export async function* readColumns(
  database: Database,
  query: string,
  wanted: { field: Field; as: ColumnKind }[],
  widestDerived = 1,
): AsyncGenerator<ColumnBatch> {
  const api = duckdb();
  const sources = wanted.map(({ field, as }) => sourceOf(field, as));
  const width = sources.reduce((sum, source) => sum + source.width, 0);
  const capacity = batchRows(Math.max(width, widestDerived));
  const selection = sources.map((source) => source.expression).join(', ') || 'true';
  let builders: ColumnBuilder[] = [];
  let rows = 0;
  const finish = (): ColumnBatch => ({
    rows,
    columns: builders.map((builder, i) => convertColumn(builder.finish(rows), wanted[i].field, wanted[i].as)),
  });

  for await (const chunk of database.chunks(`select ${selection} from (${query})`)) {
    const size = api.data_chunk_get_size(chunk);
    if (rows + size > capacity) {
      yield finish();
      rows = 0;
    }
    if (rows === 0) builders = sources.map((source) => source.builder(capacity));
    builders.forEach((builder, i) => builder.append(api.data_chunk_get_vector(chunk, i), rows, size));
    rows += size;
  }
  if (rows > 0) yield finish();
}
