import { expect, test } from 'vitest';
import { planTable } from '../../../src/automl/plan.js';
import { pipelineOf } from '../../../src/automl/stage-specs.js';
import { parseTime } from '../../../src/data/parse-time.js';
import { useSession } from '../../support/session.js';
import { mixedRows, pick } from '../../support/tables.js';

const { session } = useSession();
const rows = mixedRows(200);
const table = session.fromRows(pick(rows, 'a', 'b', 'city', 'y'));
const plan = (label, options) => planTable(table.withColumn('label', label).drop('y'), { label: 'label', ...options });

test.each([
  ['y', undefined, 'Regression'],
  ['round(y)::int', undefined, 'Regression'],
  ['(y // 10)::int', undefined, 'Classification'],
  ['(y // 10)::int', 'Regression', 'Regression'],
  ['round(y)::int', 'classification', 'Classification'],
  ['y > 18', undefined, 'Classification'],
  ["if(y > 18, 'yes', 'no')", undefined, 'Classification'],
])('the label %s with algorithm %s is %s', async (label, algorithm, task) => {
  expect((await plan(label, { algorithm })).notes[0]).toMatch(new RegExp(`^${task}`));
});

test.each([
  ['1', /only one class, "1"/],
  ["if(y > 28, 'inf'::DOUBLE, y)", /infinite in some rows/],
  ["'$' || y", /do not look like classes/],
  ["date '2024-01-01' + y::int", /is DATE, which cannot be predicted/],
])('the label %s is refused with a reason', async (label, message) => {
  await expect(plan(label)).rejects.toThrow(message);
});

test('each kind of column gets its role, whatever its name, and the pipeline learns', async () => {
  const data = session.fromRows(
    rows.map(({ a, b, city, text, time, y }, i) => ({
      row: i + 1,
      customerId: 1000 + i * 17,
      token: `k${(i * 7919).toString(36)}`,
      store_id: i % 12,
      features: i % 10 ? a : [Infinity, null][(i % 20) / 10],
      prediction: i % 25 ? `$${b.toFixed(2)}` : 'ask',
      'it\'s "odd"': city,
      review: `${text} no. ${i}`,
      time,
      same: 1,
      empty: null,
      y,
    })),
  );
  const { notes, findLeaks, stages } = await planTable(data, { label: 'y' });
  expect(notes.slice(1)).toEqual([
    'Numbers: "features".',
    'Numbers read from text: "prediction".',
    'Categories: "store_id", "it\'s "odd"".',
    'Dates: "time".',
    'Free text: "review".',
    'Left out as IDs: "row", "customerId", "token".',
    'Left out as constant: "same".',
    'Left out as blank: "empty".',
    'Predictions go in "prediction2", since the table has a "prediction".',
  ]);
  expect(await findLeaks()).toEqual([]);
  const scored = (await pipelineOf(stages).fit(data)).transform(data);
  expect((await scored.select('corr(y, prediction2) as fit').collect())[0].fit).toBeGreaterThan(0.95);
});

test.each([
  ['account', ['Account'], true],
  ['account', undefined, false],
  ['account', ['account', 'city'], false],
  ['day', ['day'], false],
])('unique numbers named %s, with the ID columns %j, are left out: %s', async (name, idColumns, isLeftOut) => {
  const data = table.withColumn(name, '(hash(a, b) % 1000000)::BIGINT');
  const { notes } = await planTable(data, { label: 'y', resampling: { by: 'random', seed: 0, idColumns } });
  expect(notes.includes(`Left out as IDs: "${name}".`)).toBe(isLeftOut);
});

test.each([
  ['y', 'ln(y)'],
  ['y > 18', "if(y > 18, 'refunded', 'kept')"],
  ['y > 18', 'if(y > 18, b, null)'],
  ['y > 18', 'y'],
])('a column that gives %s away as %s is named', async (label, leak) => {
  const data = table.withColumn('label', label).withColumn('leak', leak).drop('y');
  expect(await (await planTable(data, { label: 'label' })).findLeaks()).toEqual([
    expect.stringMatching(/^The column "leak" alone gives/),
  ]);
  expect(await (await planTable(data, { label: 'label', exclude: ['leak'] })).findLeaks()).toEqual([]);
});

test('a tiny table trains, and a counter is kept where there is nothing else', async () => {
  for (const size of [3, 30]) {
    const line = session.sql(`select i as n, i * 2.5 as y from range(${size}) t(i)`);
    const { stages, notes } = await planTable(line, { label: 'y' });
    expect(notes).toContain('Numbers: "n".');
    expect(await (await pipelineOf(stages).fit(line)).transform(line).dropNulls().count()).toBe(size);
  }
  await expect(
    planTable(session.sql("select 'x' as c, i * 1.5 as y from range(30) t(i)"), { label: 'y' }),
  ).rejects.toThrow(/"c" is constant/);
});

test.each([
  ['2/5/10', '%m/%d/%y'],
  ['31.12.69', '%d.%m.%y'],
  ['Mar 7, 2021 12:05 AM', '%b %d, %Y %I:%M %p'],
  ['2024-02-29T23:59:58.25-03:30', undefined],
  ['2024-02-29', undefined],
  ['2023-02-29', undefined],
  ['2024-01-01 13:00 AM', '%Y-%m-%d %I:%M %p'],
  ['2024-01-01 00:10 AM', '%Y-%m-%d %I:%M %p'],
  ['01.01.2024 24:00', '%d.%m.%Y %H:%M'],
  ['2024-01-01 24:30:00', undefined],
  ['2024-01-01 24:00:00', undefined],
])('predict reads the time %s as DuckDB does', async (text, format) => {
  const time = format ? `try_strptime('${text}', '${format}')` : `try_cast('${text}' as timestamptz)`;
  expect(parseTime(text, format) ?? null).toBe((await session.sql(`select epoch_ms(${time}) as ms`).collect())[0].ms);
});
