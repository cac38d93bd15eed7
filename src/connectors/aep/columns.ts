// Every way of reading ends here, so that all give the same columns and types.
import { BraiseError } from '../../base/errors.js';
import { didYouMean } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, foldName, namesOf } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quoteName } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import { checkColumnCount } from '../files/limits.js';
import type { Source, SourceColumn } from '../files/source.js';
import { flattenTenant, isStruct, isSystemField, mayBeTenant, onlyTenant, tenantKey } from '../files/tenant.js';
import { persistTyped } from '../files/typing.js';
import type { PlatformDataset } from './catalog.js';
import { familyOf, memberOf, shapeOf, shapeOfXdm, typeOf, type Shape, type Struct } from './shape.js';

/**
 * The shape that values get: that of `known`, with its order and with the fields that these rows lack, wherever it
 * covers what was `found`. Times lose their zone, which is UTC and which only some ways of reading name.
 */
function agreed(found: Shape, known?: Shape): Shape {
  if (found.kind === 'struct') {
    const covers = known?.kind === 'struct' && found.members.every(({ name }) => memberOf(known, name));
    const members = (covers ? known : found).members.map(({ name, shape }) => {
      const member = memberOf(found, name);
      return member
        ? { name: member.name, shape: agreed(member.shape, memberOf(known, name)?.shape) }
        : { name, shape };
    });
    return { kind: 'struct', members };
  }
  if (found.kind !== 'leaf')
    return { ...found, item: agreed(found.item, known?.kind === found.kind ? known.item : undefined) };
  if (found.type.startsWith('TIMESTAMP')) return { kind: 'leaf', type: 'TIMESTAMP' };
  const families = `${familyOf(found)} ${known && familyOf(known)}`;
  return known && ['integer integer', 'integer float', 'float float'].includes(families) ? known : found;
}

interface Nested {
  column: SourceColumn;
  sql: string;
}

/** The field at a dotted path as a column of that name; or with `leaves`, each plain field below it. */
function fieldsAt(root: Struct, name: string, tenant: string | undefined, leaves: boolean): Nested[] {
  const steps = name.split('.');
  const path = memberOf(root, steps[0]) || !tenant ? steps : [tenant, ...steps];
  const below = (shape: Shape | undefined, rest: string[], sql: string, name: string): Nested[] => {
    if (!shape) return [];
    const inside = (member: string): string => (sql ? `(${sql}).${quoteName(member)}` : quoteName(member));
    if (rest.length > 0) return below(memberOf(shape, rest[0])?.shape, rest.slice(1), inside(rest[0]), name);
    if (leaves && shape.kind === 'struct')
      return shape.members.flatMap((member) => below(member.shape, [], inside(member.name), `${name}.${member.name}`));
    return [{ sql, column: { name, type: typeOf(shape) } }];
  };
  return below(root, path, '', name);
}

/** The nested fields that `read.nested`, the label or a model names. */
function namedFields(root: Struct, tenant: string | undefined, options: Reading): Nested[] {
  const asked = (options.nested ?? []).flatMap((name) => {
    const found = fieldsAt(root, name, tenant, true);
    if (found.length > 0) return found;
    const tops = [...root.members, ...root.members.flatMap(({ shape }) => ('members' in shape ? shape.members : []))];
    throw new BraiseError(
      `read.nested names "${name}", which is no field of it.${didYouMean(name, namesOf(tops))} "braise datasets show" lists them.`,
    );
  });
  // Asking for the label ties the cached rows to it, so it is asked for only where it could be nested.
  const hasNested = root.members.some(
    ({ name, shape }) =>
      shape.kind === 'struct' && (!mayBeTenant(name) || shape.members.some((one) => one.shape.kind === 'struct')),
  );
  const names = [...namesOf(options.expected ?? []), (hasNested && options.label?.()) || []].flat();
  return [...asked, ...names.flatMap((name) => fieldsAt(root, name, tenant, false))];
}

/** Writes out XDM records as a table: the tenant's fields as columns, beside the standard fields as they are. */
export async function persistRecords(
  database: Database,
  records: string,
  { observableSchema }: PlatformDataset,
  options: Reading,
): Promise<Layout> {
  const { expected = [] } = options;
  const found = (await database.describe(records))
    .filter(({ name }) => !isSystemField(name) || findField(expected, name))
    .map(({ name, type }) => ({ name, shape: shapeOf(type) }));
  const rows: Struct = { kind: 'struct', members: found };
  const root = agreed(rows, shapeOfXdm(observableSchema)) as Struct;
  root.members = root.members.filter(({ name }) => !isSystemField(name) || memberOf(rows, name));
  const columns = root.members.map(({ name, shape }) => ({ name, type: typeOf(shape) }));
  const casts = columns.map(
    ({ name, type }) => `${memberOf(rows, name) ? quoteName(name) : 'null'}::${type} as ${quoteName(name)}`,
  );
  const whole: Source = { query: `select ${casts.join(', ')} from (${records})`, columns };

  const tenant = options.tenantId ?? onlyTenant(namesOf(columns.filter(isStruct)));
  const flat = await flattenTenant(database, whole, tenant, expected);
  const named = namedFields(root, tenant && tenantKey(tenant), options).filter(
    ({ column }) => !findField(flat.columns, column.name),
  );
  const added = [...new Map(named.map((field) => [foldName(field.column.name), field])).values()];
  const selection = added.map(({ sql, column }) => `${sql} as ${quoteName(column.name)}`).join(', ');
  const query =
    added.length === 0
      ? flat.query
      : `select * from (${flat.query}) positional join (select ${selection} from (${whole.query}))`;
  const described = await database.describe(query);
  checkColumnCount(described.length);
  const typed = described.map((field) => ({ ...findField(flat.columns, field.name), ...field }));
  return persistTyped(database, { query, columns: typed }, options);
}
