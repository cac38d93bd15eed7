// XDM schemas as Schema Registry gives them, and the check that ingestion makes against them.

const SCALARS = {
  VARCHAR: { type: 'string', 'meta:xdmType': 'string' },
  DOUBLE: { type: 'number', 'meta:xdmType': 'number' },
  BIGINT: { type: 'integer', 'meta:xdmType': 'long' },
  INTEGER: { type: 'integer', 'meta:xdmType': 'int' },
  SMALLINT: { type: 'integer', 'meta:xdmType': 'short' },
  TINYINT: { type: 'integer', 'meta:xdmType': 'byte' },
  BOOLEAN: { type: 'boolean', 'meta:xdmType': 'boolean' },
  DATE: { type: 'string', format: 'date', 'meta:xdmType': 'date' },
  TIMESTAMP: { type: 'string', format: 'date-time', 'meta:xdmType': 'date-time' },
};

/** A field, from the name of an XDM type or from a schema. */
const fieldOf = (field) =>
  typeof field === 'string'
    ? (Object.values(SCALARS).find((scalar) => scalar['meta:xdmType'] === field) ?? { type: field })
    : field;

export const object = (fields: object, required = undefined) => ({
  type: 'object',
  'meta:xdmType': 'object',
  properties: Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, fieldOf(field)])),
  required,
});
export const array = (item) => ({ type: 'array', 'meta:xdmType': 'array', items: fieldOf(item) });
export const map = (item) => ({ type: 'object', 'meta:xdmType': 'map', additionalProperties: fieldOf(item) });

/** The schema of DuckDB's columns. */
export function objectOf(names: string[], types) {
  const schemaOf = (type) => {
    if (type.entryNames) return objectOf(type.entryNames, type.entryTypes);
    if (type.valueType) return (type.keyType ? map : array)(schemaOf(type.valueType));
    return SCALARS[String(type).replace(/^TIMESTAMP.*/, 'TIMESTAMP')] ?? SCALARS.DOUBLE;
  };
  return object(Object.fromEntries(names.map((name, i) => [name, schemaOf(types[i])])));
}

export function eventSchema(tenant: string, fields, standard: object) {
  const identity = object({ authenticatedState: 'string', id: 'string', primary: 'boolean' });
  const asObject = fields.type === 'object' ? fields : object(fields);
  const ofTheClass = { _id: 'string', timestamp: 'date-time', eventType: 'string', eventMergeId: 'string' };
  return object({ ...ofTheClass, identityMap: map(array(identity)), ...standard, [tenant]: asObject }, [
    '_id',
    'timestamp',
  ]);
}

export const ANY_EVENT = { type: 'object', required: ['_id', 'timestamp'] };

/** The first thing in a value that its schema does not allow. It converts nothing, and so is stricter than Adobe. */
export function faultIn(value, field, path = ''): string | undefined {
  if (value === null || !field) return undefined;
  const type = Array.isArray(value) ? 'array' : typeof value;
  if (field.type === 'integer' ? !Number.isInteger(value) : field.type !== type)
    return `TypeCompatibilityException: ${path}`;
  if (type === 'array') return value.map((item) => faultIn(item, field.items, path)).find(Boolean);
  if (type === 'object') {
    const below = (name: string) => (path ? `${path}.${name}` : name);
    const lacking = field.required?.find((name) => (value[name] ?? null) === null);
    if (lacking) return `A required field is missing: ${below(lacking)}`;
    const faults = Object.entries(value).map(([name, inner]) =>
      field.properties && !field.properties[name]
        ? `The schema has no field ${below(name)}`
        : faultIn(inner, field.properties?.[name] ?? field.additionalProperties, below(name)),
    );
    return faults.find(Boolean);
  }
  const isOutside =
    (field.enum && !field.enum.includes(value)) ||
    value < field.minimum ||
    value > field.maximum ||
    (field.pattern && !new RegExp(field.pattern).test(value));
  return isOutside ? `A value breaks the constraints of ${path}` : undefined;
}
