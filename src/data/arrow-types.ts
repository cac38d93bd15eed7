import * as arrow from 'apache-arrow';
import type { LogicalType } from '@duckdb/node-bindings';
import { BraiseError } from '../base/errors.js';
import { quoteName } from './sql.js';
import { duckdb } from './vectors.js';

const { MICROSECOND, MILLISECOND, NANOSECOND, SECOND } = arrow.TimeUnit;

/** Types whose values have the same bytes in DuckDB and in Arrow, by DuckDB's name. */
const SAME_BYTES: Record<string, arrow.DataType> = {
  TINYINT: new arrow.Int8(),
  SMALLINT: new arrow.Int16(),
  INTEGER: new arrow.Int32(),
  BIGINT: new arrow.Int64(),
  UTINYINT: new arrow.Uint8(),
  USMALLINT: new arrow.Uint16(),
  UINTEGER: new arrow.Uint32(),
  UBIGINT: new arrow.Uint64(),
  FLOAT: new arrow.Float32(),
  DOUBLE: new arrow.Float64(),
  DATE: new arrow.DateDay(),
  TIME: new arrow.TimeMicrosecond(),
  TIMESTAMP: new arrow.Timestamp(MICROSECOND),
  TIMESTAMP_S: new arrow.Timestamp(SECOND),
  TIMESTAMP_MS: new arrow.Timestamp(MILLISECOND),
  TIMESTAMP_NS: new arrow.Timestamp(NANOSECOND),
  TIMESTAMP_TZ: new arrow.Timestamp(MICROSECOND, 'UTC'),
};

/**
 * The nearest type that Arrow's JavaScript library reads plainly: decimals as doubles, sums of integers as 64-bit ones,
 * and the types that it lacks as text. Quoted names and labels inside the type are left alone.
 */
export function bridgeType(type: string): string {
  if (/^(STRUCT\(.*|)(MAP|UNION)\(/s.test(type.replace(/"[^"]*"|'[^']*'/g, ''))) return 'VARCHAR';
  return withPlainTypes(type, () => 'DOUBLE');
}

function withPlainTypes(type: string, decimal: (scale: string) => string): string {
  return type.replace(
    /"[^"]*"(?= )|\b(ENUM\(('[^']*'|[, ])*\)|DECIMAL\(\d+,\d+\)|U?HUGEINT|UUID|INTERVAL|BIT|BIGNUM|GEOMETRY(\('[^']*'\))?|JSON|TIME_NS|TIME WITH TIME ZONE)(?=$|[,)[])/g,
    (match) => {
      if (match.startsWith('"')) return match;
      if (match.startsWith('DECIMAL')) return decimal(match.slice(match.indexOf(',') + 1, -1));
      return match.endsWith('HUGEINT') ? 'BIGINT' : 'VARCHAR';
    },
  );
}

/** For a file, which other libraries will read: as `bridgeType`, but decimals and maps are kept. */
export function exactType(type: string): string {
  if (/UNION\(/.test(type.replace(/"[^"]*"|'[^']*'/g, ''))) return 'VARCHAR';
  // Only the widest decimals have Arrow's bytes.
  return withPlainTypes(type, (scale) => `DECIMAL(38,${scale})`);
}

export function toArrowType(type: LogicalType): arrow.DataType {
  const api = duckdb();
  const name = api.Type[api.get_type_id(type)];
  const child = (label: string, of: LogicalType): arrow.Field => new arrow.Field(label, toArrowType(of), true);
  switch (name) {
    case 'BOOLEAN':
      return new arrow.Bool();
    case 'VARCHAR':
      return new arrow.Utf8();
    case 'BLOB':
      return new arrow.Binary();
    case 'LIST':
      return new arrow.List(child('item', api.list_type_child_type(type)));
    case 'DECIMAL':
      return new arrow.Decimal(api.decimal_scale(type), api.decimal_width(type), 128);
    case 'MAP': {
      const key = new arrow.Field('key', toArrowType(api.map_type_key_type(type)), false);
      const value = new arrow.Field('value', toArrowType(api.map_type_value_type(type)), true);
      const entries = new arrow.Struct<{ key: arrow.DataType; value: arrow.DataType }>([key, value]);
      return new arrow.Map_(new arrow.Field('entries', entries, false));
    }
    case 'ARRAY':
      return new arrow.FixedSizeList(api.array_type_array_size(type), child('item', api.array_type_child_type(type)));
    case 'STRUCT':
      return new arrow.Struct(
        Array.from({ length: api.struct_type_child_count(type) }, (_, i) =>
          child(api.struct_type_child_name(type, i), api.struct_type_child_type(type, i)),
        ),
      );
  }
  if (name in SAME_BYTES) return SAME_BYTES[name];
  throw new BraiseError(`A column of type ${name} cannot be read as Arrow. Cast it to another type first.`);
}

/** Every Arrow type prints itself in full, though their base class does not declare that. */
export function typeName(type: { toString(): string }): string {
  return type.toString();
}

/** DuckDB's name for an Arrow type whose values can be copied as they are. */
export function sameBytesName(type: arrow.DataType): string | undefined {
  const name = Object.keys(SAME_BYTES).find((key) => typeName(SAME_BYTES[key]) === typeName(type));
  return name === 'TIMESTAMP_TZ' ? 'TIMESTAMPTZ' : name;
}

export function toDuckType(type: arrow.DataType, column = ''): string {
  const { DataType } = arrow;
  const same = sameBytesName(type);
  if (same) return same;
  if (DataType.isDictionary(type)) return toDuckType(type.dictionary as arrow.DataType, column);
  if (DataType.isBool(type)) return 'BOOLEAN';
  if (DataType.isUtf8(type) || DataType.isLargeUtf8(type) || DataType.isUtf8View(type)) return 'VARCHAR';
  if (DataType.isBinary(type) || DataType.isLargeBinary(type) || DataType.isBinaryView(type)) return 'BLOB';
  if (DataType.isFixedSizeBinary(type)) return 'BLOB';
  if (DataType.isTime(type)) return 'TIME';
  if (DataType.isDuration(type)) return 'INTERVAL';
  if (DataType.isNull(type) || DataType.isFloat(type)) return 'DOUBLE';
  if (DataType.isTimestamp(type)) return type.timezone ? 'TIMESTAMPTZ' : 'TIMESTAMP';
  if (DataType.isDate(type)) return 'TIMESTAMP';
  if (DataType.isDecimal(type) && type.bitWidth === 128 && type.scale >= 0 && type.scale <= 38)
    return `DECIMAL(38,${type.scale})`;
  if (DataType.isList(type) || DataType.isLargeList(type))
    return `${toDuckType(type.valueType as arrow.DataType, column)}[]`;
  if (DataType.isFixedSizeList(type))
    return `${toDuckType(type.valueType as arrow.DataType, column)}[${type.listSize}]`;
  if (DataType.isStruct(type)) {
    const members = type.children.map(
      (child) => `${quoteName(child.name)} ${toDuckType(child.type as arrow.DataType, column)}`,
    );
    return `STRUCT(${members.join(', ')})`;
  }
  if (DataType.isMap(type)) {
    const [key, value] = type.childType.children.map((child) => toDuckType(child.type as arrow.DataType, column));
    return `MAP(${key}, ${value})`;
  }
  throw unsupportedType(typeName(type), column);
}

export function unsupportedType(type: string, column: string): BraiseError {
  return new BraiseError(
    `The column "${column}" has the Arrow type ${type}, which is not supported. Cast it to a plain type, or leave it out.`,
  );
}

export function columnAt(batch: arrow.RecordBatch, index: number): arrow.Vector {
  const column = batch.getChildAt(index);
  if (!column) throw new Error(`An Arrow batch has no column ${index}.`);
  return column;
}
