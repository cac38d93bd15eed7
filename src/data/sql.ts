import { BraiseError } from '../base/errors.js';

/** Marks a DataFrame, so that the `sql` tag can tell it from a value. */
export const tableBrand = Symbol('table');

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** DuckDB reads every path as a glob. */
export function quotePath(path: string): string {
  return quoteText(path.replace(/[*?[]/g, '[$&]'));
}

/** A piece of SQL made by the `sql` tag. */
export class Sql {
  /** @internal */
  constructor(
    /** @internal SQL text, and the DataFrames that stand in it. */
    readonly parts: readonly (string | object)[],
  ) {}
}

/** SQL as plain text, or from the `sql` tag where it holds values or names that you did not write yourself. */
export type Expression = string | Sql;

export function partsOf(expression: Expression): readonly (string | object)[] {
  if (typeof expression === 'string') return [expression];
  if (expression instanceof Sql) return expression.parts;
  throw new TypeError(`Expected SQL, as a string or from the sql tag, but got ${typeof expression}.`);
}

function literal(value: unknown): readonly (string | object)[] {
  if (value instanceof Sql) return value.parts;
  if (value === null) return ['NULL'];
  if (typeof value === 'string') return [quoteText(value)];
  if (typeof value === 'boolean') return [String(value)];
  // The brackets keep a minus sign from joining one before it into a comment.
  if (typeof value === 'bigint' || (typeof value === 'number' && Number.isSafeInteger(value))) return [`(${value})`];
  if (typeof value === 'number') return [`('${value}'::DOUBLE)`];
  if (value instanceof Date) return [`(TIMESTAMP '${value.toISOString()}')`];
  if (Array.isArray(value)) return ['[', ...value.flatMap((item, i) => [i ? ', ' : '', ...literal(item)]), ']'];
  if (typeof value === 'object' && tableBrand in value) return [value];
  throw new BraiseError(
    `The sql tag cannot hold a value of type ${typeof value}. ` +
      'Pass text, a number, a boolean, a Date, null, an array, a DataFrame or sql.column(name).',
  );
}

/**
 * Builds SQL in which every `${value}` stays a value, whatever characters it holds. A DataFrame stands for its rows.
 *
 * @example
 * ```ts
 * import { openSession, sql } from 'braise';
 *
 * const session = openSession();
 * const shops = session.fromRows([{ 'home town': "L'Aquila" }, { 'home town': 'Rome' }]);
 * const town = "L'Aquila";
 * await shops.filter(sql`${sql.column('home town')} = ${town}`).show();
 * await session.sql(sql`select count(*) as shops from ${shops}`).show();
 * await session.close();
 * ```
 */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  return new Sql(strings.flatMap((text, i) => (i < values.length ? [text, ...literal(values[i])] : [text])));
}

/** Helpers for use inside the `sql` tag. */
// eslint-disable-next-line @typescript-eslint/no-namespace -- The compiler drops the comment of a member that is only assigned.
export namespace sql {
  /** A column's name, quoted, so that it stays a name whatever characters it holds. */
  export const column = (name: string): Sql => new Sql([quoteName(name)]);
}
