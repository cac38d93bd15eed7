import { readFileSync } from 'node:fs';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { snappyUncompressor } from 'hysnappy';
import { expect, test } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { copyColumns } from '../../../src/connectors/files/parquet-columns.js';
import { writePieces } from '../../../src/connectors/files/parquet-pieces.js';
import { cutLayout } from '../../../src/data/layout.js';
import { persist } from '../../../src/data/persist.js';
import { storedLayout } from '../../../src/data/relation.js';
import { useSession } from '../../support/session.js';

const { session, file } = useSession();
const stored = async (data) => session.fromLayout(await persist(session.database, await data.relation()));
const bytesOf = (path) => new Uint8Array(readFileSync(path)).buffer;
const read = (name) => parquetReadObjects({ file: bytesOf(file(name)), compressors: { SNAPPY: snappyUncompressor() } });

test('a large table of several groups is written in pieces, and has every row once and in order', async () => {
  const base = await stored(session.sql('select i as id, (i % 7)::varchar as word from range(1100000) t(i)'));
  const table = (await stored(base.withColumn('half', 'id / 2'))).withColumnRenamed('id', 'n').select('half', 'n');
  expect(cutLayout(storedLayout(await table.relation()), 1)).toHaveLength(3);
  await table.write(file('large.parquet'));
  const back = session.read(file('large.parquet'));
  expect(await back.schema()).toEqual(await table.schema());
  expect(await back.count()).toBe(1100000);
  expect(await back.withColumn('place', 'row_number() over () - 1').filter('n <> place or half <> n / 2').count()).toBe(
    0,
  );

  for (const derived of [table.filter('n > 5'), table.withColumn('more', 'n + 1')])
    expect(storedLayout(await derived.relation())).toBeUndefined();
});

// Thrift writes a list of 15 or more in another way.
test.each([1, 14, 15, 140])('another reader finds the rows of %i joined pieces', async (count) => {
  const rows = (from, to) =>
    `select i as id, i % 2 = 0 as even, case when i % 3 > 0 then 'w' || i % 4 end as word, [i, 1] as list,
     {'at': timestamptz '2020-01-01' + to_days(i::int), 'price': (i / 4)::decimal(9, 2)} as nested from range(${from}, ${to}) t(i)`;
  const pieces = Array.from({ length: count }, (_, i) => rows(i * 50, i * 50 + 50));
  const write = (query, path) => connect(path).write(session.database, query);
  const writePart = (query, part) =>
    session.database.run(`copy (${query}) to '${part}' (format parquet, write_bloom_filter false)`);
  expect(await writePieces(session.database, pieces, file('joined.parquet'), writePart)).toBe(count * 50);
  await write(rows(0, count * 50), file('whole.parquet'));

  expect(await read('joined.parquet')).toEqual(await read('whole.parquet'));
  const { num_rows, row_groups } = parquetMetadata(bytesOf(file('joined.parquet')));
  expect([Number(num_rows), row_groups.length]).toEqual([count * 50, count]);
});

test('the columns of several checkpoints are copied into one file, which another reader understands', async () => {
  const columns = Array.from({ length: 16 }, (_, n) => `i * ${n} as n${n}`);
  const base = await stored(
    session.sql(
      `select if(i % 3 > 0, 'w' || i % 4, null) as word, date '2020-01-01' + i::INT as day, ${columns} from range(3000) t(i)`,
    ),
  );
  const table = (await stored(base.withColumn('größe', 'n1 / 2'))).drop('n0').withColumnRenamed('word', 'a.b');
  const layout = storedLayout(await table.select('größe', ...(await table.drop('größe').columns())).relation());
  expect(await copyColumns(layout, file('copied.parquet'))).toBe(true);
  await table.write(file('encoded.parquet'));
  expect(await read('copied.parquet')).toEqual(await read('encoded.parquet'));
  expect(await session.read(file('copied.parquet')).filter('n1 = 2999').collect()).toEqual(
    await table.filter('n1 = 2999').collect(),
  );

  for (const other of ['[n1]', 'to_days(-n1::INT)'])
    expect(
      await copyColumns(storedLayout(await (await stored(base.withColumn('v', other))).relation()), file('no')),
    ).toBe(false);
});
