// Finds whose event a row is: in a column, in a field of a struct, or in Experience Platform's `identityMap`.
import { BraiseError } from '../../base/errors.js';
import { findField, isSameName, kindOf, requireFields, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';

export const IDENTITY_MAP = 'identityMap';
const IDENTITIES = '[{"id": "VARCHAR", "primary": "BOOLEAN"}]';

/** Of several identities the primary one counts, and else the first. Going by JSON makes a map and a struct the same. */
function identityIn(column: string, namespace?: string): string {
  const map = `${quoteName(column)}::JSON`;
  const isWanted = namespace === undefined ? 'true' : `lower(key) = lower(${quoteText(namespace)})`;
  const namespaces = `list_sort(list_filter(json_keys(${map}), lambda key: ${isWanted}))`;
  const identitiesOf = `from_json(json_extract(${map}, '/' || key), '${IDENTITIES}')`;
  const all = `flatten(list_transform(${namespaces}, lambda key: ${identitiesOf}))`;
  return `nullif(coalesce(list_filter(${all}, lambda one: one.primary)[1], ${all}[1]).id, '')`;
}

/** The column that holds the entity, or a struct or map with it. */
export function entityField(fields: Field[], name: string): Field | undefined {
  return findField(fields, name) ?? findField(fields, name.split('.')[0]) ?? findField(fields, IDENTITY_MAP);
}

/** SQL for the entity, which is null for an event without one. */
export function entitySql(fields: Field[], name: string): string {
  const [field] = requireFields(fields, [entityField(fields, name)?.name ?? name], '--entity');
  const [head, ...path] = isSameName(field.name, name) ? [name] : name.split('.');
  if (isSameName(field.name, IDENTITY_MAP))
    return identityIn(field.name, isSameName(head, IDENTITY_MAP) ? path.at(0) : name);
  const column = [field.name, ...path].map(quoteName).join('.');
  const kind = kindOf(field);
  if (kind === 'text' || path.length > 0) return `nullif(trim(${column}::VARCHAR), '')`;
  if (kind === 'float') return `nullif(${column}, 'nan'::DOUBLE)`;
  if (kind === 'integer') return column;
  throw new BraiseError(`The entity's column "${name}" is ${field.type}. Name one of text or numbers.`);
}
