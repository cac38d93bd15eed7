import { BraiseError } from '../../base/errors.js';
import type { Database } from '../../data/database.js';
import { appendFields, findField } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import type { Source, SourceColumn } from './source.js';

/** Puts the members of an XDM tenant struct in its place. A table that is flat already is left as it is. */
export async function flattenTenant(database: Database, source: Source, tenantId: string | undefined): Promise<Source> {
  if (!tenantId) return source;
  const structs = source.columns.filter(({ type }) => /^STRUCT\(.*\)$/s.test(type));
  const tenant = findField(structs, tenantId) ?? findField(structs, `_${tenantId}`);
  if (!tenant) {
    const other = structs.find(({ name }) => name.startsWith('_'));
    if (!other) return source;
    throw new BraiseError(
      `It has no tenant "${tenantId}", but has "${other.name}". Give --set tenantId=${other.name}.`,
    );
  }
  const unnested = `unnest(${quoteName(tenant.name)})`;
  const members = (await database.describe(`select ${unnested} from (${source.query})`)).map((field): SourceColumn => ({
    ...field,
    mayHold: field.type === 'VARCHAR' ? 'dates' : undefined,
  }));
  const others = source.columns.filter((column) => column !== tenant);
  appendFields(others, members, `Flattening "${tenant.name}"`);
  const selection = source.columns.map((column) => (column === tenant ? unnested : quoteName(column.name)));
  return {
    ...source,
    query: `select ${selection.join(', ')} from (${source.query})`,
    columns: source.columns.flatMap((column) => (column === tenant ? members : [column])),
  };
}
