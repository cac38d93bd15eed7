import { describe, expect, test } from 'vitest';
import { readInputs, describedCases } from '../../../../src/kinds/events/inputs.js';
import { frameOf, queryOf } from '../../../../src/kinds/events/log.js';
import { activeCases } from '../../../../src/kinds/events/queries.js';
import { DAY, START, csvOf, dateOf, dayOf, ordersAfter, syntheticShop, upTo } from '../../../support/events.js';
import { seededRandom, useSession } from '../../../support/session.js';
import { casesAt, gather, plan, scopeOf } from './scope.js';

const { session, file } = useSession();
const { orders } = syntheticShop({ customers: 120, days: 300 });
let files = 0;
const tableOf = (rows) => session.read(file(`log-${files++}.csv`, csvOf(rows)));
const total = (rows) => rows.reduce((sum, { amount }) => sum + amount, 0);
const withLabel = (label, settings) => scopeOf(session, { 'evaluation.labelColumn': label, ...settings });

async function casesOn(day, scope = scopeOf(session), log = tableOf(orders)) {
  const cases = await casesAt(scope, await plan(scope, log), [{ time: START + day * DAY, oneIn: 1, isLabelled: true }]);
  return cases.collect();
}

describe('labels', () => {
  test.each([
    ['count(*) = 0', (coming) => coming.length === 0],
    ['count(1)', (coming) => coming.length],
    ['sum(amount)', total],
    ['sum(amount) > 50.5', (coming) => total(coming) > 50.5],
    [
      "count(*) filter (channel = 'shop') as n -- in shops",
      (coming) => coming.filter((o) => o.channel === 'shop').length,
    ],
    ["bool_or(channel = 'shop')", (coming) => coming.some((o) => o.channel === 'shop')],
    ['sum(case when amount > 9007199254740993 then 0 else 1 end)', (coming) => coming.length],
    ['avg(amount)', (coming) => (coming.length > 0 ? total(coming) / coming.length : null)],
    ['coalesce(min(date) - as_of, 99)', (coming) => (coming.length > 0 ? dayOf(coming[0].date) - 150 : 99)],
  ])('%s is over the events after the cut-off, up to and including the horizon', async (label, expected) => {
    const cases = await casesOn(150, withLabel(label));
    const near = (value) => (typeof value === 'number' ? expect.closeTo(value, 6) : value);
    expect(cases.map((row) => Object.values(row)[2])).toEqual(
      cases.map(({ customer }) => near(expected(ordersAfter(orders, customer, 150)))),
    );
  });

  test.each([
    ['amount', /no aggregate/],
    ['count(* = 0', /not SQL/],
    ['sum(amont)', /no column "amont". Did you mean "amount"/],
    ['sum(amount) + amount', /amount/],
    ['count(*), sum(amount)', /one expression/],
    ['count(*); select 1', /one expression/],
    ["count(*) from 'orders.csv'", /one expression/],
    ['count(*) where amount > 5', /one expression/],
    ['count(*) union select 1', /one expression/],
    ['count(*) > (select 1)', /subquery/],
    ['sum(count(*)) over ()', /window/],
    ['max(date) > now()', /clock/],
    ['max(date)', /gives DATE/],
    ['count(*) >= 0', /is "true" for all .* nothing to learn/],
    ['max(amount) filter (amount < 0)', /has a value for no case/],
  ])('%s is refused, with examples', async (label, cause) => {
    const { message } = await gather(withLabel(label), tableOf(orders)).catch((error) => error);
    expect(message).toMatch(cause);
    expect(message).toContain('sum(amount) for how much');
    expect(message).not.toContain('__braise');
  });

  test('a null leaves the case out, and the notes say how many', async () => {
    const [all, some] = [
      await gather(withLabel('sum(amount)'), tableOf(orders)),
      await gather(withLabel('avg(amount)'), tableOf(orders)),
    ];
    const left = all.made.rows - some.made.rows;
    expect(await all.data.table.filter('"sum(amount) in the next 30 days" = 0').count()).toBe(left);
    expect(some.made.notes).toContain(`Left out ${left.toLocaleString('en')} more, whose label is null.`);
  });
});

test('a case is an entity with an event in the active time up to the cut-off', async () => {
  const cases = await casesOn(200, scopeOf(session, { 'events.active': '2w' }));
  const active = orders.filter(({ date }) => dayOf(date) > 186 && dayOf(date) <= 200).map(({ customer }) => customer);
  expect(cases.map(({ customer }) => customer)).toEqual([...new Set(active)].sort());
});

test('the features are what their names say', async () => {
  const scope = withLabel('sum(amount)', {
    'events.features.large ones': 'count(*) filter (amount > 50 and date > as_of - 60)',
  });
  for (const row of await casesOn(200, scope)) {
    const past = upTo(orders, 200).filter(({ customer }) => customer === row.customer);
    const within = (days) => past.filter(({ date }) => dayOf(date) > 200 - days);
    const [first, last] = [past[0], past.at(-1)].map(({ date }) => dayOf(date));
    expect(row).toMatchObject({
      'days since the last event': 200 - last,
      'days since the first event': 200 - first,
      'events in the last 90 days': within(90).length,
      'mean days between events': past.length > 1 ? expect.closeTo((last - first) / (past.length - 1), 3) : null,
      'total amount in the last 30 days': expect.closeTo(total(within(30)), 3),
      'highest amount': expect.closeTo(Math.max(...past.map(({ amount }) => amount)), 3),
      'last amount': expect.closeTo(past.at(-1).amount, 3),
      'last channel': past.at(-1).channel,
      "share of events with channel 'web'": expect.closeTo(
        past.filter((o) => o.channel === 'web').length / past.length,
        5,
      ),
      'sum(amount) in the 30 days before the last':
        first > 170 ? null : expect.closeTo(total(ordersAfter(past, row.customer, 140)), 3),
      'large ones': within(60).filter(({ amount }) => amount > 50).length,
    });
  }
});

test.each([1, 2, 3, 4])('no change after a cut-off changes a feature (seed %i)', async (seed) => {
  const random = seededRandom(seed * 7919);
  const hasTimes = seed % 2 === 0;
  const timed = (rows) =>
    rows.map((row, at) => ({ ...row, date: hasTimes ? `${row.date} ${10 + (at % 12)}:30:00` : row.date }));
  const shop = syntheticShop({ customers: 60, days: 300, seed });
  const logs = {
    orders: timed(shop.orders),
    calls: timed(syntheticShop({ customers: 40, days: 300, seed: seed + 9 }).orders),
  };
  const readerOf = (calls) =>
    scopeOf(session, {
      'events.with.calls': file(`calls-${files++}.csv`, csvOf(calls)),
      'events.features.mine': 'median(amount)',
    });
  const { record } = await gather(readerOf(logs.calls), tableOf(logs.orders));
  const time = START + (100 + Math.floor(random() * 150) + (hasTimes ? 0.6 : 0)) * DAY;
  const isPast = ({ date }) => Date.parse(hasTimes ? `${date}Z` : date) <= time;
  const featuresWith = async (change) => {
    const [main, calls] = Object.values(logs).map((rows) => rows.flatMap((row) => (isPast(row) ? row : change(row))));
    const inputs = await readInputs(readerOf(calls), record, tableOf(main));
    const cases = activeCases(record.design, await queryOf(inputs.logs[0]), [Math.round(time)]);
    return (await frameOf(session, await describedCases(record, inputs, cases))).collect();
  };
  const scrambled = (row) => ({
    ...row,
    customer: `c${Math.floor(random() * 99)}`,
    amount: random() * 1e6,
    channel: 'new',
  });
  const asItIs = await featuresWith((row) => row);
  expect(asItIs.length).toBeGreaterThan(10);
  expect(await featuresWith(() => [])).toEqual(asItIs);
  expect(await featuresWith((row) => [scrambled(row), scrambled(row)])).toEqual(asItIs);
});

test('events in any order, twice, or without an entity or a time give the same cases', async () => {
  const sameDay = orders.slice(0, 200).map((order) => ({ ...order, amount: 5, channel: 'shop' }));
  const all = [...orders, ...sameDay];
  const broken = [{ customer: '' }, { customer: ' ' }, { date: '' }].map((blank) => ({ ...orders[0], ...blank }));
  const scope = withLabel('count(*)');
  const messy = await casesOn(200, scope, tableOf([...all.toReversed(), ...broken, ...all.slice(300)]));
  expect(messy).toEqual(await casesOn(200, withLabel('count(*)'), tableOf(all)));
  expect(scope.warnings).toEqual([expect.stringMatching(/as copies of others.*events.keepCopies/)]);
  const kept = await casesOn(200, withLabel('count(*)', { 'events.keepCopies': true }), tableOf([...all, ...all]));
  expect(kept.map((row) => row['events so far'])).toEqual(messy.map((row) => 2 * row['events so far']));
});

test.each([
  ['as 20220131', ({ date }) => ({ date: date.replaceAll('-', '') })],
  ['as seconds', ({ date }) => ({ date: Date.parse(date) / 1000 })],
  ['as milliseconds', ({ date }) => ({ date: Date.parse(date) })],
  ['at midnight', ({ date }) => ({ date: `${date}T00:00:00Z` })],
  ['beside amounts with a unit', ({ amount }) => ({ amount: `${amount} EUR` })],
])('dates %s give the same cases', async (_, change) => {
  const log = tableOf(orders.map((order) => ({ ...order, ...change(order) })));
  expect(await casesOn(200, withLabel('sum(amount)'), log)).toEqual(await casesOn(200, withLabel('sum(amount)')));
});

test('odd names and values stay text', async () => {
  const odd = orders.map(({ customer, date, amount, channel }) => ({
    "who's": customer,
    day: date,
    'a) from x; --': amount,
    first: channel === 'web' ? "it's); --" : '$&',
  }));
  const scope = scopeOf(session, { 'events.entityColumn': "who's", 'events.timeColumn': 'day' });
  const [row] = await casesOn(200, scope, tableOf(odd));
  const [plain] = await casesOn(200);
  expect(row["share of events with first 'it's); --'"]).toBe(plain["share of events with channel 'web'"]);
  expect(row['total a) from x; -- so far']).toBe(plain['total amount so far']);
});

describe('identityMap', () => {
  const identities = ({ customer }) => ({
    ECID: [{ id: `e${customer}`, primary: false }],
    Email: [{ id: `old-${customer}` }, { id: customer, primary: true }],
  });
  const lines = orders.map((order, at) => ({
    _id: `event-${at}`,
    date: order.date,
    identityMap: identities(order),
    commerce: { order: { priceTotal: order.amount } },
  }));
  const asStruct = session.read(
    file('xdm.jsonl', [...lines, { _id: 'x', date: dateOf(5) }].map((line) => JSON.stringify(line)).join('\n')),
  );
  const asMap = asStruct.withColumn(
    'identityMap',
    `identityMap::JSON::MAP(VARCHAR, STRUCT(id VARCHAR, "primary" BOOLEAN)[])`,
  );

  test.each([
    ['identityMap', '', asStruct],
    ['identityMap', '', asMap],
    ['identityMap.ECID', 'e', asMap],
    ['email', '', asStruct],
  ])('the entity %s is found, and nested amounts become features', async (entity, prefix, log) => {
    const cases = await casesOn(
      200,
      withLabel('sum(commerce.order.priceTotal)', { 'events.entityColumn': entity }),
      log,
    );
    const plain = await casesOn(200, withLabel('sum(amount)'));
    expect(cases.map((row) => [row[entity], Object.values(row)[2], row['last commerce.order.priceTotal']])).toEqual(
      plain.map((row) => [prefix + row.customer, Object.values(row)[2], row['last amount']]),
    );
  });
});

test('a category keeps the mix of the live model while that will do', async () => {
  const withKinds = (every) =>
    tableOf(orders.map((order, at) => (at % every === 0 ? { ...order, channel: 'app' } : order)));
  const { design } = await plan(scopeOf(session), tableOf(orders));
  expect((await plan(scopeOf(session), withKinds(30), design)).design).toEqual(design);
  const { design: renewed } = await plan(scopeOf(session), withKinds(3), design);
  expect(renewed.logs[0].sources.at(-1).values).toEqual(['app', 'shop', 'web']);
});

test('exclude takes a column or a feature, and refuses what is neither', async () => {
  const [row] = await casesOn(200, scopeOf(session, { exclude: 'channel,lowest amount' }));
  expect(Object.keys(row).filter((name) => /channel|est amount/.test(name))).toEqual(['highest amount']);
  await expect(casesOn(200, scopeOf(session, { exclude: 'chanel' }))).rejects.toThrow('Did you mean "channel"?');
});

test('a number that only tells the date gives no features', async () => {
  const [row] = await casesOn(
    200,
    scopeOf(session),
    tableOf(orders.map((order) => ({ ...order, week: Math.floor(dayOf(order.date) / 7) }))),
  );
  expect(Object.keys(row)).toEqual(Object.keys((await casesOn(200))[0]));
});

test('a second log may call its only date otherwise', async () => {
  const calls = file('calls.csv', csvOf(orders.map(({ customer, date }) => ({ customer, called: date }))));
  const cases = await casesOn(200, scopeOf(session, { 'events.with.calls': calls }));
  expect(cases.map((row) => row['calls so far'])).toEqual(cases.map((row) => row['events so far']));
});

test('an ID that stands for all guests is not learned from', async () => {
  const scope = withLabel('sum(amount)');
  const { made } = await gather(
    scope,
    tableOf([...orders, ...orders.map((order) => ({ ...order, customer: 'GUEST' }))]),
  );
  expect(scope.warnings).toEqual([expect.stringMatching(/"GUEST" has 50% of all events/)]);
  const { made: plain } = await gather(withLabel('sum(amount)'), tableOf(orders));
  expect([made.rows, made.entities]).toEqual([plain.rows, plain.entities]);
});
