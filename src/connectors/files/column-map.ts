import { quoteName } from '../../data/sql.js';
import type { TextType } from './text-types.js';

/** Beyond this many columns, planning an expression for each costs more than passing their values through a list. */
const WIDE = 200;

/**
 * A query with `expression` in the place of each column that has a type, and the other columns as they are. In a wide
 * table, the columns of one type share one expression.
 */
export function mapByType(
  query: string,
  columns: { name: string; type?: TextType }[],
  expression: (type: TextType, column: string) => string,
): string {
  const lists = new Map<TextType, string[]>();
  const selection = columns.map(({ name, type }) => {
    const column = quoteName(name);
    if (!type) return column;
    if (columns.length <= WIDE) return `${expression(type, column)} as ${column}`;
    const list = lists.get(type) ?? [];
    lists.set(type, list);
    list.push(column);
    return `__braise_list${[...lists.keys()].indexOf(type)}[${list.length}] as ${column}`;
  });
  if (lists.size === 0) return `select ${selection.join(', ')} from (${query})`;
  const mapped = [...lists].map(
    ([type, names], i) =>
      `list_transform([${names.join(', ')}], lambda __braise_text: ${expression(type, '__braise_text')}) as __braise_list${i}`,
  );
  const kept = columns.filter(({ type }) => !type).map(({ name }) => quoteName(name));
  return `select ${selection.join(', ')} from (select ${[...kept, ...mapped].join(', ')} from (${query}))`;
}
