// Where in an XDM record each column goes.
import { BraiseError } from '../../base/errors.js';
import { didYouMean, listNames } from '../../base/text.js';
import { findField, foldName, namesOf, type Field } from '../../data/field.js';
import { mayBeTenant, onlyTenant, tenantKey, wrongTenant } from '../files/tenant.js';
import { memberOf, shapeAt, shapeOf, type Shape } from './shape.js';

/** What the address and the config say. */
export interface Placing {
  tenantId?: string;
  eventType?: string;
  /** Columns that the schema lacks are left out, and not refused. */
  dropsUnknown?: boolean;
}

export interface Target extends Placing {
  schema?: Shape;
  /** The tenant's struct. A schema of standard fields alone has none. */
  tenant?: string;
}

const words = (text: string): Set<string> => new Set(foldName(text).split(' '));
/** The fields of the ExperienceEvent class itself. */
const OF_THE_CLASS = words('_id timestamp eventType identityMap eventMergeId producedBy receivedTimestamp');
/** The objects of Adobe's usual field groups, for a dataset whose schema cannot be read. */
const STANDARD_OBJECTS = words(
  '_experience _repo advertising application channel commerce consents dataSource device directMarketing endUserIDs ' +
    'environment implementationDetails marketing media mediaCollection mediaReporting person personalEmail placeContext ' +
    'productListItems profileStitch search segmentMembership siteSearch userActivityRegion web',
);

export function targetFor(schema: Shape | undefined, placing: Placing): Target {
  const { tenantId } = placing;
  const structs =
    schema?.kind === 'struct' ? namesOf(schema.members.filter(({ shape }) => shape.kind === 'struct')) : [];
  const tenant = tenantId ? tenantKey(tenantId) : onlyTenant(structs);
  const other = structs.find(mayBeTenant);
  if (!tenant && (other || !schema))
    throw new BraiseError('Its columns go under your tenant ID, which is not set. Give --set tenantId=_NAME.');
  if (tenantId && other && !memberOf(schema, tenantKey(tenantId))) throw wrongTenant(tenantId, other);
  return { ...placing, schema, tenant };
}

/** Tells which of two fields of one name a column is. */
function isAlike(column: Shape, field: Shape): boolean {
  if (column.kind === 'struct' && field.kind === 'struct')
    return column.members.every(({ name }) => memberOf(field, name));
  return (column.kind === 'leaf') === (field.kind === 'leaf');
}

/** The column's path in the record, or undefined if the schema has no place for it. A dotted name is a path. */
export function pathOf({ name, type }: Field, columns: Field[], { schema, tenant }: Target): string[] | undefined {
  const steps = name.split('.');
  const top = foldName(steps[0]);
  const shape = shapeOf(type);
  const isOwnPath = tenant !== undefined && top === foldName(tenant);
  // Reading names the tenant's field in full only where a standard one has the short name.
  const hasTwin = findField(columns, `${tenant}.${steps[0]}`) !== undefined;
  const isStandard = isOwnPath || hasTwin || OF_THE_CLASS.has(foldName(name));
  const inTenant = tenant === undefined ? [] : [[tenant, ...steps]];
  if (!schema) {
    const isNested = shape.kind !== 'leaf' || steps.length > 1;
    return isStandard || (isNested && STANDARD_OBJECTS.has(top)) ? steps : inTenant[0];
  }
  const places = isStandard ? [steps, ...(hasTwin ? [] : inTenant)] : [...inTenant, steps];
  const paths = places.filter((path) => shapeAt(schema, path));
  const fits = (path: string[]): boolean => {
    const field = shapeAt(schema, path);
    return field !== undefined && isAlike(shape, field);
  };
  return paths.find(fits) ?? paths.at(0);
}

/** Says which columns have no place, and what the schema has instead. `isNeeded` says that leaving them out is no remedy. */
export function unknownFields(names: string[], { schema, tenant }: Target, isNeeded = false): BraiseError {
  const tenantShape = memberOf(schema, tenant ?? '')?.shape;
  const fields = tenantShape?.kind === 'struct' ? namesOf(tenantShape.members) : [];
  const has = fields.length > 0 ? ` Under ${tenant} it has ${listNames(fields)}.` : '';
  const them = names.length === 1 ? 'it' : 'them';
  const otherwise = isNeeded ? 'save to another dataset' : `leave ${them} out by ending the address in ?unknown=drop`;
  return new BraiseError(
    `Its schema has no field for ${listNames(names)}.${didYouMean(names[0], fields)}${has} Add ${them} to the schema, or ${otherwise}.`,
  );
}
