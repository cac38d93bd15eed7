import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useSession } from '../../support/session.js';

const { session, file } = useSession();
const orders = session.fromRows([
  { id: 10, price: 2, big: 4e9 },
  { id: 11, price: 2.5, big: null },
]);

async function saved(data, name = 'out.csv') {
  await data.write(file(name));
  return readFileSync(file(name), 'utf8')
    .trim()
    .split('\n')
    .slice(name.endsWith('csv') ? 1 : 0);
}

test.each([
  ['as they are', orders, ['10,2.0,4000000000', '11,2.5,']],
  ['under another name', orders.select('id as key').withColumnRenamed('key', 'k'), ['10', '11']],
  ['as keys of groups', orders.groupBy('id').agg('count(*)'), ['10,1', '11,1']],
  [
    'after a join and a union',
    orders
      .select('id')
      .join(orders, 'id')
      .select('id')
      .union(session.fromRows([{ id: 12 }])),
    ['10', '11', '12'],
  ],
  [
    'but not beside a later fraction',
    orders.select('id').union(session.fromRows([{ id: 0.5 }])),
    ['10.0', '11.0', '0.5'],
  ],
  ['or where they were divided', orders.select('id / 4 as part'), ['2.5', '2.75']],
  ['and a product does not overflow', orders.select('big * big * big as cube').limit(1), ['6.4e+28']],
  [
    'from mapBatches, unless the column held doubles',
    session.sql('select 7 as id, 3::DOUBLE as x').mapBatches((batch) => batch.toArray().map((row) => row.toJSON())),
    ['7,3.0'],
  ],
])('whole numbers are saved as integers: %s', async (_, data, lines) => {
  expect(await saved(data)).toEqual(lines);
});

test('so are those in a list or an object', async () => {
  const nested = session.fromRows([{ user: { id: 10 }, tags: [1, 2], weights: [1, 0.5] }]);
  expect(await saved(nested, 'out.jsonl')).toEqual(['{"user":{"id":10},"tags":[1,2],"weights":[1.0,0.5]}']);
});
