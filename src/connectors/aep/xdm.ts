import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, foldName, kindOf, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { flattenTenant } from '../files/tenant.js';

const MAX_FIELDS = 10_000;
const DEFAULT_EVENT_TYPE = 'braise.result';
/** Fields of the event itself, which stay outside the tenant's struct. */
const ENVELOPE = ['_id', 'timestamp', 'eventtype', 'identitymap'];

/** DuckDB's types that XDM lacks, and the nearest that it has. */
const NEAREST: [RegExp, string][] = [
  [/^TIMESTAMP/, 'TIMESTAMP_MS'],
  [/^(FLOAT|DECIMAL)/, 'DOUBLE'],
  [/^(U?HUGEINT|UBIGINT|UINTEGER)$/, 'BIGINT'],
  [/^U(TINY|SMALL)INT$/, 'INTEGER'],
  [/^(ENUM|UUID|JSON|TIME|INTERVAL)/, 'VARCHAR'],
  [/^\[/, '[]'],
];
/** A quoted name, an array's size, or a type: a word in capitals that no type follows, as one does a member's name. */
const TYPE_PART =
  /"[^"]*"|\[\d+\]|\b(ENUM\((?:'[^']*'|, )*\)|DECIMAL\([\d,]+\)|[A-Z_]+(?: WITH TIME ZONE)?(?=$|[,)[]))/g;

export function tenantKey(tenantId: string): string {
  return tenantId.startsWith('_') ? tenantId : `_${tenantId}`;
}

/** The tenant's struct, where only one could be it. `_experience` is Adobe's own. */
export function onlyTenant(structs: string[]): string | undefined {
  const candidates = new Set(structs.filter((name) => name.startsWith('_') && name !== '_experience'));
  return candidates.size === 1 ? [...candidates][0] : undefined;
}

/** Query Service's dotted names, without the tenant's part. */
export function withoutTenant(names: string[], tenantId: string | undefined): string[] {
  const found = onlyTenant(names.filter((name) => name.includes('.')).map((name) => name.split('.')[0]));
  const tenant = tenantId ? tenantKey(tenantId) : found;
  const isMember = (name: string): boolean => tenant !== undefined && foldName(name).startsWith(`${foldName(tenant)}.`);
  if (found && !names.some(isMember))
    throw new BraiseError(`It has no tenant "${tenantId}", but has "${found}". Give --set tenantId=${found}.`);
  return names.map((name) => (isMember(name) ? name.slice(tenant!.length + 1) : name));
}

/** SQL for a column in the Parquet type of its XDM type. */
function xdmValue({ name, type }: Field): string {
  if (/\bBLOB($|[,)[])/.test(type))
    throw new BraiseError(`XDM has no type for the bytes in "${name}". Encode them as text, with base64().`);
  const nearest = type.replace(TYPE_PART, (part) => NEAREST.find(([pattern]) => pattern.test(part))?.[1] ?? part);
  const value = `${quoteName(name)}::${nearest}`;
  if (nearest === 'DOUBLE') return `case when isfinite(${value}) then ${value} end`;
  if (nearest !== 'BIGINT') return value;
  const tooLarge = quoteText(
    `"${name}" holds a whole number beyond XDM's long, which ends at 2^53. Cast the column to text.`,
  );
  const most = Number.MAX_SAFE_INTEGER;
  return `case when ${quoteName(name)} not between -${most} and ${most} then error(${tooLarge}) else ${value} end`;
}

/** A query for the rows as ExperienceEvents. Each `_id` comes from `key` and the row's place, so a retry repeats it. */
export async function asEvents(
  database: Database,
  rows: string,
  tenantId: string,
  key: string,
  now: Date,
): Promise<string> {
  const tenant = tenantKey(tenantId);
  const { query, columns } = await flattenTenant(
    database,
    { query: rows, columns: await database.describe(rows) },
    tenant,
  );
  const members = columns.filter(({ name }) => !ENVELOPE.includes(foldName(name)));
  if (members.length === 0 || members.length > MAX_FIELDS - ENVELOPE.length) {
    throw new BraiseError(
      `There are ${formatCount(members.length)} columns to put under ${tenant}, and an event holds from 1 to ${formatCount(MAX_FIELDS)} fields. Select those to save.`,
    );
  }
  const [timestamp, eventType, identityMap] = ENVELOPE.slice(1).map((name) => findField(columns, name));
  if (timestamp && !['time', 'text'].includes(kindOf(timestamp)))
    throw new BraiseError(
      `The column "${timestamp.name}" would be the events' time, but is ${timestamp.type}. Convert or rename it.`,
    );
  const given = (field?: Field): string => (field ? quoteName(field.name) : 'null');
  const selection = [
    `sha256(${quoteText(`${key}/`)} || row_number() over ()) as _id`,
    `coalesce(${given(eventType)}::VARCHAR, '${DEFAULT_EVENT_TYPE}') as eventType`,
    `coalesce(${given(timestamp)}::TIMESTAMPTZ, TIMESTAMPTZ '${now.toISOString()}')::TIMESTAMP::TIMESTAMP_MS as timestamp`,
    ...(identityMap ? [`${xdmValue(identityMap)} as identityMap`] : []),
    `{${members.map((field) => `${quoteText(field.name)}: ${xdmValue(field)}`).join(', ')}} as ${quoteName(tenant)}`,
  ];
  return `select ${selection.join(', ')} from (${query})`;
}
