import { expect, test } from 'vitest';
import { csvOf, dayOf, syntheticShop } from '../../../support/events.js';
import { seededRandom, useSession } from '../../../support/session.js';
import { gather, scopeOf } from './scope.js';

const { session, file } = useSession();
const DAYS = 400;

async function screened(orders, people, horizon = '60d') {
  const scope = scopeOf(session, {
    'events.horizon': horizon,
    'events.with.people': file('people.csv', csvOf(people)),
  });
  const { record } = await gather(scope, session.read(file('orders.csv', csvOf(orders))));
  return { kept: record.tables.flatMap(({ features }) => features.map(({ name }) => name)), warnings: scope.warnings };
}

function asOfToday(orders, people) {
  const random = seededRandom(3);
  return people.map((person) => {
    const theirs = orders.filter(({ customer }) => customer === person.customer);
    const spent = theirs.reduce((sum, { amount }) => sum + amount, 0);
    const isGone = dayOf(theirs.at(-1).date) < DAYS - 60;
    return {
      ...person,
      age: 20 + Math.floor(random() * 50),
      tier: ['bronze', 'silver', 'gold'][Math.min(2, Math.floor(spent / 300))],
      orders: theirs.length,
      last_order: theirs.at(-1).date,
      status: isGone ? 'gone' : 'active',
      rough_status: isGone !== random() < 0.05 ? 'gone' : 'active',
    };
  });
}

test.each([1, 2])('columns that sum up the whole log are left out, and lasting traits stay (seed %i)', async (seed) => {
  const { orders, people } = syntheticShop({ customers: 1500, days: DAYS, seed });
  const { kept, warnings } = await screened(orders, asOfToday(orders, people));
  expect(kept).toEqual(['age', 'plan', 'region', 'days since signed_up']);
  expect(warnings).toEqual([expect.stringContaining('"last_order", "orders", "rough_status", "status", "tier"')]);
});

test('a total is found among few entities too', async () => {
  const { orders, people } = syntheticShop({ customers: 50, days: DAYS });
  const { kept } = await screened(orders, asOfToday(orders, people));
  expect(kept).not.toContain('orders');
  expect(kept).toContain('region');
});

test('a table that lacks those who left is left out whole', async () => {
  const { orders, people } = syntheticShop({ customers: 800, days: DAYS });
  const today = asOfToday(orders, people);
  const { kept, warnings } = await screened(
    orders,
    people.filter((_, at) => today[at].status === 'active'),
  );
  expect([kept, warnings]).toEqual([[], [expect.stringMatching(/Left out the table "people"/)]]);
});

test.each([
  [(people) => [...people, { ...people[0], region: 'west' }], /several rows for "c0", and no time/],
  [(people) => people.map((person) => ({ ...person, customer: `x${person.customer}` })), /none of the log's entities/],
  [
    (people) => people.map(({ customer: id, plan }) => ({ id, plan })),
    /"people" of --with needs the column "customer"/,
  ],
])('a table that cannot be joined is refused', async (change, error) => {
  const { orders, people } = syntheticShop({ customers: 50 });
  await expect(screened(orders, change(people))).rejects.toThrow(error);
});

test('columns are judged among the entities that the table lists', async () => {
  const { orders, people } = syntheticShop({ customers: 1500, days: DAYS });
  const { kept } = await screened(
    orders,
    asOfToday(orders, people).filter((_, at) => at % 3 === 0),
  );
  expect(kept).toEqual(['age', 'plan', 'region', 'days since signed_up']);
});

test("columns that a log repeats on all of an entity's events are judged too", async () => {
  const { orders, people } = syntheticShop({ customers: 800, days: DAYS });
  const today = new Map(
    asOfToday(orders, people).map(({ customer, plan, status, tier }) => [customer, { plan, status, tier }]),
  );
  const log = session.read(
    file('joined.csv', csvOf(orders.map((order) => ({ ...order, ...today.get(order.customer) })))),
  );
  const { inferred, data } = await gather(scopeOf(session, { 'events.horizon': '60d' }), log);
  expect(inferred.exclude).toEqual(['customer', 'as_of', 'status', 'tier']);
  expect((await data.table.columns()).filter((name) => /plan|status|tier/.test(name))).toEqual([
    'plan',
    'status',
    'tier',
  ]);
});
