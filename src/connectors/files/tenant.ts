import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { findField, foldName, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Source, SourceColumn } from './source.js';

/** The data lake's bookkeeping, such as `_acp_system_metadata` and `_ACP_BATCHID`. */
export const isSystemField = (name: string): boolean => /^_acp_/i.test(name);

/** XDM's own namespaces begin with an underscore too. */
export const mayBeTenant = (name: string): boolean =>
  name.startsWith('_') && !isSystemField(name) && !/^_(id|experience|repo|dc|schema|xdm)$/i.test(name);

export const isStruct = ({ type }: Field): boolean => /^STRUCT\(.*\)$/s.test(type);

export const tenantKey = (tenantId: string): string => (tenantId.startsWith('_') ? tenantId : `_${tenantId}`);

/** The tenant's struct, where only one could be it. */
export function onlyTenant(structs: string[]): string | undefined {
  const candidates = structs.filter(mayBeTenant);
  return candidates.length === 1 ? candidates[0] : undefined;
}

export function wrongTenant(tenantId: string, other: string): BraiseError {
  return new BraiseError(`It has no tenant "${tenantId}", but has "${other}". Give --set tenantId=${other}.`);
}

/**
 * Puts the members of an XDM tenant struct in its place. One whose name another column has is called `_TENANT.name`, as is
 * one that a model knows by that name. A table that is flat already is left as it is.
 */
export async function flattenTenant(
  database: Database,
  source: Source,
  tenantId: string | undefined,
  expected: Field[] = [],
): Promise<Source> {
  if (!tenantId) return source;
  const structs = source.columns.filter(isStruct);
  const tenant = findField(structs, tenantId) ?? findField(structs, `_${tenantId}`);
  if (!tenant) {
    const other = structs.find(({ name }) => mayBeTenant(name));
    if (!other) return source;
    throw wrongTenant(tenantId, other.name);
  }
  const struct = quoteName(tenant.name);
  const taken = new Set(source.columns.flatMap((column) => (column === tenant ? [] : foldName(column.name))));
  const fields = await database.describe(`select unnest(${struct}) from (${source.query})`);
  const members = fields.map(({ name, type }): SourceColumn => {
    const long = `${tenant.name}.${name}`;
    return {
      name: taken.has(foldName(name)) || findField(expected, long) ? long : name,
      type,
      mayHold: type === 'VARCHAR' ? 'dates' : undefined,
    };
  });
  const unnested = members.map(({ name }, i) => `(${struct}).${quoteName(fields[i].name)} as ${quoteName(name)}`);
  const selection = source.columns.flatMap((column) => (column === tenant ? unnested : quoteName(column.name)));
  return {
    ...source,
    query: `select ${selection.join(', ')} from (${source.query})`,
    columns: source.columns.flatMap((column) => (column === tenant ? members : [column])),
  };
}
