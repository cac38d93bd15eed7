import { expect, test } from 'vitest';
import { TableReader } from '../../../src/serving/raw-table.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const TRAINED = [
  { name: 'count', type: 'BIGINT' },
  { name: 'day', type: 'DATE' },
  { name: 'city', type: 'VARCHAR' },
];
const ROW = { count: 3, day: '2024-02-29', city: 'Oslo' };
const reader = () => new TableReader(session.database, TRAINED, {});

test('rows of several requests are read together just as each is alone', async () => {
  const rows = [ROW, { city: null, day: 'Mar 1, 2024', count: '1200' }];
  const together = await reader().readTogether(rows);
  const alone = await Promise.all(rows.map((row) => reader().read([row])));
  expect(together.cells).toEqual(alone.flatMap(({ cells }) => cells));
  expect(alone.map(({ signature }) => signature)).toEqual([together.signature, together.signature]);
});

test.each([
  ['a fraction among whole numbers', { ...ROW, count: 2.5 }],
  ['a time among dates', { ...ROW, day: '2024-02-29 12:00' }],
  ['a year that may be first', { ...ROW, day: '17-08-01' }],
  ['a value that does not fit', { ...ROW, count: 'many' }],
  ['a list in place of text', { ...ROW, city: ['Oslo'] }],
  ['a column less', { count: 3, day: ROW.day }],
  ['another column', { count: 3, day: ROW.day, town: 'Oslo' }],
  ['a column more', { ...ROW, note: 1 }],
])('they are not, where one has %s', async (_, odd) => {
  expect(await reader().readTogether([ROW, odd])).toBeUndefined();
  expect(await reader().readTogether([odd, ROW])).toBeUndefined();
});

test("a year of two digits counts as last only with the training file's separator", async () => {
  const dayFirst = new TableReader(session.database, [{ name: 'day', type: 'DATE', format: '%d.%m.%Y' }], {});
  expect((await dayFirst.read([{ day: '17.02.12' }])).cells).toEqual([['2012-02-17']]);
  expect((await dayFirst.read([{ day: '17-02-12' }])).misfits[0].error.message).toMatch(/year has four digits/);
});
