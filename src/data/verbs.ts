import { BraiseError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { Database } from './database.js';
import { findField, kindOf, namesOf, requireFields, type Field } from './field.js';
import { MAY_REORDER, ROW, columnList, inOrder, noRows, numbered } from './queries.js';
import { withSameRows, type Relation } from './relation.js';
import { needsRowNumbers } from './sql-tree.js';
import { quoteName } from './sql.js';

export { project } from './projection.js';
export { isRowByRow } from './row-by-row.js';

// Each verb turns relations into a relation, and defines the order of its rows.

/** Which rows a join keeps. `semi` and `anti` keep the left rows that have a match, or none, and add no columns. */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** A column that keeps its name and type keeps what is known about it. */
function inherit(fields: Field[], parents: Relation[]): Field[] {
  return fields.map((field) => {
    const earlier = parents.map((parent) => findField(parent.fields, field.name)).find(Boolean);
    return earlier?.type === field.type ? { ...earlier, name: field.name } : field;
  });
}

/** Of rows that are merged, all that still holds is where a column's numbers came from. */
function merged({ fields, ...relation }: Relation): Relation {
  return {
    ...relation,
    fields: fields.map(({ name, type, isUntyped }) => ({ name, type, ...(isUntyped && { isUntyped }) })),
  };
}

async function bind(database: Database, query: string, parents: Relation[]): Promise<Relation> {
  return { query, fields: inherit(await database.describe(query), parents) };
}

export function rename(parent: Relation, from: string, to: string): Relation {
  const [old] = requireFields(parent.fields, [from], 'withColumnRenamed');
  if ((findField(parent.fields, to) ?? old) !== old) {
    throw new BraiseError(`Cannot rename "${from}" to "${to}": that column exists. Drop it first.`);
  }
  const fields = parent.fields.map((field) => (field === old ? { ...field, name: to } : field));
  const query = `select * rename (${quoteName(old.name)} as ${quoteName(to)}) from (${parent.query})`;
  return withSameRows(parent, query, fields, new Map(fields.map(({ name }, i) => [name, parent.fields[i].name])));
}

export async function filter(database: Database, parent: Relation, condition: string): Promise<Relation> {
  const { fields, lineage } = parent;
  const plain = `select * from (${parent.query}) where (${condition}\n)`;
  await database.describe(`select * from (${noRows(fields)}) where (${condition}\n)`);
  if (MAY_REORDER.test(condition)) {
    return { query: inOrder(`select * from (${numbered(parent.query)}) where (${condition}\n)`, fields), fields };
  }
  if (!lineage || lineage.pick || lineage.source.pick) return { query: plain, fields };
  const pick = `select coalesce((${condition}\n)::BOOLEAN, false) as picked from (${parent.query})`;
  return { query: plain, fields, lineage: { ...lineage, pick } };
}

export function isPresent(field: Field): string {
  const name = quoteName(field.name);
  return kindOf(field) === 'float' ? `(${name} is not null and not isnan(${name}))` : `${name} is not null`;
}

export async function sort(database: Database, parent: Relation, keys: string[]): Promise<Relation> {
  const query = inOrder(numbered(parent.query), parent.fields, [...keys, ROW].join('\n, '));
  await database.describe(query);
  return { query, fields: parent.fields, rows: parent.rows };
}

export async function aggregate(database: Database, parent: Relation, keys: string[], of: string[]): Promise<Relation> {
  const positions = keys.map((_, i) => i + 1).join(', ');
  const grouping = keys.length > 0 ? `group by ${positions} order by ${positions}` : '';
  const query = `select ${[...keys, ...of].join('\n, ')}\n from (${parent.query}) ${grouping}`;
  return merged(await bind(database, query, [parent]));
}

export async function union(database: Database, parts: Relation[]): Promise<Relation> {
  for (const part of parts.slice(1)) {
    requireFields(part.fields, namesOf(parts[0].fields), 'union');
    requireFields(parts[0].fields, namesOf(part.fields), 'union');
  }
  const query = parts.map((part) => `select ${columnList(parts[0].fields)} from (${part.query})`).join(' union all ');
  return merged(await bind(database, query, parts));
}

/** `on` names the columns that both sides share, or is a condition on the sides `l` and `r`. */
export async function join(
  database: Database,
  [left, right]: Relation[],
  on: string[] | string,
  type: JoinType,
): Promise<Relation> {
  if (!['inner', 'left', 'right', 'full', 'semi', 'anti'].includes(type)) {
    throw new BraiseError(`"${type}" is not a kind of join. Use inner, left, right, full, semi or anti.`);
  }
  const keys = typeof on === 'string' ? [] : requireFields(left.fields, on, 'The left side of the join');
  requireFields(right.fields, namesOf(keys), 'The right side of the join');
  const leftOnly = type === 'semi' || type === 'anti';
  const added = leftOnly ? [] : right.fields.filter((field) => !findField(keys, field.name));
  const clashes = added.filter((field) => findField(left.fields, field.name));
  if (clashes.length > 0) {
    throw new BraiseError(
      `Both sides of the join have ${listNames(namesOf(clashes))}. Drop or rename them on one side, or join on them.`,
    );
  }
  const condition = typeof on === 'string' ? `on (${on}\n)` : `using (${columnList(keys)})`;
  const sides = `(${numbered(left.query)}) l ${type} join (${numbered(right.query, `${ROW}_r`)}) r`;
  const order = leftOnly ? ROW : `${ROW}, ${ROW}_r`;
  return bind(database, inOrder(`select * from ${sides} ${condition}`, [...left.fields, ...added], order), [
    left,
    right,
  ]);
}

/** Any query over named tables. Unless it sorts or merges rows, they keep the order that they had in the tables. */
export async function statement(database: Database, text: string, tables: Map<string, Relation>): Promise<Relation> {
  const body = text.replace(/[\s;]+$/, '');
  const parents = [...tables.values()];
  const over = (source: (table: Relation, i: number) => string, query: string): string => {
    const named = [...tables].map(([name, table], i) => `${quoteName(name)} as not materialized (${source(table, i)})`);
    return `${named.length > 0 ? `with ${named.join(', ')} ` : ''}select * from (${query}\n)`;
  };
  const plain = await bind(
    database,
    over((table) => table.query, body),
    parents,
  );
  if (tables.size === 0 || !(await needsRowNumbers(database, body))) return plain;

  // Where row numbers are out of reach of an appended ORDER BY, or change the columns, the query defines its own order.
  for (let sorted = parents.length; sorted > 0; sorted--) {
    const order = parents.slice(0, sorted).map((_, i) => `${ROW}${i}`);
    const source = (table: Relation, i: number): string => (i < sorted ? numbered(table.query, order[i]) : table.query);
    const ordered = over(source, `${body}\norder by ${order.join(', ')}`);
    const query = `select columns(c -> not starts_with(c, '${ROW}')) from (${ordered})`;
    const candidate = await bind(database, query, parents).catch(() => undefined);
    if (candidate && JSON.stringify(candidate.fields) === JSON.stringify(plain.fields)) return candidate;
  }
  return plain;
}
