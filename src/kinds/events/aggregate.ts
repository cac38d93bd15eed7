// A user's SQL aggregate, such as the label, made ready to be applied to any window of an entity's events.
import { isDeepStrictEqual } from 'node:util';
import { BraiseError, messageOf } from '../../base/errors.js';
import { didYouMean, listNames } from '../../base/text.js';
import { AS_OF } from '../../config/event-settings.js';
import type { Database } from '../../data/database.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName, type Field } from '../../data/field.js';
import { isVolatile, type SqlNode } from '../../data/sql-tree.js';
import { quoteText } from '../../data/sql.js';
import { CUT_OFF, TIME, isAdded } from './columns.js';
import { queryOf } from './log.js';

/** In an aggregate's SQL, these stand for whether an event is in the window, and for the window's cut-off. */
const IN_WINDOW = '__braise_in_window';
const WINDOW_CUT_OFF = '__braise_window_cut_off';

/** SQL gives null for these over no rows. But whoever bought nothing has spent 0, and must not drop out of the cases. */
const OF_NO_EVENTS: Record<string, string | undefined> = {
  sum: '0',
  fsum: '0',
  count_if: '0',
  countif: '0',
  bool_or: 'false',
};

export const LABEL_EXAMPLES =
  'Labels are like count(*) = 0 for who stops, sum(amount) for how much, or count(*) >= 3 for who comes often';

export interface Aggregate {
  sql: string;
  /** The type of its value. */
  type: string;
  /** The log's columns that it names. */
  reads: string[];
}

type Node = SqlNode & { filter?: unknown; alias?: string };
interface Tree {
  statements?: { node: { select_list?: Node[] } }[];
  error_message?: string;
}

/** A tree's numbers travel as text, since JavaScript would round the large ones. */
const numbersAsText = (json: string): string =>
  json.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, number?: string) =>
    number ? `{"number":"${number}"}` : token,
  );
const textAsNumbers = (json: string): string => json.replace(/\{"number":"([^"]+)"\}/g, '$1');

async function treeOf(database: Database, expression: string): Promise<Tree> {
  const [[json]] = await database.textRows(`select json_serialize_sql(${quoteText(`select ${expression}`)})::VARCHAR`);
  return JSON.parse(numbersAsText(json ?? '{}')) as Tree;
}

async function parseExpression(database: Database, expression: string): Promise<Node> {
  const { statements, error_message: error } = await treeOf(database, expression);
  if (!statements) throw new BraiseError(`It is not SQL: ${error}.`);
  const { select_list: [node, ...others] = [], ...clauses } = statements[0].node;
  const { select_list: _, ...noClauses } = (await treeOf(database, '1')).statements?.[0].node ?? {};
  if (statements.length > 1 || others.length > 0 || !isDeepStrictEqual(clauses, noClauses))
    throw new BraiseError('It must be one expression. To count only some events, write count(*) filter (CONDITION).');
  return { ...node, alias: '' };
}

async function sqlOf(database: Database, node: unknown): Promise<string> {
  const tree = await treeOf(database, '1');
  const statements = tree.statements?.map((each) => ({ ...each, node: { ...each.node, select_list: [node] } }));
  const json = quoteText(textAsNumbers(JSON.stringify({ ...tree, statements })));
  const [[select]] = await database.textRows(`select json_deserialize_sql(${json}::JSON)`);
  return (select ?? '').replace(/^SELECT /, '');
}

/** Copies a tree from its leaves up, with each expression changed. */
async function mapExpressions(value: unknown, change: (node: Node) => Promise<unknown>): Promise<unknown> {
  if (Array.isArray(value)) return Promise.all(value.map((item) => mapExpressions(item, change)));
  if (typeof value !== 'object' || value === null) return value;
  const copy: Record<string, unknown> = {};
  for (const [key, inner] of Object.entries(value)) copy[key] = await mapExpressions(inner, change);
  return 'class' in copy ? change(copy as unknown as Node) : copy;
}

async function aggregateNames(database: Database): Promise<Set<string | null>> {
  const rows = await database.textRows(
    "select function_name from duckdb_functions() where function_type = 'aggregate'",
  );
  return new Set(rows.flat());
}

async function rewrite(database: Database, given: string, fields: Field[]): Promise<Omit<Aggregate, 'type'>> {
  const nodeOf = (expression: string): Promise<Node> => parseExpression(database, expression);
  const tree = await nodeOf(given);
  const aggregates = await aggregateNames(database);
  const reads = new Set<string>();
  let hasAggregate = false;

  const restrict = async (call: Node): Promise<Node> => {
    hasAggregate = true;
    const inWindow = await nodeOf(IN_WINDOW);
    const filter = call.filter ? { ...(await nodeOf('a and b')), children: [inWindow, call.filter] } : inWindow;
    const restricted = { ...call, filter };
    const fallback = OF_NO_EVENTS[call.function_name ?? ''];
    return fallback
      ? { ...(await nodeOf('coalesce(a, b)')), children: [restricted, await nodeOf(fallback)] }
      : restricted;
  };
  const rewritten = await mapExpressions(tree, async (node) => {
    if (node.class === 'SUBQUERY' || node.class === 'WINDOW')
      throw new BraiseError("It has a subquery or a window, which could read more than one entity's events.");
    if (node.class === 'FUNCTION' && aggregates.has(node.function_name ?? '')) return restrict(node);
    const [name] = node.column_names ?? [];
    const field = name && findField(fields, name);
    if (field) reads.add(field.name);
    return !field && isSameName(AS_OF, name) ? nodeOf(WINDOW_CUT_OFF) : node;
  });
  if (!hasAggregate) throw new BraiseError('It has no aggregate.');
  const sql = await sqlOf(database, rewritten);
  if (await isVolatile(database, sql))
    throw new BraiseError(`It depends on the clock or on chance. For the cut-off, write ${AS_OF}.`);
  return { sql, reads: [...reads] };
}

/** SQL for the aggregate over the events for which `condition` holds. */
export function overWindow(
  { sql }: Pick<Aggregate, 'sql'>,
  condition = `${TIME} is not null`,
  cutOff = CUT_OFF,
): string {
  return `(${sql.replaceAll(WINDOW_CUT_OFF, `(${cutOff})`).replaceAll(IN_WINDOW, `(${condition})`)})`;
}

/** `timeType` is that of the cut-offs. `who` names the aggregate in an error, and `remedy` ends it. */
export async function readAggregate(
  given: string,
  log: DataFrame,
  timeType: string,
  { who, remedy }: { who: string; remedy: string },
): Promise<Aggregate> {
  const { database } = log.session;
  const events = `select *, ${TIME}::${timeType} as ${CUT_OFF} from (${await queryOf(log)})`;
  try {
    const rewritten = await rewrite(database, given, await database.describe(events));
    const [{ type }] = await database.describe(`select ${overWindow(rewritten)} from (${events}) group by ${CUT_OFF}`);
    return { ...rewritten, type };
  } catch (error) {
    if (!(error instanceof BraiseError)) throw error;
    const [line] = messageOf(error).split('\n');
    const [, unknown] = /Referenced column "(.*)" (was )?not found/.exec(line) ?? [];
    const columns = (await log.columns()).filter((name) => !isAdded(name));
    const cause = unknown
      ? `The log has no column "${unknown}".${didYouMean(unknown, columns) || ` It has ${listNames(columns, 12)}.`}`
      : line.replace(/[.!]?$/, '.');
    throw new BraiseError(`${who} "${given}" is no aggregate of an entity's events. ${cause} ${remedy}.`);
  }
}
