// JavaScript's numbers stay doubles in SQL, so that no product overflows. An ID must still be saved as 10, and not as 10.0.
import type { Database } from './database.js';
import { findField, type Field } from './field.js';
import { readable } from './plan.js';
import { sameNames, withSameRows, type Relation } from './relation.js';
import { quoteName } from './sql.js';
import { replaceTypes } from './type-names.js';

export const wholeType = ({ type }: Field): string => replaceTypes(type, 'DOUBLE', 'BIGINT');

function isWhole(field: Field): string {
  const column = quoteName(field.name);
  const isSafe = field.type === 'DOUBLE' ? ` and abs(coalesce(${column}, 0)) <= ${Number.MAX_SAFE_INTEGER}` : '';
  return `bool_and(try_cast(${column} as ${wholeType(field)})::${field.type} is not distinct from ${column}${isSafe})`;
}

/** A column that had a type for fractions before it went through JavaScript keeps that. */
export function keepFloats(made: Relation, given: Field[]): Relation {
  const fields = made.fields.map((field) => {
    const before = findField(given, field.name);
    const wasFloat = before && !before.isUntyped && /\b(DOUBLE|FLOAT|DECIMAL)\b/.test(before.type);
    return wasFloat ? { name: field.name, type: field.type } : field;
  });
  return { ...made, fields };
}

/** The relation to save: each column of JavaScript's numbers is one of integers, if all its values are whole. */
export async function withIntegers(database: Database, relation: Relation): Promise<Relation> {
  const untyped = relation.fields.filter((field) => field.isUntyped);
  if (untyped.length === 0) return relation;
  const rows = await readable(database, relation);
  const tests = untyped.map((field) => `${isWhole(field)}::VARCHAR`);
  const [found] = await database.textRows(`select ${tests.join(', ')} from (${rows})`);
  const whole = untyped.filter((_, i) => found[i] === 'true');
  if (whole.length === 0) return relation;
  const casts = whole.map((field) => `${quoteName(field.name)}::${wholeType(field)} as ${quoteName(field.name)}`);
  const fields = relation.fields.map((field) =>
    whole.includes(field) ? { name: field.name, type: wholeType(field) } : field,
  );
  const copies = sameNames(relation.fields.filter((field) => !whole.includes(field)));
  return withSameRows(relation, `select * replace (${casts.join(', ')}) from (${rows})`, fields, copies);
}
