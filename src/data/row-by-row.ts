import { tokenize, type Token } from './sql-tokens.js';

const words = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));

const ACROSS_ROWS = words(
  `over qualify join group having order limit offset fetch distinct union intersect except sample tablesample
   pivot pivot_wider pivot_longer unpivot summarize describe show`,
);
const QUERY_STARTS = words('select from with table');
/** They run SQL, or read a table, that a string names. */
const INDIRECT_READS = words('query query_table');

/** DuckDB's aggregates, and its macros that call one. A test holds the list against `duckdb_functions()`. */
export const AGGREGATES = words(
  `any_value approx_count_distinct approx_quantile approx_top_k arbitrary arg_max arg_max_null arg_max_nulls_last
   arg_min arg_min_null arg_min_nulls_last argmax argmin array_agg avg bit_and bit_or bit_xor bitstring_agg bool_and
   bool_or corr count count_if count_star countif covar_pop covar_samp cume_dist dense_rank entropy favg fill first
   first_value fsum geomean geometric_mean group_concat histogram histogram_exact json_group_array json_group_object
   json_group_structure kahan_sum kurtosis kurtosis_pop lag last last_value lead list listagg mad max max_by mean median
   min min_by mode nth_value ntile percent_rank product quantile quantile_cont quantile_disc rank rank_dense regr_avgx
   regr_avgy regr_count regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy reservoir_quantile row_number sem
   skewness stddev stddev_pop stddev_samp string_agg sum sum_no_overflow sumkahan var_pop var_samp variance wavg
   weighted_avg`,
);

const isSymbol = (token: Token | undefined, text: string): boolean => token?.kind === 'symbol' && token.text === text;

function looksAcrossRows({ kind, text }: Token, i: number, tokens: Token[]): boolean {
  const isCall = (kind === 'word' || kind === 'name') && isSymbol(tokens[i + 1], '(');
  if (isCall && (AGGREGATES.has(text) || INDIRECT_READS.has(text))) return true;
  if (kind !== 'word') return false;
  const startsSubquery = QUERY_STARTS.has(text) && isSymbol(tokens[i - 1], '(');
  return startsSubquery || ACROSS_ROWS.has(text);
}

/**
 * Whether a query on `__THIS__` surely treats each row apart from the others. It goes by tokens, since DuckDB's parser
 * answers only asynchronously, and a model that is merely loaded must not load DuckDB.
 */
export function isRowByRow(query: string): boolean {
  const tokens = tokenize(query);
  if (!tokens || tokens.some(looksAcrossRows)) return false;
  // A string may name a table too. Before a dot, the name only says whose column follows.
  const reads = tokens.filter(({ text }, i) => text === '__this__' && !isSymbol(tokens[i + 1], '.'));
  return reads.length <= 1;
}
