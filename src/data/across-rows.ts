// Whether a query lets one row of a table bear on what it gives for another. Other tables may be joined and summed freely.
import { AGGREGATES } from './row-by-row.js';
import { asksForTime, calls, groupsOrSamples, parse, treeOf, type SqlNode, type SqlRunner } from './sql-tree.js';

interface TreeNode extends Omit<SqlNode, 'cte_map'> {
  alias?: string;
  table_name?: string;
  value?: unknown;
  cte_map?: { map?: { key: string; value: object }[] };
  from_table?: TreeNode;
}

/** Where a part of a query gets its rows: from other tables, from one that may be made from the input, or from the input. */
const ELSEWHERE = 0;
const DERIVED = 1;
const INPUT = 2;

export interface Subject {
  /** The Parquet file that holds the input. */
  file: string;
  /** Whether the database's own tables may have been made from the input. */
  hasDerived: boolean;
}

/** What a clause or an expression does with all the rows that its SELECT reads. */
function workOnAllRows(node: Omit<SqlNode, 'cte_map'> & { alias?: string }): string | undefined {
  // Braise numbers rows to keep their order.
  if (node.class === 'WINDOW')
    return node.alias?.startsWith('__braise_row') ? undefined : `the window function ${node.function_name}`;
  if (node.class === 'FUNCTION' && calls(node, AGGREGATES)) return `the aggregate ${node.function_name}`;
  if (groupsOrSamples(node)) return node.sample ? 'a sample' : 'GROUP BY';
  if (node.type === 'DISTINCT_MODIFIER') return 'DISTINCT';
  return ['LIMIT_MODIFIER', 'LIMIT_PERCENT_MODIFIER'].includes(node.type) ? 'LIMIT' : undefined;
}

const partsOf = (node: object): TreeNode[] =>
  Object.entries(node).flatMap(([key, part]) =>
    typeof part === 'object' && part !== null && key !== 'cte_map' && key !== 'cast_type' ? [part as TreeNode] : [],
  );

class Judge {
  reason?: string;

  constructor(private readonly subject: Subject) {}

  /** `around` is where the nearest SELECT gets its rows, and `named` the same for each common table expression. */
  sourceOf(node: TreeNode, around: number, outer: Map<string, number>): number {
    const named = node.cte_map?.map ? new Map(outer) : outer;
    for (const { key, value } of node.cte_map?.map ?? [])
      named.set(key.toLowerCase(), this.sourceOf(value as TreeNode, ELSEWHERE, named));
    if (node.value === this.subject.file) return INPUT;
    if (node.type === 'BASE_TABLE' && node.table_name !== undefined)
      return named.get(node.table_name.toLowerCase()) ?? (this.subject.hasDerived ? DERIVED : ELSEWHERE);

    const from = node.from_table ? this.sourceOf(node.from_table, ELSEWHERE, named) : undefined;
    const rowSource = from ?? around;
    if (rowSource !== ELSEWHERE) this.reason ??= workOnAllRows(node);
    const sources = partsOf(node).flatMap((part) =>
      part === node.from_table ? [] : this.sourceOf(part, rowSource, named),
    );
    const source = sources.reduce((most, each) => Math.max(most, each), from ?? ELSEWHERE);
    if (source === INPUT) this.reason ??= this.mixing(node, sources);
    return source;
  }

  /** How a node that reads the input brings its rows together. */
  private mixing({ class: kind, type, ref_type, setop_type, setop_all, sample }: TreeNode, sources: number[]) {
    if (kind === 'SUBQUERY') return 'a subquery on its own rows';
    if (type === 'PIVOT') return 'PIVOT';
    if (sample) return 'a sample';
    if (type === 'SET_OPERATION_NODE' && !(setop_type?.startsWith('UNION') && setop_all)) return setop_type;
    if (type !== 'JOIN') return undefined;
    if (sources.filter((source) => source === INPUT).length > 1) return 'a join with its own rows';
    return ref_type === 'POSITIONAL' && !sources.includes(DERIVED) ? 'a positional join' : undefined;
  }
}

/** What makes the query look across the input's rows, such as "the window function lag". Undefined if nothing does. */
export async function lookAcrossRows(
  database: SqlRunner,
  query: string,
  subject: Subject,
): Promise<string | undefined> {
  const statements = await treeOf(database, query);
  if (!statements) return 'SQL that Braise cannot follow';
  const judge = new Judge(subject);
  for (const statement of statements) judge.sourceOf(statement as TreeNode, ELSEWHERE, new Map());
  return judge.reason;
}

const RANDOM_CALLS = /^(random|setseed|nextval|currval|gen_random_uuid|uuid|uuidv\d)$/;
const ROW_WISE_CLAUSES = new Set(['SELECT_NODE', 'SUBQUERY', 'TABLE_FUNCTION']);

function staysInRow(node: SqlNode): boolean {
  if (workOnAllRows(node) || node.cte_map || asksForTime(node) || RANDOM_CALLS.test(node.function_name ?? ''))
    return false;
  if (node.class) return node.class !== 'WINDOW' && node.class !== 'SUBQUERY';
  return node.type === 'ORDER_MODIFIER' ? !node.orders : ROW_WISE_CLAUSES.has(node.type);
}

/**
 * Whether a query may be run on each piece of its table, and the results be cached. That asks more than `lookAcrossRows`
 * does: it must also read one table alone, keep the order of the rows, and use neither the clock nor chance.
 */
export async function worksOnPieces(database: SqlRunner, query: string): Promise<boolean> {
  const nodes = await parse(database, query);
  return (
    nodes !== undefined && nodes.every(staysInRow) && nodes.filter(({ type }) => type === 'TABLE_FUNCTION').length === 1
  );
}
