import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isRowByRow } from '../../../src/data/row-by-row.js';
import { isVolatile, mayDependOnThreads, filesRead, needsRowNumbers } from '../../../src/data/sql-tree.js';
import { quoteText } from '../../../src/data/sql.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const { database } = session;
const treeOf = async (query: string) =>
  (await database.textRows(`select json_serialize_sql(${quoteText(query)})::varchar`))[0][0];

/** Select items whose comments, strings and names hold quotes, comment marks and keywords. */
const DECOYS = [
  "1 /* the store's mean */",
  '1 /* a " /* nested \' */ over */',
  "1 -- it's over\n",
  '1 -- "\r',
  "'--'",
  "'/*'",
  "'*/ sum(x) over ()'",
  "'it''s \"'",
  "'\\'",
  "E'\\' over'",
  "e'a' -- more\n 'b\\' join'",
  "$$ it's over $$",
  '$a$ $$ $A$ " limit $a$',
  '1 as "it\'s ""over"""',
  '1 as a$b$',
  '1 as "select"',
  '1 as éover',
];

describe('isRowByRow', () => {
  test.each([
    'select *, x * 2 as y from __THIS__ where x in (1, 2);',
    'from __this__ select __THIS__.x, count, list_sum([x]), extract(year from day)',
    'select x::timestamp with time zone from "__THIS__"',
    'select unnest(words) from __THIS__ -- not __THIS__ again',
  ])('yes: %s', (query) => expect(isRowByRow(query)).toBe(true));

  test.each([
    "select *, /* the store's mean */ avg(x) over () as m, 'a' as k from __THIS__",
    'select sum(x) from __THIS__',
    'select "SUM" /**/ (x) from __THIS__',
    'select x.geomean() from __THIS__',
    'select 1 from __THIS__ having true',
    'select distinct x from __THIS__',
    'from __THIS__ fetch first 3 rows only',
    'from __THIS__ where x > 1e5limit 3',
    'from __THIS__\u200blimit\u00a03',
    'from __THIS__ using sample 3',
    'from __THIS__ a, "__THIS__" b',
    "from __THIS__ a, '__THIS__' b",
    "from __THIS__, query('select max(x) from __THIS__')",
    'with t as (from __THIS__) from t a, t b',
    'summarize __THIS__',
    "select 'never closed from __THIS__",
    'from __THIS__ /* never closed',
  ])('no: %s', (query) => expect(isRowByRow(query)).toBe(false));

  test('it knows every aggregate of DuckDB, and every macro that calls one', async () => {
    const rows = await database.textRows(
      `with aggregates as (select function_name from duckdb_functions() where function_type = 'aggregate')
       from aggregates union select m.function_name from duckdb_functions() m, aggregates a
       where function_type = 'macro' and regexp_matches(macro_definition, '\\b' || a.function_name || '"?\\(')
         and macro_definition not like '%SELECT%'`,
    );
    expect(rows.length).toBeGreaterThan(80);
    expect(rows.filter(([name]) => isRowByRow(`select ${name}(x) from __THIS__`))).toEqual([]);
  });

  test("whatever stands around a window, it agrees with DuckDB's parser", async () => {
    const items = fc.array(fc.constantFrom(...DECOYS, 'avg(x) over ()'), { minLength: 1, maxLength: 8 });
    await fc.assert(
      fc.asyncProperty(items, async (list) => {
        const query = `select ${list.join(', ')} from __THIS__`;
        const tree = await treeOf(query);
        expect(tree).toContain('"error":false');
        expect(isRowByRow(query)).toBe(!tree.includes('"class":"WINDOW"'));
        expect(await mayDependOnThreads(database, query)).toBe(!isRowByRow(query));
      }),
      { numRuns: 300 },
    );
  });
});

describe('mayDependOnThreads', () => {
  test.each([
    "select c0 as a, c1::decimal(9, 2), c2::struct(a int[]) from read_parquet(['a', 'b']) where c0 > 1 limit 5",
    "select nullif(trim(c0), '') from read_csv('a', columns = {c0: 'VARCHAR'}) where coalesce(c0, c1) is not null",
    'select * from (from a union all from b) positional join (from c)',
  ])('no: %s', async (query) => expect(await mayDependOnThreads(database, query)).toBe(false));

  test.each([
    'select "sum"(x) from t',
    'from a, b where a.x = b.x',
    'select x from t group by all',
    'select x from t group by x',
    'select distinct x from t',
    'from t order by x',
    'from t tablesample 3',
    'from t using sample 3',
    'from a union from b',
    'from t where x in (1, 2)',
    'select (from u) from t',
    'with u as (from t) from u',
    'not a query',
  ])('yes: %s', async (query) => expect(await mayDependOnThreads(database, query)).toBe(true));
});

describe('the order of rows', () => {
  const t = session.sql('select i as id, (i * 7) % 5 as g from range(50) t(i)');

  test.each([...DECOYS, "'union'", '1 /* distinct columns */', 'id is distinct from g'])(
    'survives a window beside %j',
    async (decoy) => {
      const query = `select id, ${decoy}, sum(id) over (partition by g order by id desc) as s, 'a' as k from t`;
      expect((await session.sql(query, { t }).collect()).map(({ id }) => id)).toEqual([...Array(50).keys()]);
    },
  );

  test.each([
    ['from t join t u using (id)', true],
    ['from t cross join u', true],
    ['from t where id in (from u)', true],
    ['from t, unnest(list)', false],
    ['select columns(*), sum(id) over () from t', false],
    ["select 'over' from t", false],
  ])('%s is sorted by row number: %s', async (query, sorted) => {
    expect(await needsRowNumbers(database, query)).toBe(sorted);
  });

  test('a query that merges rows still does', async () => {
    const twice = t.select('g');
    expect(await session.sql('from (select distinct * from twice)', { twice }).count()).toBe(5);
  });

  test('an aggregate may say "over" in a string', async () => {
    expect(await t.select("count(*) filter (g::varchar <> 'over') as n").collect()).toEqual([{ n: 50 }]);
  });
});

describe('isVolatile', () => {
  test.each([
    'day > now() - interval 1 day',
    'day = CURRENT_DATE',
    'seen < current_timestamp',
    'seen < localtimestamp',
    'seen < current_localtimestamp()',
    'day = today()',
    'seen > ago(interval 1 day)',
    'age(seen) < interval 1 day',
    "/* it's */ \"RANDOM\"() < 0.5 and k = 'a'",
    'main.uuid() is not null',
    'list_filter(l, y -> y > random()) = []',
    'id in (select id from wanted)',
    "id in (from 'ids.csv')",
    "exists (from read_parquet('ids.parquet'))",
    'id in (select i from range((random() * 9)::int) t(i))',
  ])('yes: %s', async (condition) => {
    expect(await treeOf(`select ${condition}`)).toContain('"error":false');
    expect(await isVolatile(database, condition)).toBe(true);
  });

  test('text that does not parse counts as volatile', async () => expect(await isVolatile(database, 'x >')).toBe(true));

  test.each([
    'x > 1',
    "note = 'now() from t' -- random()",
    'now > 1 and t.current_date is null /* current_date */',
    "day > date '2026-01-01' - interval 1 day and lower(k) like 'a%'",
    'age(finish, start) < interval 1 day',
    "nullif(split_part(k, ',', 1), '') is null and list_sum(l) > 1",
    "case when x < 0 then error('negative') else true end",
    'id in (select i from range(9) t(i)) or id in (values (1), (2))',
  ])('no: %s', async (condition) => expect(await isVolatile(database, condition)).toBe(false));
});

describe('filesRead', () => {
  test.each([
    "select * from read_parquet('a.parquet')",
    "x * (select rate from 'rate.csv') as y",
    '(from rate.csv) desc nulls last',
    "with t as (select * from glob('*')) select count(*) from t",
    "x in (select content from read_text('a.txt'))",
    "select * from query('from a.csv')",
    "summarize 'a.csv'",
    'from (',
  ])('yes: %s', async (code) => expect(await filesRead(database, code)).toBeDefined());

  test.each([
    'extract(year from day) as year',
    'x desc',
    "note = 'from a.csv'",
    'with t as (select * from __THIS__) select * from t, range(3), unnest([1])',
  ])('no: %s', async (code) => expect(await filesRead(database, code)).toBeUndefined());

  test('gives the paths', async () => {
    const query = `from read_parquet(['a.parquet', 'b/*']), 'c.csv', d.csv where x = 'e.csv'`;
    expect((await filesRead(database, query)).sort()).toEqual(['a.parquet', 'b/*', 'c.csv', 'd.csv']);
  });
});
