import { kindOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';

/** Types that both sides have: Postgres's name, DuckDB's, then others that it can hold. */
const PAIRS = [
  ['boolean', 'BOOLEAN'],
  ['smallint', 'SMALLINT', 'TINYINT', 'UTINYINT'],
  ['integer', 'INTEGER', 'USMALLINT'],
  ['bigint', 'BIGINT', 'UINTEGER'],
  ['real', 'FLOAT'],
  ['double precision', 'DOUBLE'],
  ['date', 'DATE'],
  ['time without time zone', 'TIME'],
  ['time with time zone', 'TIME WITH TIME ZONE'],
  ['timestamp without time zone', 'TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS'],
  ['timestamp with time zone', 'TIMESTAMP WITH TIME ZONE'],
  ['interval', 'INTERVAL'],
  ['uuid', 'UUID'],
  ['jsonb', 'JSON'],
  ['text', 'VARCHAR'],
];

/** How a column crosses from Postgres as CSV. */
export interface Incoming {
  /** Postgres's SQL for the text to send. */
  send: string;
  /** The type as which DuckDB parses that text. */
  parsed: string;
  /** DuckDB's SQL for the value. */
  value: string;
  /** Numbers without a precision, which arrive as text: their values must tell what holds them. */
  unbounded?: 'scalar' | 'list';
}

function duckType(type: string): string {
  const [, precision, scale] = /^numeric\((\d+),(\d+)\)$/.exec(type) ?? [];
  if (Number(precision) <= 38 && Number(scale) <= Number(precision)) return `DECIMAL(${precision},${scale})`;
  const plain = type
    .replace(/\([\d,-]+\)/, '')
    .replace(/^json$/, 'jsonb')
    .replace(/^interval .*/, 'interval');
  return plain === 'numeric' ? 'DOUBLE' : (PAIRS.find(([name]) => name === plain)?.[1] ?? 'VARCHAR');
}

/** Postgres ends an early date or time with BC, which DuckDB would overlook. It wants (BC) after the date. */
function withEra(text: string): string {
  return String.raw`regexp_replace(${text}, '(\d{4}-\d\d-\d\d)([ \d:.+]*) BC', '\1 (BC)\2', 'g')`;
}

/** In an interval of mixed signs Postgres writes a plus, which DuckDB refuses. */
function withoutPlus(text: string): string {
  return `replace(${text}, '+', '')`;
}

function incomingList(column: string, sent: string, itemType: string): Incoming {
  const item = duckType(itemType);
  const isUnbounded = itemType.startsWith('numeric') && item === 'DOUBLE';
  // Through text, so that no digit of a number is lost in JSON.
  const json = `to_json(${sent}::text[])::text`;
  const text = item === 'INTERVAL' ? withoutPlus(json) : json;
  const flat = `case when starts_with(${column}, '[[') then error('An array has more than one dimension') else ${column} end`;
  return {
    send: /^(DATE|TIMESTAMP)/.test(item) ? withEra(text) : text,
    parsed: 'VARCHAR',
    value: `json_transform_strict(${flat}, '["VARCHAR"]')::${isUnbounded ? 'VARCHAR' : item}[]`,
    unbounded: isUnbounded ? 'list' : undefined,
  };
}

export function incoming(column: string, type: string): Incoming {
  if (type === 'money[]') return incomingList(column, `${column}::numeric[]`, 'numeric');
  if (type.endsWith('[]')) return incomingList(column, column, type.slice(0, -2));
  const asText = { send: column, parsed: 'VARCHAR', value: column };
  if (type === 'bytea') return { ...asText, send: `encode(${column}, 'hex')`, value: `unhex(${column})` };
  if (type === 'money') return { ...asText, send: `${column}::numeric`, unbounded: 'scalar' };
  const parsed = duckType(type);
  const text = `${column}::text`;
  if (/^(DATE|TIMESTAMP)/.test(parsed))
    return { ...asText, parsed, send: `case when ${column} < '0001-01-01' then ${withEra(text)} else ${text} end` };
  if (parsed === 'INTERVAL') return { ...asText, parsed, send: withoutPlus(text) };
  if (type.startsWith('numeric') && parsed === 'DOUBLE') return { ...asText, unbounded: 'scalar' };
  return parsed === 'JSON' ? { ...asText, value: `${column}::JSON` } : { ...asText, parsed };
}

function scalarType(type: string): string | undefined {
  if (type.startsWith('DECIMAL(') && type.endsWith(')')) return type.replace('DECIMAL', 'numeric');
  if (/^(U?HUGEINT|UBIGINT)$/.test(type)) return 'numeric';
  if (kindOf({ name: '', type }) === 'text' && type !== 'UUID') return 'text';
  return PAIRS.find((names) => names.includes(type, 1))?.[0];
}

/** A column's type in Postgres, and DuckDB's SQL for what to send. What Postgres has no type for goes as JSON. */
export function outgoing({ name, type }: Field): { type: string; send: string } {
  const column = quoteName(name);
  if (type === 'BLOB') return { type: 'bytea', send: `'\\x' || hex(${column})` };
  const scalar = scalarType(type);
  if (scalar) return { type: scalar, send: column };
  const item = scalarType(type.replace(/\[\d*\]$/, ''));
  if (!item) return { type: 'jsonb', send: `to_json(${column})` };
  const quoted = String.raw`coalesce('"' || replace(replace(item::VARCHAR, '\', '\\'), '"', '\"') || '"', 'NULL')`;
  return {
    type: `${item}[]`,
    send: `'{' || array_to_string(list_transform(${column}, lambda item: ${quoted}), ',') || '}'`,
  };
}
