import * as arrow from 'apache-arrow';
import type { Vector } from '@duckdb/node-bindings';
import { bridgeType, columnAt, exactType, toArrowType } from './arrow-types.js';
import type { Database } from './database.js';
import { readable } from './plan.js';
import type { Relation } from './relation.js';
import { quoteName } from './sql.js';
import { STRING_BYTES, duckdb, isValid, stringBytes, vectorData, vectorValidity } from './vectors.js';

const { DataType } = arrow;

function builderOf(type: arrow.DataType): arrow.Builder<arrow.DataType> {
  return arrow.makeBuilder({ type, nullValues: [null] }) as arrow.Builder<arrow.DataType>;
}

/** DuckDB reuses a chunk's memory, so whatever Arrow keeps is copied out. */
function copyOut(vector: Vector, bytes: number): ArrayBuffer {
  return new Uint8Array(vectorData(vector, bytes)).buffer;
}

function readVariableWidth(vector: Vector, length: number): { data: Uint8Array; valueOffsets: Int32Array } {
  const strings = vectorData(vector, length * STRING_BYTES);
  const validity = vectorValidity(vector, length);
  const valueOffsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    valueOffsets[row + 1] = valueOffsets[row] + (isValid(validity, row) ? strings.readUInt32LE(row * STRING_BYTES) : 0);
  }
  const data = new Uint8Array(valueOffsets[length]);
  for (let row = 0; row < length; row++) {
    if (valueOffsets[row + 1] > valueOffsets[row]) data.set(stringBytes(strings, row), valueOffsets[row]);
  }
  return { data, valueOffsets };
}

/** DuckDB's lists may lie anywhere among their items, while Arrow's must follow one another. */
function readList(
  vector: Vector,
  type: arrow.DataType,
  length: number,
): { child: arrow.Data; valueOffsets: Int32Array } {
  const api = duckdb();
  const itemType = type.children[0].type as arrow.DataType;
  const items = readData(api.list_vector_get_child(vector), itemType, api.list_vector_get_size(vector));
  const entries = new Uint32Array(copyOut(vector, length * 16));
  const validity = vectorValidity(vector, length);
  const valueOffsets = new Int32Array(length + 1);
  let consecutive = true;
  for (let row = 0; row < length; row++) {
    const size = isValid(validity, row) ? entries[row * 4 + 2] : 0;
    consecutive &&= size === 0 || entries[row * 4] === valueOffsets[row];
    valueOffsets[row + 1] = valueOffsets[row] + size;
  }
  if (consecutive) return { child: items, valueOffsets };

  const source = new arrow.Vector([items]);
  const builder = builderOf(itemType);
  for (let row = 0; row < length; row++) {
    for (let i = 0; i < valueOffsets[row + 1] - valueOffsets[row]; i++)
      builder.append(source.get(entries[row * 4] + i));
  }
  return { child: builder.finish().flush(), valueOffsets };
}

function readData(vector: Vector, type: arrow.DataType, length: number): arrow.Data {
  const api = duckdb();
  const validity = vectorValidity(vector, length);
  const common = { length, nullBitmap: validity && new Uint8Array(validity), nullCount: validity ? -1 : 0 };
  if (DataType.isBool(type)) {
    return arrow.makeData({ type, ...common, data: arrow.util.packBools(vectorData(vector, length)) });
  }
  if (DataType.isUtf8(type) || DataType.isBinary(type)) {
    return arrow.makeData({ type: type as arrow.Utf8, ...common, ...readVariableWidth(vector, length) });
  }
  if (DataType.isList(type)) return arrow.makeData({ type, ...common, ...readList(vector, type, length) });
  if (DataType.isMap(type)) return arrow.makeData({ type, ...common, ...readList(vector, type, length) });
  if (DataType.isDecimal(type))
    return arrow.makeData({ type, ...common, data: new Uint32Array(copyOut(vector, length * 16)) });
  if (DataType.isFixedSizeList(type)) {
    const child = readData(
      api.array_vector_get_child(vector),
      type.valueType as arrow.DataType,
      length * type.listSize,
    );
    return arrow.makeData({ type, ...common, child });
  }
  if (DataType.isStruct(type)) {
    const children = type.children.map((child, i) =>
      readData(api.struct_vector_get_child(vector, i), child.type as arrow.DataType, length),
    );
    return arrow.makeData({ type, ...common, children });
  }
  const Values = type.ArrayType as Float64ArrayConstructor;
  const data = new Values(copyOut(vector, length * Values.BYTES_PER_ELEMENT));
  return arrow.makeData({ type: type as arrow.Float64, ...common, data });
}

/** Streams a relation as record batches. One without rows gives a single empty batch, which carries the schema. */
export async function* readArrow(
  database: Database,
  relation: Relation,
  kind: 'plain' | 'exact' = 'plain',
): AsyncGenerator<arrow.RecordBatch> {
  const api = duckdb();
  const selection = relation.fields.map(
    ({ name, type }) => `${quoteName(name)}::${kind === 'exact' ? exactType(type) : bridgeType(type)}`,
  );
  const query = `select ${selection.join(', ')} from (${await readable(database, relation)})`;
  const types = (await database.logicalTypes(query)).map(toArrowType);
  const schema = new arrow.Schema(relation.fields.map(({ name }, i) => new arrow.Field(name, types[i], true)));
  const batchOf = (length: number, children: arrow.Data[]): arrow.RecordBatch =>
    new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(schema.fields), length, children }));

  let empty = true;
  for await (const chunk of database.chunks(query)) {
    const length = api.data_chunk_get_size(chunk);
    empty = false;
    yield batchOf(
      length,
      types.map((type, i) => readData(api.data_chunk_get_vector(chunk, i), type, length)),
    );
  }
  if (empty)
    yield batchOf(
      0,
      types.map((type) => builderOf(type).finish().flush()),
    );
}

export function tableOf(batches: arrow.RecordBatch[]): arrow.Table {
  return new arrow.Table(batches[0].schema, batches);
}

/** A value as a program would write it: plain arrays and objects, Dates, and numbers wherever they are exact. */
function plainValue(value: unknown, type: arrow.DataType): unknown {
  if (value === null || value === undefined) return null;
  if (DataType.isDate(type) || DataType.isTimestamp(type)) return new Date(value as number);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (DataType.isStruct(type)) {
    const members = new Map(value as Iterable<[string, unknown]>);
    return Object.fromEntries(
      type.children.map((child) => [child.name, plainValue(members.get(child.name), child.type as arrow.DataType)]),
    );
  }
  if (!DataType.isList(type) && !DataType.isFixedSizeList(type)) return value;
  return Array.from(value as Iterable<unknown>, (item) => plainValue(item, type.valueType as arrow.DataType));
}

export function rowsOf(batch: arrow.RecordBatch): Record<string, unknown>[] {
  const columns = batch.schema.fields.map((field, i) => ({ field, values: columnAt(batch, i) }));
  return Array.from({ length: batch.numRows }, (_, row) =>
    Object.fromEntries(
      columns.map(({ field, values }) => [field.name, plainValue(values.get(row), field.type as arrow.DataType)]),
    ),
  );
}
