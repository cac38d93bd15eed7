import * as arrow from 'apache-arrow';
import type { Vector } from '@duckdb/node-bindings';
import { BraiseError } from '../base/errors.js';
import { columnAt, sameBytesName, toDuckType, typeName } from './arrow-types.js';
import type { Database } from './database.js';
import { namesOf } from './field.js';
import type { Relation } from './relation.js';
import { quoteName } from './sql.js';
import { appendRows, copyToVector, duckdb, markNulls } from './vectors.js';
import { wholeType } from './whole-numbers.js';

const { DataType } = arrow;

/** Values in Arrow's terms, with what `get` gives for each. */
interface Values {
  length: number;
  get(index: number): unknown;
}

function listOf(items: unknown[]): Values {
  return { length: items.length, get: (index) => items[index] };
}

function toArray(values: Values): unknown[] {
  return Array.from({ length: values.length }, (_, row) => values.get(row) ?? null);
}

function microseconds(milliseconds: number): bigint {
  const whole = Math.floor(milliseconds);
  return BigInt(whole) * 1000n + BigInt(Math.round((milliseconds - whole) * 1000));
}

function inMicroseconds(value: unknown, unit: arrow.TimeUnit): bigint {
  return (BigInt((value ?? 0) as number | bigint) * 1_000_000n) / 1000n ** BigInt(unit);
}

function writeLists(vector: Vector, itemType: arrow.DataType, lists: unknown[]): void {
  const api = duckdb();
  const entries = new Uint32Array(lists.length * 4);
  const items: unknown[] = [];
  lists.forEach((list, row) => {
    entries[row * 4] = items.length;
    for (const item of (list ?? []) as Iterable<unknown>) items.push(item);
    entries[row * 4 + 2] = items.length - entries[row * 4];
  });
  api.list_vector_reserve(vector, items.length);
  api.list_vector_set_size(vector, items.length);
  copyToVector(vector, entries);
  writeValues(api.list_vector_get_child(vector), itemType, listOf(items));
}

/** The general path, a value at a time. */
function writeValues(vector: Vector, type: arrow.DataType, source: Values): void {
  if (DataType.isDictionary(type)) return writeValues(vector, type.dictionary as arrow.DataType, source);
  const api = duckdb();
  const values = toArray(source);
  const duckType = toDuckType(type);
  if (DataType.isStruct(type)) {
    const rows = values.map(plain);
    type.children.forEach((child, i) => {
      const members = rows.map((row) => (row as Record<string, unknown> | null)?.[child.name]);
      writeValues(api.struct_vector_get_child(vector, i), child.type as arrow.DataType, listOf(members));
    });
  } else if (DataType.isFixedSizeList(type)) {
    const items = values.flatMap((list) => Array.from((list ?? Array(type.listSize)) as Iterable<unknown>));
    writeValues(api.array_vector_get_child(vector), type.valueType as arrow.DataType, listOf(items));
  } else if (DataType.isMap(type)) {
    // A map is laid out as a list of its entries.
    const [key, value] = namesOf(type.childType.children);
    const entriesOf = (map: unknown): object[] =>
      Array.from((map ?? []) as Iterable<unknown[]>, (entry) => ({ [key]: entry[0], [value]: entry[1] }));
    writeLists(vector, type.childType, values.map(entriesOf));
  } else if (DataType.isTime(type)) {
    copyToVector(
      vector,
      BigInt64Array.from(values, (value) => inMicroseconds(value, type.unit)),
    );
  } else if (DataType.isDuration(type)) {
    // An interval has months and days in its first eight bytes.
    copyToVector(vector, BigInt64Array.from(values.flatMap((value) => [0n, inMicroseconds(value, type.unit)])));
  } else if (duckType.endsWith('[]')) {
    writeLists(vector, (type as arrow.List).valueType as arrow.DataType, values);
  } else if (duckType === 'VARCHAR' || duckType === 'BLOB') {
    values.forEach((value, row) => {
      if (typeof value === 'string') api.vector_assign_string_element(vector, row, value);
      else if (value) api.vector_assign_string_element_len(vector, row, value as Uint8Array);
    });
  } else if (duckType === 'BOOLEAN') {
    copyToVector(vector, Uint8Array.from(values, Number));
  } else if (duckType === 'DOUBLE') {
    copyToVector(vector, Float64Array.from(values, Number));
  } else if (duckType === 'TIMESTAMP' || duckType === 'TIMESTAMPTZ') {
    copyToVector(
      vector,
      BigInt64Array.from(values, (value) => microseconds(Number(value))),
    );
  } else if (DataType.isDecimal(type)) {
    const words = new Uint32Array(values.length * 4);
    values.forEach((value, row) => value && words.set(value as Uint32Array, row * 4));
    copyToVector(vector, words);
  } else if (values.length > 0) {
    copyToVector(vector, (arrow.vectorFromArray(values, type).data[0].values as Uint8Array).subarray(0, values.length));
  }
  markNulls(vector, values.length, (row) => values[row] === null);
}

function writeColumn(vector: Vector, column: arrow.Vector): void {
  if (!sameBytesName(column.type as arrow.DataType)) return writeValues(vector, column.type as arrow.DataType, column);
  copyToVector(vector, (column.data[0].values as Uint8Array).subarray(0, column.length));
  if (column.nullCount > 0) markNulls(vector, column.length, (row) => !column.isValid(row));
}

/** A list or struct that was copied from an Arrow row is still Arrow's. */
function plain(value: unknown): unknown {
  return value instanceof arrow.StructRow || value instanceof arrow.Vector ? value.toJSON() : value;
}

/** A typed array would wrap round a value that is out of its range. */
function integerType(name: string, values: bigint[]): arrow.DataType {
  if (values.every((value) => BigInt.asIntN(64, value) === value)) return new arrow.Int64();
  if (values.every((value) => BigInt.asUintN(64, value) === value)) return new arrow.Uint64();
  throw new BraiseError(`The column "${name}" has whole numbers that do not fit in 64 bits. Give them as text.`);
}

/** The type that holds every one of a column's plain values. */
function inferType(name: string, values: unknown[]): arrow.DataType {
  const present = values.filter((value) => value !== null && value !== undefined).map(plain);
  const all = (test: (value: unknown) => boolean): boolean => present.every(test);
  const child = (label: string, items: unknown[]): arrow.Field => new arrow.Field(label, inferType(name, items), true);
  if (present.length === 0) return new arrow.Null();
  if (all((value) => typeof value === 'number')) return new arrow.Float64();
  if (all((value) => typeof value === 'bigint' || Number.isInteger(value)))
    return integerType(name, (present as (number | bigint)[]).map(BigInt));
  if (all((value) => typeof value === 'string')) return new arrow.Utf8();
  if (all((value) => typeof value === 'boolean')) return new arrow.Bool();
  if (all((value) => value instanceof Date)) return new arrow.TimestampMicrosecond();
  if (all((value) => Array.isArray(value) || ArrayBuffer.isView(value))) {
    return new arrow.List(
      child(
        'item',
        present.flatMap((list) => [...(list as Iterable<unknown>)]),
      ),
    );
  }
  if (all((value) => Object.getPrototypeOf(value) === Object.prototype)) {
    const records = present as Record<string, unknown>[];
    return new arrow.Struct(
      keysOf(records).map((key) =>
        child(
          key,
          records.map((record) => record[key]),
        ),
      ),
    );
  }
  const kinds = [...new Set(present.map((value) => (Object(value) as object).constructor?.name ?? 'Object'))];
  throw new BraiseError(
    `The column "${name}" has values of type ${kinds.join(' and ')}. ` +
      'Give all its rows null or one of: number, bigint, string, boolean, Date, array, plain object.',
  );
}

function keysOf(rows: readonly object[]): string[] {
  const keys = new Set<string>();
  for (const row of rows) for (const key of Object.keys(row)) keys.add(key);
  return [...keys];
}

/** Rows as Arrow holds them, or as plain objects. */
export type Rows = arrow.Table | arrow.RecordBatch | readonly object[];

interface Piece {
  rows: number;
  fields: { name: string; type: arrow.DataType; metadata?: Map<string, string> }[];
  isPlain?: true;
  write: (vector: Vector, column: number, from: number, to: number) => void;
}

/** A recipe's function may have returned anything. */
function piecesOf(data: unknown): Piece[] {
  if (Array.isArray(data)) {
    const columns = keysOf(data as object[]).map((name) => {
      const values = (data as Record<string, unknown>[]).map((row) => row[name]);
      const type = inferType(name, values);
      const exact = DataType.isInt(type)
        ? values.map((value) => (typeof value === 'number' ? BigInt(value) : value))
        : values;
      return { name, type, values: exact };
    });
    const write: Piece['write'] = (vector, i, from, to) =>
      writeValues(vector, columns[i].type, listOf(columns[i].values.slice(from, to)));
    return data.length > 0 ? [{ rows: data.length, fields: columns, isPlain: true, write }] : [];
  }
  if (!data || typeof data !== 'object' || !('schema' in data)) {
    throw new TypeError('Expected an Arrow table, an Arrow record batch or an array of objects.');
  }
  const batches = ('batches' in data ? data.batches : [data]) as arrow.RecordBatch[];
  return batches.map((batch) => ({
    rows: batch.numRows,
    fields: batch.schema.fields,
    write: (vector, i, from, to) => writeColumn(vector, columnAt(batch, i).slice(from, to)),
  }));
}

/** Consecutive pieces of one shape share a table, and the tables are joined by column name. */
async function writePieces(database: Database, pieces: AsyncIterator<Piece, void>): Promise<Relation> {
  const shapeOf = (piece: Piece): string => piece.fields.map(({ name, type }) => `${name} ${typeName(type)}`).join();
  const queries: string[] = [];
  const plainNames = new Set<string>();
  let next = await pieces.next();
  while (!next.done) {
    const first = next.value;
    if (first.isPlain) for (const { name } of first.fields) plainNames.add(name);
    const definitions = first.fields.map(({ name, type }, i) => `c${i} ${toDuckType(type, name)}`);
    const table = await database.fillTable(definitions, async (appender) => {
      for (; !next.done && shapeOf(next.value) === shapeOf(first); next = await pieces.next()) {
        appendRows(appender, next.value.rows, next.value.write);
      }
    });
    // A column of nulls alone takes its type from the other pieces.
    const selection = first.fields.map(({ name, type, metadata }, i) => {
      const cast = metadata?.get('ARROW:extension:name') === 'arrow.uuid' ? '::UUID' : '';
      return `${DataType.isNull(type) ? 'null' : `c${i}`}${cast} as ${quoteName(name)}`;
    });
    queries.push(`select ${selection.join(', ')} from ${table}`);
  }
  if (queries.length === 0) {
    throw new BraiseError('There are no rows, so the columns are unknown. Pass an Arrow table, which has a schema.');
  }
  const query = queries.join(' union all by name ');
  const fields = (await database.describe(query)).map((field) =>
    plainNames.has(field.name) && wholeType(field) !== field.type ? { ...field, isUntyped: true as const } : field,
  );
  return { query, fields };
}

/** Copies rows into DuckDB. */
export async function writeArrow(database: Database, source: AsyncIterable<Rows> | Rows[]): Promise<Relation> {
  const pieces = (async function* () {
    for await (const data of source) yield* piecesOf(data);
  })();
  // After a failure the source may still hold a file open.
  return writePieces(database, pieces).finally(() => pieces.return());
}
