// One description of nested values, for both DuckDB's types and XDM's schemas.
import * as z from 'zod';
import { foldName, kindOf } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { itemsOf } from '../../data/type-names.js';

export interface Leaf {
  kind: 'leaf';
  /** As DuckDB spells it. */
  type: string;
  limits?: Pick<XdmField, 'enum' | 'minimum' | 'maximum' | 'minLength' | 'maxLength'>;
}
export interface Member {
  name: string;
  shape: Shape;
  required?: boolean;
}
export interface Struct {
  kind: 'struct';
  members: Member[];
}
export type Shape = Leaf | Struct | { kind: 'list'; item: Shape } | { kind: 'map'; key: Shape; item: Shape };

export const TEXT: Leaf = { kind: 'leaf', type: 'VARCHAR' };

export function memberOf(shape: Shape | undefined, name: string): Member | undefined {
  if (shape?.kind !== 'struct') return undefined;
  const { members } = shape;
  return members.find((one) => one.name === name) ?? members.find((one) => foldName(one.name) === foldName(name));
}

export function shapeAt(shape: Shape | undefined, path: string[]): Shape | undefined {
  return path.reduce((outer, name) => memberOf(outer, name)?.shape, shape);
}

export const familyOf = (shape: Shape): string =>
  shape.kind === 'leaf' ? kindOf({ name: '', type: shape.type }) : shape.kind;

export function typeOf(shape: Shape): string {
  if (shape.kind === 'leaf') return shape.type;
  if (shape.kind === 'list') return `${typeOf(shape.item)}[]`;
  if (shape.kind === 'map') return `MAP(${typeOf(shape.key)}, ${typeOf(shape.item)})`;
  return `STRUCT(${shape.members.map(({ name, shape }) => `${quoteName(name)} ${typeOf(shape)}`).join(', ')})`;
}

/** The parts between the commas that are in no brackets or quotes. */
function partsOf(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"]*"|'[^']*'|[(),]|[^"'(),]+/g)) {
    depth += Number(token === '(') - Number(token === ')');
    if (token === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}

export function shapeOf(type: string): Shape {
  const item = itemsOf(type)?.type;
  if (item) return { kind: 'list', item: shapeOf(item) };
  const [, kind, inside] = /^(STRUCT|MAP)\((.*)\)$/s.exec(type) ?? [];
  if (!kind) return { kind: 'leaf', type: type === '"NULL"' ? 'INTEGER' : type };
  const parts = partsOf(inside);
  if (kind === 'MAP') return { kind: 'map', key: shapeOf(parts[0]), item: shapeOf(parts[1]) };
  const members = parts.map((part, i) => {
    const [, quoted, bare, rest = part] = /^(?:"((?:[^"]|"")*)"|([^\s(]+)) (.*)$/s.exec(part) ?? [];
    return { name: quoted?.replaceAll('""', '"') ?? bare ?? `v${i + 1}`, shape: shapeOf(rest) };
  });
  return { kind: 'struct', members };
}

const loose = <T>(schema: z.ZodType<T>) => schema.optional().catch(undefined);

/** A field of a schema whose references are resolved. What is of an unknown form counts as not said. */
const xdmField = z.object({
  type: loose(z.string()),
  format: loose(z.string()),
  'meta:xdmType': loose(z.string()),
  properties: loose(z.record(z.string(), z.unknown())),
  required: loose(z.array(z.string())),
  items: z.unknown().optional(),
  additionalProperties: z.unknown().optional(),
  enum: loose(z.array(z.union([z.string(), z.number()])).min(1)),
  minimum: loose(z.number()),
  maximum: loose(z.number()),
  minLength: loose(z.number()),
  maxLength: loose(z.number()),
});
type XdmField = z.infer<typeof xdmField>;

const XDM_TYPES = new Map([
  ['string', 'VARCHAR'],
  ['number', 'DOUBLE'],
  ['double', 'DOUBLE'],
  ['long', 'BIGINT'],
  ['integer', 'BIGINT'],
  ['int', 'INTEGER'],
  ['short', 'SMALLINT'],
  ['byte', 'TINYINT'],
  ['boolean', 'BOOLEAN'],
  ['date', 'DATE'],
  ['date-time', 'TIMESTAMP'],
]);

/** Undefined for a field that can hold nothing, such as an object without fields. */
export function shapeOfXdm(schema: unknown): Shape | undefined {
  const field = xdmField.safeParse(schema).data;
  if (!field) return undefined;
  const members = Object.entries(field.properties ?? {}).flatMap(([name, inner]) => {
    const shape = shapeOfXdm(inner);
    return shape ? [{ name, shape, required: field.required?.includes(name) }] : [];
  });
  if (members.length > 0) return { kind: 'struct', members };
  const item = shapeOfXdm(field.type === 'array' ? field.items : field.additionalProperties);
  if (item) return field.type === 'array' ? { kind: 'list', item } : { kind: 'map', key: TEXT, item };
  const type = [field['meta:xdmType'], field.format, field.type].map((name) => XDM_TYPES.get(name ?? '')).find(Boolean);
  return type ? { kind: 'leaf', type, limits: field } : undefined;
}

/** In XDM's words, for a message. */
export function describeShape(shape: Shape): string {
  if (shape.kind !== 'leaf') return { struct: 'an object', list: 'an array', map: 'a map' }[shape.kind];
  const words: Record<string, string | undefined> = {
    integer: 'an integer',
    float: 'a number',
    boolean: 'a boolean',
    time: shape.type === 'DATE' ? 'a date' : 'a date-time',
  };
  return words[familyOf(shape)] ?? 'a string';
}
