import type { Vector } from '@duckdb/node-bindings';
import { carrierKind, type Column, type ColumnBatch } from './columns.js';
import type { Database } from './database.js';
import type { Field } from './field.js';
import { quoteName } from './sql.js';
import { appendRows, copyToVector, duckdb, markNulls } from './vectors.js';

function writeDoubles(vector: Vector, values: Float64Array): void {
  copyToVector(vector, values);
  markNulls(vector, values.length, (row) => Number.isNaN(values[row]));
}

/** Lays out one list for each row, and gives the vector for their items. */
function writeLists(vector: Vector, offsets: Int32Array): Vector {
  const api = duckdb();
  const rows = offsets.length - 1;
  const spans = new Uint32Array(rows * 4);
  for (let row = 0; row < rows; row++) {
    spans[row * 4] = offsets[row] - offsets[0];
    spans[row * 4 + 2] = offsets[row + 1] - offsets[row];
  }
  copyToVector(vector, spans);
  api.list_vector_reserve(vector, offsets[rows] - offsets[0]);
  api.list_vector_set_size(vector, offsets[rows] - offsets[0]);
  return api.list_vector_get_child(vector);
}

function writeColumn(vector: Vector, column: Column, from: number, to: number): void {
  const api = duckdb();
  switch (column.kind) {
    case 'number':
      return writeDoubles(vector, column.values.subarray(from, to));
    case 'text': {
      const codes = column.codes.subarray(from, to);
      codes.forEach((code, row) => code >= 0 && api.vector_assign_string_element(vector, row, column.labels[code]));
      return markNulls(vector, codes.length, (row) => codes[row] < 0);
    }
    case 'tokens': {
      const words = writeLists(vector, column.offsets.subarray(from, to + 1));
      const codes = column.codes.subarray(column.offsets[from], column.offsets[to]);
      return codes.forEach((code, i) => api.vector_assign_string_element(words, i, column.labels[code]));
    }
    case 'sparse': {
      const first = column.offsets[from];
      const end = column.offsets[to];
      const [indices, entries] = [0, 1].map((i) =>
        writeLists(api.struct_vector_get_child(vector, i), column.offsets.subarray(from, to + 1)),
      );
      copyToVector(indices, column.indices.subarray(first, end));
      return writeDoubles(entries, column.values.subarray(first, end));
    }
    case 'vector': {
      const width = column.slots.length;
      const byRow = new Float64Array((to - from) * width);
      column.slots.forEach((values, slot) => {
        for (let row = from; row < to; row++) byRow[(row - from) * width + slot] = values[row];
      });
      return writeDoubles(api.array_vector_get_child(vector), byRow);
    }
  }
}

function carrierType(field: Field): string {
  const kind = carrierKind(field);
  if (kind === 'number') return 'DOUBLE';
  return kind === 'text' ? 'VARCHAR' : field.type;
}

/** Copies batches into a table, and gives the query that reads it with the types of `fields`. */
export async function writeColumns(
  database: Database,
  fields: Field[],
  batches: AsyncIterable<ColumnBatch> | Iterable<ColumnBatch>,
): Promise<string> {
  const definitions = fields.map((field, i) => `c${i} ${carrierType(field)}`);
  const table = await database.fillTable(definitions, async (appender) => {
    for await (const { rows, columns } of batches) {
      appendRows(appender, rows, (vector, i, from, to) => writeColumn(vector, columns[i], from, to));
    }
  });
  const selection = fields.map((field, i) => `c${i}::${field.type} as ${quoteName(field.name)}`);
  return `select ${selection.join(', ')} from ${table}`;
}
