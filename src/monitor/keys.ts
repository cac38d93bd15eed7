// IDs come from two systems that seldom agree on types, so they are compared as text.
import type { Database } from '../data/database.js';
import { kindOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';

/** SQL for a value's text, which is the same for 7 and 7.0, and for a date and its midnight. Null for a blank. */
export function plainText(field: Field): string {
  const column = quoteName(field.name);
  const kind = kindOf(field);
  if (kind === 'integer') return `${column}::VARCHAR`;
  if (kind === 'time') return `replace(${column}::TIMESTAMP::VARCHAR, ' 00:00:00', '')`;
  if (kind !== 'float') return `nullif(trim(${column}::VARCHAR), '')`;
  const whole = `case when ${column} = trunc(${column}) then try_cast(${column} as HUGEINT)::VARCHAR end`;
  return `case when isfinite(${column}) then coalesce(${whole}, ${column}::VARCHAR::DOUBLE::VARCHAR) end`;
}

/** SQL for that text without what a trip through another type loses or adds: leading zeros, `.0`, midnight, a UUID's case. */
export function looseText(text: string): string {
  return `case
    when regexp_full_match(${text}, '\\d+(\\.0+)?') then regexp_extract(${text}, '^0*(\\d+)', 1)
    when regexp_full_match(${text}, '[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}') then lower(${text})
    else regexp_replace(${text}, '^(\\d{4}-\\d\\d-\\d\\d)[T ]00:00:00(\\.0+)?Z?$', '\\1') end`;
}

/**
 * Whether two tables spell the same IDs differently in this column, as where a spreadsheet has made 7 of 007. Gives an
 * example if so. It is not so where either table has both spellings, or where a padded ID is in both as it is.
 */
export async function findRespelling(
  database: Database,
  tables: [logged: string, given: string],
  column: string,
): Promise<[logged: string, given: string] | undefined> {
  const [logged, given] = tables.map(
    (table) =>
      `select count(*) as ways, min(id) as id, ${looseText('id')} as loose from (select distinct ${column} as id from ${table}) group by loose`,
  );
  const [[isMeant, ...example]] = await database.textRows(
    `select bool_or(l.ways > 1 or g.ways > 1 or (l.id = g.id and l.id <> l.loose))::VARCHAR,
       arg_min(l.id, l.loose) filter (l.id <> g.id), arg_min(g.id, l.loose) filter (l.id <> g.id)
     from (${logged}) l join (${given}) g on l.loose = g.loose`,
  );
  return isMeant === 'false' && example[0] !== null ? (example as [string, string]) : undefined;
}

/** SQL for one key from its parts. Each has its length before it, so that no two keys run together. */
export const joinKey = (parts: string[]): string =>
  parts.map((part) => `strlen(${part}) || ':' || ${part}`).join(' || ');

export function partsOfKey(key: string): string[] {
  const bytes = Buffer.from(key);
  const parts: string[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(':', at) + 1;
    at = start + Number(bytes.toString('utf8', at, start - 1));
    parts.push(bytes.toString('utf8', start, at));
  }
  return parts;
}
