import { expect, test } from 'vitest';
import { probe } from '../../../src/model/probe.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
// No two rows share a customer, and columns of every kind must survive being varied.
const data = session.sql(
  `select i as id, 'c' || i as customer, (i * 37 % 101)::DOUBLE as x, date '2024-01-01' + i::INT as day, [i] as list,
     [i, 1]::DOUBLE[2] as vector, {a: [i, 2]::INT[2]} as object, map([1], [i]) as map, to_days(i::INT) as span from range(500) t(i)`,
);
const inJavaScript = (valueOf) => async (table) => {
  const rows = await table.collect();
  return session.fromRows(rows.map((row, at) => ({ id: row.id, y: valueOf(row, rows, at) })));
};
const mean = (rows) => rows.reduce((sum, { x }) => sum + x, 0) / rows.length;

test.each([
  ["a customer's mean", (row, rows) => mean(rows.filter(({ customer }) => customer === row.customer))],
  ['a blank filled with the mean', (row, rows) => row.x ?? mean(rows)],
  ['a share of the largest', (row, rows) => row.x / Math.max(...rows.map(({ x }) => x))],
  ['the row before', (_, rows, at) => rows[at - 1]?.x ?? 0],
])('%s looks across rows', async (_, valueOf) => {
  expect((await probe(inJavaScript(valueOf), data)).across).toMatch('another result');
});

test.each([
  ['noise in the last digits', (row, rows) => (row.x + 0.5) * (1 + 1e-9 * rows.length)],
  ['a random number', () => Math.random()],
  ['code that refuses a blank', (row) => row.x.toFixed()],
])('%s does not', async (_, valueOf) => {
  expect(await probe(inJavaScript(valueOf), data)).toEqual({});
});

test('so does code that filters the first row out', async () => {
  const filled = inJavaScript((row, rows) => row.x ?? mean(rows));
  expect((await probe((table) => filled(table.filter("id > 0 and customer <> 'c0'")), data)).across).toBeDefined();
});

test('a limit beyond the sample is read from the SQL, and a sort changes only the order', async () => {
  expect(await probe(async (table) => table.limit(400), data)).toEqual({ across: 'uses LIMIT' });
  expect(await probe(async (table) => table.orderBy('x'), data)).toEqual({ sorts: true });
});
