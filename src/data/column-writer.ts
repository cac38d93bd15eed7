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
  return { vector: field.type, number: 'DOUBLE', text: 'VARCHAR' }[carrierKind(field)];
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
