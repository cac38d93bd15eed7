import { expect, test } from 'vitest';
import { readColumns } from '../../../src/data/column-reader.js';
import { concatLayouts, scanLayout, sliceLayout } from '../../../src/data/layout.js';
import { persist } from '../../../src/data/persist.js';
import { readStored } from '../../../src/data/stored-reader.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const store = async (data) => persist(session.database, await data.relation());

/** Dictionaries of many widths, runs, plain values, and each type's extremes. */
const COLUMNS = {
  constant: '7::tinyint',
  runs: '(n // 1000 - 50)::smallint',
  few: '(hash(n) % 5)::integer - 2',
  many: '(hash(n) % 20000)::bigint - 9007199254740993',
  plain: '(hash(n) >> 1)::bigint * (1 - 2 * (n % 2))',
  floats: '(hash(n) % 100000 / 7)::float',
  odd: `(['nan', 'inf', '-inf', '-0.5', '1e-320'][1 + n % 5])::double`,
  doubles: 'hash(n) / 3',
  flag: 'hash(n) % 3 = 0',
  day: `if(n % 1000 = 1, date 'infinity', date '1970-01-01' + (hash(n) % 900000)::int - 450000)`,
  time: `case n % 1000 when 1 then timestamp '-infinity' when 2 then timestamp '9999-12-31 23:59:59.9999' when 3 then timestamp 'infinity'
    else make_timestamp((hash(n) % 4000000)::bigint - 2000000) end`,
  text: `['', 'Zürich', '東京', 'a text of more than twelve bytes', 'x' || n // 50000] [1 + (hash(n) % 5)::int]`,
};
const expressions = Object.entries(COLUMNS).flatMap(([name, sql]) => [
  `${sql} as ${name}`,
  `if(hash(n, 1) % 7 = 0 or n between 9000 and 30000, null, ${sql}) as ${name}_holed`,
]);

async function valuesOf(batches) {
  const all = [];
  for await (const { columns } of batches) {
    columns.forEach((column, i) => {
      if (column.kind === 'text')
        expect(new Set(column.codes.filter((code) => code >= 0)).size).toBe(column.labels.length);
      (all[i] ??= []).push(
        column.kind === 'text' ? Array.from(column.codes, (code) => column.labels[code]) : Array.from(column.values),
      );
    });
  }
  return all.map((parts) => [].concat(...parts));
}

const wantedOf = (layout) =>
  layout.columns.map((field) => ({ field, as: field.type === 'VARCHAR' ? 'text' : 'number' }));

test('a checkpoint read directly has the values that DuckDB reads: whole, sliced, joined and picked', async () => {
  const first = await store(
    session.sql(`select n, null::integer as blank, ${expressions.join(', ')} from range(130000) t(n)`),
  );
  const whole = await store(session.fromLayout(first).withColumn('added', 'n % 11'));
  const pieces = concatLayouts([sliceLayout(whole, 122_000, 2000), sliceLayout(whole, 5, 1)]);
  const picked = await store(session.fromLayout(whole).filter('hash(n) % 9 = 0 and n > 70000'));
  expect([whole.groups.length, picked.pick.length]).toEqual([2, 1]);
  for (const layout of [whole, pieces, picked]) {
    const wanted = wantedOf(layout);
    const decoded = await valuesOf(readStored(layout, wanted, 1));
    const theirs = await valuesOf(readColumns(session.database, scanLayout(layout), wanted));
    const differing = wanted.filter(
      (_, i) => decoded[i].length !== layout.rows || decoded[i].some((value, row) => !Object.is(value, theirs[i][row])),
    );
    expect(differing.map(({ field }) => field.name)).toEqual([]);
  }
});

test('what it does not know is left to DuckDB', async () => {
  for (const columns of ['md5(n::varchar)', '1.5::decimal(4, 1)', '{a: n, b: n + 1} as nested, n + 2']) {
    const layout = await store(session.sql(`select ${columns} from range(50000) t(n)`));
    expect(readStored(layout, wantedOf(layout).slice(-1), 1), columns).toBeUndefined();
  }
});
