// The verb behind `select` and `withColumn`. A loop may call it hundreds of times, so no call's cost grows with the chain.
import { isDeepStrictEqual } from 'node:util';
import type { Database } from './database.js';
import { findField, foldName, namesOf, type Field } from './field.js';
import { MAY_REORDER, ROW, inOrder, noRows, numbered } from './queries.js';
import { sameNames, withSameRows, type Relation } from './relation.js';
import { tokenize } from './sql-tokens.js';
import { quoteName } from './sql.js';

/** A column of the parent, or SQL. */
type Item = Field | string;

export const MAY_MULTIPLY = /\b(unnest|unlist|generate_subscripts|regexp_split_to_table)\b/i;
/** Ways to read columns without naming them. A false match costs only time. */
const MAY_READ_UNNAMED = /\b(columns|unnest|unlist|select|from|unnamed_subquery\d*)\b|#|[(,.]\s*\*/i;
/** Reads a column by its position, or the whole row. */
const READS_BY_PLACE = /#\s*\d|\bunnamed_subquery|\.\s*\*/i;
const WINDOW = /\bover\s*\([^()]*\)/gi;

/** Gives a test for whether the code may name a column. */
function mentionsIn(code: string): (name: string) => boolean {
  const text = foldName(code);
  const words = new Set(text.split(/\W+/));
  return (name) => {
    const word = foldName(quoteName(name).slice(1, -1));
    return /^\w+$/.test(word) ? words.has(word) : text.includes(word);
  };
}

function hasWindow(code: string): boolean {
  return tokenize(code)?.some(({ kind, text }) => kind === 'word' && text === 'over') ?? false;
}

/** The window that all of the code's calls share, if nothing else in it may reorder rows. */
function soleWindow(code: string): string | undefined {
  const windows = new Set(code.match(WINDOW));
  return windows.size === 1 && !MAY_REORDER.test(code.replace(WINDOW, '')) ? [...windows][0] : undefined;
}

function listOf(items: Item[], computed?: Map<string, string>): string[] {
  return items.map((item) =>
    typeof item === 'string' ? `${item}\n` : (computed?.get(item.name) ?? quoteName(item.name)),
  );
}

function describe(database: Database, fields: Field[], items: Item[]): Promise<Field[]> {
  return database.describe(`select ${listOf(items).join(', ')} from (${noRows(fields)})`);
}

/** The field of one expression among copied columns, bound against those alone that it names. Undefined if in doubt. */
async function bindAlone(database: Database, parent: Relation, copied: Field[], expression: string) {
  if (copied.length === 0 || MAY_READ_UNNAMED.test(expression)) return undefined;
  const mentions = mentionsIn(expression);
  const needed = parent.fields.filter(({ name }) => name === copied[0].name || mentions(name));
  // The copied column makes an aggregate fail, as it would among all. An error is better told of the whole table.
  const bound = await describe(database, needed, [copied[0], expression]).catch(() => []);
  const isOwn = bound.length === 2 && mentions(bound[1].name) && !findField(copied, bound[1].name);
  return isOwn && new Set(copied).size === copied.length ? bound[1] : undefined;
}

async function bindItems(database: Database, parent: Relation, items: Item[]): Promise<Field[]> {
  const copied = items.filter((item) => typeof item !== 'string');
  const expressions = items.filter((item) => typeof item === 'string');
  const alone = expressions.length === 1 && (await bindAlone(database, parent, copied, expressions[0]));
  if (alone) return items.map((item) => (typeof item === 'string' ? alone : item));
  return (await describe(database, parent.fields, items)).map((field) => findField(copied, field.name) ?? field);
}

/** A column that is computed from JavaScript's numbers alone is as little typed as they are. */
function withUntyped(fields: Field[], parent: Relation, expressions: string): Field[] {
  if (!parent.fields.some(({ isUntyped }) => isUntyped)) return fields;
  const copied = new Set(parent.fields);
  const words = tokenize(expressions)?.map(({ text }) => text) ?? [];
  // The name after "as" is that of the result.
  const read = parent.fields.filter(({ name }) =>
    words.some((word, i) => word === name.toLowerCase() && words[i - 1] !== 'as'),
  );
  if (read.length === 0 || !read.every(({ isUntyped }) => isUntyped) || words.includes('double')) return fields;
  return fields.map((field) => (copied.has(field) || field.type !== 'DOUBLE' ? field : { ...field, isUntyped: true }));
}

/** Whether the items mean the same in the SELECT that made the `computed` columns as they do above it. */
function maySelectBeside(computed: Map<string, string>, items: Item[]): boolean {
  // Of several, one may name another, and would find a column that the earlier SELECT left out.
  const [expression, ...others] = items.filter((item) => typeof item === 'string');
  if (others.length > 0 || READS_BY_PLACE.test(expression)) return false;
  const names = [...computed.keys()];
  // One of those may build on another, so all must stay, in their order.
  const kept = namesOf(items.filter((item) => typeof item !== 'string')).filter((name) => computed.has(name));
  return isDeepStrictEqual(kept, names) && !names.some(mentionsIn(expression));
}

export async function project(database: Database, parent: Relation, items: Item[]): Promise<Relation> {
  const copied = items.filter((item) => typeof item !== 'string');
  const expressions = items.filter((item) => typeof item === 'string').join('\n');
  const fields = withUntyped(await bindItems(database, parent, items), parent, expressions);
  const reorders = MAY_REORDER.test(expressions) && (copied.length > 0 || hasWindow(expressions));
  const queryOf = (selection: string[], source: string, isReordered: boolean): string =>
    isReordered
      ? inOrder(`select ${selection.join(', ')}, ${ROW} from (${numbered(source)})`, fields)
      : `select ${selection.join(', ')} from (${source})`;
  const query = queryOf(listOf(items), parent.query, reorders);
  // Without a copied column the expressions may be aggregates.
  if (copied.length === 0 || MAY_MULTIPLY.test(expressions)) return { query, fields };
  const relation = withSameRows(parent, query, fields, sameNames(copied));
  const window = reorders ? soleWindow(expressions) : undefined;
  if ((reorders && !window) || fields.length !== items.length || /\bcolumns\b/i.test(expressions)) return relation;

  // Expressions that do not build on one another share one SELECT, or a loop of withColumn would nest too deep. Two
  // different windows do not, since one would break ties in the order that the other left.
  const earlier = parent.projection;
  const joins = earlier && earlier.window === window && maySelectBeside(earlier.computed, items);
  const source = joins ? earlier.source : parent.query;
  const selection = listOf(items, joins ? earlier.computed : undefined);
  const computed = new Map(
    fields.flatMap(({ name }, i) => (selection[i] === quoteName(name) ? [] : [[name, selection[i]]])),
  );
  return { ...relation, query: queryOf(selection, source, reorders), projection: { source, computed, window } };
}
