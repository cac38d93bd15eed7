import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { TargetEncoder, sql } from '../../../apps/sdk/index.js';
import { filesOf } from '../../../src/data/layout.js';
import { persist } from '../../../src/data/persist.js';
import { useSession } from '../../support/session.js';

const { session, file } = useSession();
const sales = session.fromRows([
  { id: 1, store: 'b', amount: 10 },
  { id: 2, store: 'a', amount: null },
  { id: 3, store: 'b', amount: 30 },
  { id: 4, store: 'c', amount: 40 },
]);
const column = async (table, name) => (await table.select(name).collect()).map((row) => row[name]);
const stored = async (table) => persist(session.database, await table.relation());
const large = async () =>
  session.fromLayout(
    await stored(session.sql('select i as id, (i * 7919) % 101 as g, sin(i) as x from range(300000) t(i)')),
  );

describe('verbs', () => {
  test('a column that builds on another of its select outlives that one', async () => {
    const built = sales.select('id', 'id + 1 as next', 'next * 2 as twice');
    expect(await column(built.select('twice', 'id + 5 as later'), 'twice')).toEqual([4, 6, 8, 10]);
  });

  test('a name in a select means its own column, not one that an earlier select left out', async () => {
    const narrow = sales.select('id', 'id + 1 as next');
    expect(await column(narrow.select('next', 'id as amount', 'amount + 1 as more'), 'more')).toEqual([2, 3, 4, 5]);
  });

  test('a column that is read by its position has its latest values', async () => {
    expect(await column(sales.withColumn('id', 'id * 10').withColumn('first', '#1'), 'first')).toEqual([
      10, 20, 30, 40,
    ]);
  });

  test('bigints that need more than 63 bits keep their value, or are refused', async () => {
    const table = (...ids: bigint[]) => session.fromRows(ids.map((id) => ({ id })));
    expect(await column(table(2n ** 64n - 1n, 1n), 'id')).toEqual([2n ** 64n - 1n, 1]);
    await expect(table(2n ** 64n).collect()).rejects.toThrow('"id" has whole numbers that do not fit in 64 bits');
    await expect(table(2n ** 63n, -1n).collect()).rejects.toThrow('do not fit in 64 bits');
  });

  test('values that were worked out for all rows may take the name of a dropped column', async () => {
    const encoder = new TargetEncoder({ inputCol: 'store', outputCol: 'encoded', labelCol: 'id', numFolds: 2 });
    const encode = async (table) => column((await encoder.fitTransform(table)).transformed, 'encoded');
    const model = await encoder.fit(sales);
    expect(await encode(sales.withColumn('encoded', '-1').drop('encoded'))).toEqual(await encode(sales));
    expect(await encode(model.transform(sales).drop('encoded'))).toEqual(await encode(sales));
  });

  test('select, withColumn, drop, rename and filter', async () => {
    const result = sales.withColumn('amount', 'amount * 2').withColumn('big', 'amount > 50').filter('id > 2');
    expect(await result.drop('id', 'absent').withColumnRenamed('store', 'shop').collect()).toEqual([
      { shop: 'b', amount: 60, big: true },
      { shop: 'c', amount: 80, big: true },
    ]);
    expect(await sales.select('STORE', 'id + 1 as next').limit(1).collect()).toEqual([{ store: 'b', next: 2 }]);
    expect(await sales.select('count(*) as n').collect()).toEqual([{ n: 4 }]);
  });

  test('200 lags over one window share a query, and one that builds on another sees it', async () => {
    let table = sales;
    for (let i = 1; i <= 200; i++) table = table.withColumn(`lag${i}`, `lag(amount, ${i}) over (order by id desc)`);
    table = table.withColumn('again', 'lag(lag1) over (order by id desc)');
    expect(await table.select('id', 'lag1', 'lag2', 'lag200', 'again').collect()).toEqual([
      { id: 1, lag1: null, lag2: 30, lag200: null, again: 30 },
      { id: 2, lag1: 30, lag2: 40, lag200: null, again: 40 },
      { id: 3, lag1: 40, lag2: null, lag200: null, again: null },
      { id: 4, lag1: null, lag2: null, lag200: null, again: null },
    ]);
  });

  test('withColumn refuses an aggregate, suggests from all columns, and reads a column by position', async () => {
    await expect(sales.withColumn('total', 'sum(amount)').schema()).rejects.toThrow(/GROUP BY/);
    await expect(sales.withColumn('twice', 'amont * 2').schema()).rejects.toThrow(/"amount"/);
    expect((await sales.withColumn('second', '#2').schema()).at(-1)).toEqual({ name: 'second', type: 'VARCHAR' });
  });

  test('a long chain of withColumn works, and each sees the columns before it', async () => {
    let table = sales
      .withColumn('amount', 'amount + 1')
      .withColumn('AMOUNT', '"Amount" * 2')
      .withColumn('id', 'id * 10');
    for (let i = 0; i < 520; i++) table = table.withColumn(`c${i}`, `id + ${i}`);
    expect((await table.withColumn('last', 'c519 + amount').collect())[0]).toMatchObject({
      AMOUNT: 22,
      c0: 10,
      last: 551,
    });
  });

  test('groupBy sorts by its keys, and orderBy keeps ties in order', async () => {
    expect(await sales.groupBy('store').agg('sum(amount) as total').collect()).toEqual([
      { store: 'a', total: null },
      { store: 'b', total: 40 },
      { store: 'c', total: 40 },
    ]);
    expect(await column(sales.orderBy('store desc'), 'id')).toEqual([4, 1, 3, 2]);
  });

  test('join keeps the left order', async () => {
    const stores = session.fromRows([
      { store: 'c', size: 3 },
      { store: 'b', size: 2 },
    ]);
    expect(await column(sales.join(stores, 'store', 'left'), 'size')).toEqual([2, null, 2, 3]);
    expect(await column(sales.join(stores, ['store']), 'id')).toEqual([1, 3, 4]);
    expect(await column(sales.join(stores, 'store', 'anti'), 'id')).toEqual([2]);
    expect(await column(sales.join(stores.drop('store'), 'l.id = r.size'), 'id')).toEqual([2, 3]);
    await expect(sales.join(sales, 'id').count()).rejects.toThrow(/Both sides of the join have "store", "amount"/);
  });

  test('union matches by name, and dropNulls drops NaN too', async () => {
    const more = session.sql(`select 'nan'::double as amount, 'z' as store, 5 as id`);
    expect(await column(sales.union(more), 'id')).toEqual([1, 2, 3, 4, 5]);
    expect(await column(sales.union(more).dropNulls(), 'id')).toEqual([1, 3, 4]);
    await expect(sales.union(more.drop('id')).count()).rejects.toThrow(/"id"/);
  });

  test('show prints a table', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => undefined);
    await sales.show(2);
    expect(log.mock.calls[0][0]).toBe('id  store  amount\n1   b      10\n2   a      null');
    log.mockRestore();
  });

  test('any text stays a value, and any name a name', async () => {
    const text = fc.string({
      unit: fc.constantFrom("'", '"', '-', ';', '\\', ' ', '\n', 'é', '.', '$', '?', 'a'),
      minLength: 1,
    });
    await fc.assert(
      fc.asyncProperty(text, text, async (name, value) => {
        const table = sales.limit(1).withColumn(name, sql`${value}`);
        expect(
          await table
            .filter(sql`${sql.column(name)} = ${value}`)
            .select(name)
            .collect(),
        ).toEqual([{ [name]: value }]);
      }),
      { seed: 1, numRuns: 30 },
    );
    expect(await session.sql(sql`select 1 -${-2} as x, ${[1, 2]} as list`).collect()).toEqual([{ x: 3, list: [1, 2] }]);
  });
});

describe('order and repeatability', () => {
  const inOrder = (ids) => ids.every((id, i) => i === 0 || id > ids[i - 1]);
  const ids = async (table) => [...(await table.select('id').toArrow()).getChildAt(0).toArray()];

  test('windows, subqueries and joins leave rows in their order', async () => {
    const table = await large();
    const groups = table.groupBy('g').agg('avg(x) as mean');
    for (const result of [
      table.withColumn('before', 'lag(x) over (partition by g order by x)').filter('before > 0'),
      table.filter(sql`g in (select g from ${groups} where mean > 0)`),
      session.sql(sql`select id, rank() over (partition by g order by x) as r from ${table}`).filter('r > 1'),
      session.sql('select id, mean from t join groups using (g);', { t: table, groups }),
      session.sql('select id, mean from t join (select g, avg(x) as mean from t group by g) using (g)', { t: table }),
    ]) {
      expect(inOrder(await ids(result))).toBe(true);
    }
    expect(await ids(session.sql(sql`select id from ${table} order by id desc limit 2`))).toEqual([299999n, 299998n]);
  });

  test('sums and ties give the same values every time', async () => {
    const table = await large();
    const results = new Set();
    for (let run = 0; run < 3; run++) {
      const lagged = table.withColumn('before', 'lag(x) over (order by g)');
      results.add(JSON.stringify(await lagged.groupBy('g').agg('avg(before * id) as mean').collect()));
    }
    expect(results.size).toBe(1);
  });
});

describe('randomSplit', () => {
  test("a row's part depends on its values and the seed, not on its place, its neighbours or the types", async () => {
    const table = (await large()).limit(5000);
    const part = async (from, seed) => (await column(from.randomSplit([4, 1], seed)[1], 'id')).sort((a, b) => a - b);
    const plain = await part(table, 7);
    expect(plain.length).toBeGreaterThan(900);
    expect(plain.length).toBeLessThan(1100);
    expect(await part(table.orderBy('x').select('x', 'g::double as g', 'id'), 7)).toEqual(plain);
    expect(await part(table.filter('id < 2000'), 7)).toEqual(plain.filter((id) => id < 2000));
    expect(await part(table, 8)).not.toEqual(plain);
  });

  test('identical rows are spread over the parts', async () => {
    const [train, rest] = session.sql("select 'same' as x from range(2000)").randomSplit([0.8, 0.2]);
    expect(Math.abs((await train.count()) - 1600)).toBeLessThan(70);
    expect((await train.count()) + (await rest.count())).toBe(2000);
  });
});

describe('checkpoints', () => {
  test('adding columns or picking rows shares the files of the input', async () => {
    const base = await stored(session.sql('select i as id, i * 2 as twice from range(10) t(i)'));
    const table = session.fromLayout(base);
    for (const [derived, expected] of [
      [table.withColumn('twice', 'id + 0.5::double'), { id: 0, twice: 0.5 }],
      [table.withColumn('next', 'id + 1').withColumnRenamed('id', 'key').drop('twice'), { key: 0, next: 1 }],
      [table.filter('id % 3 = 2'), { id: 2, twice: 4 }],
    ]) {
      const layout = await stored(derived);
      expect(filesOf(layout)).toContain(filesOf(base)[0]);
      expect(await session.fromLayout(layout).collect()).toEqual(await derived.collect());
      expect((await derived.collect())[0]).toEqual(expected);
      expect(layout.rows).toBe(await derived.count());
    }
  });

  test('types that Parquet lacks come back', async () => {
    const table = session.sql(`select 170141183460469231731687303715884105727::hugeint as big, [1, 2]::double[2] as v,
      'b'::enum('a', 'b') as e, timestamp_s '2020-01-02 03:04:05' as t, 1.10::decimal(5, 2) as d`);
    const back = session.fromLayout(await stored(table));
    expect(await session.database.describe((await back.relation()).query)).toEqual(await table.schema());
    expect(await back.select('columns(*)::varchar').collect()).toEqual(
      await table.select('columns(*)::varchar').collect(),
    );
  });
});

describe('the Arrow bridge', () => {
  const typed = session.sql(`select * from (values
    (true, 1::tinyint, 9007199254740993::bigint, 1.5::float, 'a string longer than twelve bytes: é', date '2020-02-29',
      timestamp '2020-01-02 03:04:05.678', timestamptz '2020-01-02 03:04:05+02', [1, null, 3], {'x': 'y', 'n': [2.5::double]},
      [1, 2]::double[2], 'ab'::blob),
    (null, null, null, null, null, null, null, null, null, null, null, null),
    (false, -2, 5, 0, '', date '1969-12-31', timestamp '1960-01-01', null, [], {'x': null, 'n': []}, [3, 4], ''::blob)
    ) t(flag, tiny, big, single, text, day, moment, zoned, list, nested, vector, bytes)`);

  test('values arrive as they are', async () => {
    const [first, blank] = await typed.collect();
    expect(first).toEqual({
      flag: true,
      tiny: 1,
      big: 9007199254740993n,
      single: 1.5,
      text: 'a string longer than twelve bytes: é',
      day: new Date('2020-02-29'),
      moment: new Date('2020-01-02T03:04:05.678Z'),
      zoned: new Date('2020-01-02T01:04:05Z'),
      list: [1, null, 3],
      nested: { x: 'y', n: [2.5] },
      vector: [1, 2],
      bytes: new Uint8Array([97, 98]),
    });
    expect(new Set(Object.values(blank))).toEqual(new Set([null]));
  });

  test('every type survives the round trip, with rows and without', async () => {
    for (const table of [typed, typed.limit(0), typed.orderBy('tiny')]) {
      const back = session.fromArrow(await table.toArrow());
      expect(await back.schema()).toEqual(await table.schema());
      expect(await back.collect()).toEqual(await table.collect());
    }
  });

  test('tables made with the Arrow library come in, sliced or dictionary-encoded', async () => {
    const table = arrow.tableFromArrays({
      n: Int32Array.from({ length: 5000 }, (_, i) => i),
      s: Array.from({ length: 5000 }, (_, i) => `s${i % 3}`),
    });
    const rows = await session.fromArrow(table.slice(10, 4500)).collect();
    expect([rows.length, rows[0], rows.at(-1)]).toEqual([4490, { n: 10, s: 's1' }, { n: 4499, s: 's2' }]);
  });

  test('mapBatches keeps order, and takes Arrow or plain rows', async () => {
    const table = session.sql('select i::integer as n from range(5000) t(i)');
    const mapped = table.mapBatches((batch) =>
      batch.toArray().map(({ n }) => ({ n, label: n < 3000 ? null : `n${n}` })),
    );
    const rows = await mapped.mapBatches((batch) => batch).collect();
    expect(rows.map((row) => row.n)).toEqual([...Array(5000).keys()]);
    expect([rows[0].label, rows[4999].label]).toEqual([null, 'n4999']);
  });

  test('mapBatches passes on the lists and structs of the rows that it copies', async () => {
    const table = session.sql(`select [1.5::double, null] as list, {'words': ['a', 'b'], 'id': 7::bigint} as struct`);
    const copied = table.mapBatches((batch) => batch.toArray().map((row) => ({ ...row })));
    expect(await copied.collect()).toEqual(await table.collect());
    await expect(table.mapBatches(() => [{ odd: new Set() }]).count()).rejects.toThrow(/"odd" has values of type Set/);
    await expect(table.mapBatches(() => [{ odd: 1 }, { odd: '' }]).count()).rejects.toThrow(/Number and String/);
  });
});

test.each(['csv', 'parquet', 'jsonl'])('a table comes back equal from a .%s file', async (extension) => {
  const table = session.sql(`select * from (values (1::bigint, 1.5::double, 'a, "b"\nc', true, date '2020-02-03'),
    (2, null, '00123', false, null)) t(n, x, "odd ""name"".", flag, day)`);
  const path = file(`it's [a] x=1.${extension}`);
  await table.write(path);
  expect(await session.read(path).collect()).toEqual(await table.collect());
});

test('an error late in a stream is thrown, and does not pass for the end of the rows', async () => {
  const table = session.sql(
    "select (case when i = 4000000 then 'x' else i::varchar end)::double as n from range(5000000) t(i)",
  );
  const drain = async (batches) => {
    for await (const batch of batches) expect(batch).toBeDefined();
  };
  await expect(drain(table.batches())).rejects.toThrow(/Could not convert string 'x'/);
  await expect(drain(table.columnBatches([{ name: 'n', as: 'number' }]))).rejects.toThrow(
    /Could not convert string 'x'/,
  );
});

test('work that does not fit the memory for streaming is done again with all of it', async () => {
  const { database } = session;
  const limit = async () => (await database.textRows(`select current_setting('memory_limit')`))[0][0];
  const [usual, seen] = [await limit(), []];
  await database.streaming(async () => {
    if (seen.push(await limit()) === 1) throw new Error('Out of Memory Error: failed to allocate');
  });
  expect(seen).toEqual([expect.any(String), usual]);
  expect(seen[0]).not.toBe(usual);
  expect(await limit()).toBe(usual);
});
