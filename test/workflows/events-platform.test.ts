import { afterAll, expect, test } from 'vitest';
import { usePlatform } from '../support/aep/stand-in.js';
import { csvOf, eventsRequest, syntheticShop } from '../support/events.js';
import { serverlessProject } from '../support/projects.js';

const { lake } = await usePlatform();
const project = serverlessProject(afterAll);

test('a Platform dataset of events is learned from and scored, by the primary identity', async () => {
  const { orders } = syntheticShop({ customers: 150, days: 200 });
  const data = `aep://${lake.addDataset()}`;
  await lake.addBatch(
    data.slice('aep://'.length),
    `select 'e' || row_number() over () as _id, (date + interval 9 hour)::TIMESTAMPTZ as timestamp, 'commerce.purchases' as eventType,
       map {'ECID': [{'id': 'browser' || amount, 'primary': false}], 'Email': [{'id': customer, 'primary': true}]} as identityMap,
       {'order': {'priceTotal': amount}} as commerce, [{'SKU': channel}] as productListItems, {'channel': channel} as _acme
     from read_csv('${project.write('orders.csv', csvOf(orders))}')`,
  );
  const asked = { 'events.entityColumn': 'identityMap', 'events.timeColumn': 'timestamp' };
  const { cases } = await project.braise.ok(
    'train',
    eventsRequest('spend', data, 'sum(commerce.order.priceTotal)', asked),
  );
  expect(cases.notes.join()).toContain('from their times and "channel", "commerce.order.priceTotal"');
  await project.braise.ok('score', { recipe: 'spend', data, out: 'scored.jsonl' });
  const scored = project.lines('scored.jsonl').map(JSON.parse);
  expect(scored.map((row) => row.identityMap)).toEqual([...new Set(orders.map(({ customer }) => customer))].sort());
});
