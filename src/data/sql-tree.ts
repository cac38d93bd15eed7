// Judges SQL by the tree that DuckDB's own parser makes of it.
import { quoteText } from './sql.js';

/** What judging needs of a database. */
export interface SqlRunner {
  textRows(query: string): Promise<(string | null)[][]>;
}

/** A query, table, modifier or expression, as `json_serialize_sql` writes it. Only an expression has a `class`. */
export interface SqlNode {
  type: string;
  class?: string;
  /** Where it stands in the text; 2^64 - 1 for a node that no word stands for. */
  query_location?: number;
  orders?: unknown[];
  function_name?: string;
  is_operator?: boolean;
  children?: unknown[];
  column_names?: string[];
  columns?: boolean;
  function?: SqlNode;
  value?: unknown;
  schema_name?: string;
  table_name?: string;
  ref_type?: string;
  setop_type?: string;
  setop_all?: boolean;
  aggregate_handling?: string;
  group_sets?: unknown[];
  cte_map?: object;
  sample?: object;
}

/** Undefined for text that is not a query. */
export async function treeOf(database: SqlRunner, query: string): Promise<object[] | undefined> {
  const [[json]] = await database.textRows(
    `select json_serialize_sql(${quoteText(query)}, skip_null := true, skip_empty := true)::VARCHAR`,
  );
  return json === null ? undefined : (JSON.parse(json) as { statements?: object[] }).statements;
}

/** Every node of a query's tree. Undefined for text that is not a query. */
export async function parse(database: SqlRunner, query: string): Promise<SqlNode[] | undefined> {
  const statements = await treeOf(database, query);
  return statements && nodesIn(statements);
}

function nodesIn(tree: unknown): SqlNode[] {
  const nodes: SqlNode[] = [];
  const waiting = [tree];
  while (waiting.length > 0) {
    const value = waiting.pop();
    if (typeof value !== 'object' || value === null) continue;
    if ('type' in value && typeof value.type === 'string') nodes.push(value as SqlNode);
    // A cast's type has a `type` too, but is no node.
    for (const [key, inner] of Object.entries(value)) if (key !== 'cast_type') waiting.push(inner);
  }
  return nodes;
}

export function calls({ function_name: name }: SqlNode, functions: ReadonlySet<string>): boolean {
  return name !== undefined && functions.has(name);
}

export function groupsOrSamples(node: SqlNode): boolean {
  return Boolean(node.group_sets ?? node.sample) || node.aggregate_handling === 'FORCE_AGGREGATES';
}

/** What the queries call that Braise itself writes to read files and checkpoints. */
const SCAN_FUNCTIONS = new Set(
  `read_parquet read_csv read_json nullif try_strptime strlen trim lower translate regexp_full_match regexp_replace
   list_contains list_transform list_value struct_pack error`.split(/\s+/),
);
const SCAN_EXPRESSIONS = new Set(
  'COLUMN_REF STAR CONSTANT CAST CASE COMPARISON BETWEEN CONJUNCTION OPERATOR LAMBDA'.split(' '),
);
const SCAN_CLAUSES = new Set('SELECT_NODE SUBQUERY BASE_TABLE TABLE_FUNCTION EMPTY LIMIT_MODIFIER'.split(' '));

function isPartOfScan(node: SqlNode): boolean {
  if (groupsOrSamples(node) || node.cte_map) return false;
  if (node.class === 'FUNCTION') return Boolean(node.is_operator) || calls(node, SCAN_FUNCTIONS);
  // A long IN list becomes a join.
  if (node.class) return SCAN_EXPRESSIONS.has(node.class) && !node.type.endsWith('_IN');
  // Every call has one, mostly empty.
  if (node.type === 'ORDER_MODIFIER') return !node.orders;
  if (node.type === 'JOIN') return node.ref_type === 'POSITIONAL';
  if (node.type === 'SET_OPERATION_NODE') return node.setop_type === 'UNION' && Boolean(node.setop_all);
  return SCAN_CLAUSES.has(node.type);
}

/** False for a query that plainly only scans, and so need not be planned to find out. */
export async function mayDependOnThreads(database: SqlRunner, query: string): Promise<boolean> {
  return !(await parse(database, query))?.every(isPartOfScan);
}

function reorders(node: SqlNode): boolean {
  // After a comma there is mostly an unnest, whose items a sort by row would shuffle.
  if (node.type === 'JOIN') return Number.isSafeInteger(node.query_location);
  return node.class === 'WINDOW' || groupsOrSamples(node);
}

/** Whether one more column in a table would change what the node gives. */
function takesAllColumns({ type, columns }: SqlNode): boolean {
  return type === 'STAR' ? Boolean(columns) : ['DISTINCT_MODIFIER', 'SET_OPERATION_NODE', 'PIVOT'].includes(type);
}

/** Whether a query may lose the order of its tables' rows, and numbering them to restore it would do no harm. */
export async function needsRowNumbers(database: SqlRunner, query: string): Promise<boolean> {
  const nodes = await parse(database, query);
  if (!nodes || nodes.some(takesAllColumns)) return false;
  return nodes.some(reorders) || nodes.filter(({ type }) => type === 'SELECT_NODE').length > 1;
}

/** They are written without brackets, so the parser takes them for columns. */
const CLOCK_WORDS = new Set(['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp']);
/** They read the clock, though DuckDB lists them as consistent. */
const CLOCK_FUNCTIONS = new Set(['current_localtime', 'current_localtimestamp']);
/** Table functions that give only what their arguments say. */
const GENERATORS = new Set(['range', 'generate_series', 'unnest', 'repeat', 'json_each', 'json_tree']);

function isClock({ type, column_names: names = [], function_name: name = '', children = [] }: SqlNode): boolean {
  if (type === 'COLUMN_REF') return names.length === 1 && CLOCK_WORDS.has(names[0].toLowerCase());
  // With one argument, age counts up to today.
  return CLOCK_FUNCTIONS.has(name) || (name === 'age' && children.length < 2);
}

function readsFile({ type, function: call, schema_name: schema, table_name: table = '' }: SqlNode): boolean {
  if (type === 'TABLE_FUNCTION') return !GENERATORS.has(call?.function_name ?? '');
  // DuckDB takes a table's name for a file if it has an extension. Without quotes, the part before the dot is a schema.
  return type === 'BASE_TABLE' && (schema !== undefined || table.includes('.'));
}

function readsClockOrTable(node: SqlNode): boolean {
  return node.type === 'BASE_TABLE' || node.type === 'SHOW_REF' || readsFile(node) || isClock(node);
}

const TABLE_HINT = /\b(from|table|\w*pivot\w*|summarize|desc|describe|show)\b/i;

/** The paths and globs that a reader is given as plain text. Its other texts, such as a delimiter, are among them. */
function textsIn(reader: SqlNode): string[] {
  if (reader.type === 'BASE_TABLE') return [[reader.schema_name, reader.table_name].filter(Boolean).join('.')];
  const constants = nodesIn(reader.function).filter((node) => node.class === 'CONSTANT');
  return constants.map(({ value }) => (value as { value?: unknown }).value).filter((text) => typeof text === 'string');
}

/**
 * If a query, an expression or a sort key reads a file itself, gives the texts that may name it. Text that does not parse
 * may read any.
 */
export async function filesRead(database: SqlRunner, code: string): Promise<string[] | undefined> {
  if (!TABLE_HINT.test(code)) return undefined;
  for (const start of ['', 'select ', 'select 1 order by ']) {
    const readers = (await parse(database, start + code))?.filter(readsFile);
    if (readers) return readers.length > 0 ? readers.flatMap(textsIn) : undefined;
  }
  return [];
}

async function mayVary(database: SqlRunner, expression: string, judged: Set<string>): Promise<boolean> {
  const nodes = await parse(database, `select (${expression}\n)`);
  if (!nodes || nodes.some(readsClockOrTable)) return true;
  const called = new Set(nodes.flatMap((node) => node.function_name ?? []).filter((name) => !judged.has(name)));
  if (called.size === 0) return false;
  for (const name of called) judged.add(name);
  const functions = await database.textRows(
    `select distinct stability, macro_definition from duckdb_functions()
     where function_type in ('scalar', 'macro') and function_name in (${[...called].map(quoteText).join(', ')})`,
  );
  for (const [stability, macro] of functions) {
    if (macro ? await mayVary(database, macro, judged) : stability !== 'CONSISTENT') return true;
  }
  return false;
}

const CLOCK_HINT = /now|today|current_|localtime|transaction_timestamp|\bage\b/i;
const CLOCK_CALLS = new Set([
  'now',
  'today',
  'current_date',
  'get_current_time',
  'get_current_timestamp',
  'transaction_timestamp',
]);

export const asksForTime = (node: SqlNode): boolean => isClock(node) || CLOCK_CALLS.has(node.function_name ?? '');

/** Whether a whole query asks for the time of day or the date. */
export async function readsClock(database: SqlRunner, query: string): Promise<boolean> {
  const nodes = CLOCK_HINT.test(query) ? await parse(database, query) : [];
  return (nodes ?? []).some(asksForTime);
}

/**
 * Whether an expression may give another value for the same row next time: it calls `now()`, `current_date`, `random()`
 * or the like, or reads a file or table in a subquery. Text that does not parse counts as volatile.
 */
export async function isVolatile(database: SqlRunner, condition: string): Promise<boolean> {
  // DuckDB lists error() as volatile only so that it is not called ahead of time.
  return mayVary(database, condition, new Set(['error']));
}
