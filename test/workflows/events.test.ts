import { afterAll, beforeAll, expect, test } from 'vitest';
import { csvOf, dateOf, dayOf, eventsRequest, ordersAfter, syntheticShop, upTo } from '../support/events.js';
import { serverlessProject } from '../support/projects.js';
import { testModel } from '../support/serving.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const { orders, people } = syntheticShop({ customers: 500, days: 420 });
for (const day of [300, 330, 419]) project.write(`orders-${day}.csv`, csvOf(upTo(orders, day)));
project.write('people.csv', csvOf(people));
const lapsed = ({ customer, as_of: date }) => ordersAfter(orders, customer, dayOf(date)).length === 0;

async function scored(recipe, data, overrides = {}, request = {}) {
  const { warnings } = await braise.ok('score', { recipe, data, out: 'scored.jsonl', overrides, ...request });
  return Object.assign(project.lines('scored.jsonl').map(JSON.parse), warnings && { warnings });
}

let first;
beforeAll(async () => {
  first = await braise.ok('retrain', eventsRequest('lapse', 'orders-300.csv'));
});

test('it says what it made, and tests on the latest cut-offs, a horizon after those that it learns from', () => {
  const { cases, split, promotion, warnings } = first;
  const activeAt = (date) => new Set(upTo(orders, dayOf(date)).map(({ customer }) => customer));
  const all = cases.cutOffs.flatMap((date) => [...activeAt(date)].map((customer) => ({ customer, as_of: date })));
  const share = (100 * all.filter(lapsed).length) / all.length;
  expect(cases.rows).toBe(all.length);
  expect(cases.notes.join()).toContain(`"true" for ${Number(share.toPrecision(3))}%`);
  expect(dayOf(cases.cutOffs.at(-1)) + 30).toBeLessThan(300);
  expect(split).toMatchObject({
    test: all.filter((row) => row.as_of >= split.cutOff).length,
    train: all.filter((row) => dayOf(row.as_of) + 30 <= dayOf(split.cutOff)).length,
  });
  expect([promotion.promoted, warnings]).toEqual([true, undefined]);
});

test('scoring gives each active entity at the end of the log, with reasons in plain words', async () => {
  const rows = await scored('lapse', 'orders-300.csv', { 'score.explain': 1, 'read.pieceBytes': 20_000 });
  expect(rows.warnings).toBeUndefined();
  expect(rows.map(({ customer }) => customer)).toEqual([...new Set(upTo(orders, 300).map((o) => o.customer))].sort());
  expect(Object.keys(rows[0]).slice(0, 3)).toEqual(['customer', 'as_of', 'prediction']);
  expect(new Set(rows.map((row) => row.as_of))).toEqual(new Set([dateOf(300)]));
  expect(rows.map((row) => row.reason_1).join()).toMatch(/orders/);
  expect(rows.filter((row) => row.prediction === lapsed(row)).length / rows.length).toBeGreaterThan(0.7);
});

test('a prediction as of a moment does not change with what came later', async () => {
  const asOf = { 'score.asOf': `${dateOf(330)},${dateOf(300)}`, 'score.explain': 'all' };
  const atEnd = (day) => scored('lapse', `orders-${day}.csv`, { 'score.explain': 'all' });
  expect(await scored('lapse', 'orders-419.csv', asOf)).toEqual([...(await atEnd(300)), ...(await atEnd(330))]);
});

test('a moment long after the end of the log is warned of', async () => {
  const { warnings } = await scored('lapse', 'orders-300.csv', { 'score.asOf': dateOf(330) });
  expect(warnings).toEqual([expect.stringContaining(`The orders end on ${dateOf(300)}`)]);
});

test('a request of one entity’s events gets what scoring gives it', async () => {
  const expected = (await scored('lapse', 'orders-300.csv')).find(({ customer }) => customer === 'c7');
  const model = await testModel(project, 'lapse');
  const theirs = orders.filter(({ customer }) => customer === 'c7');
  expect(await model.score(theirs, { asOf: dateOf(300) })).toEqual([expected]);
  // The log is years old, so its end stands for the present.
  expect(await model.score(upTo(theirs, 300))).toEqual([expected]);
  await expect(model.score([{ customer: 'c7', date: dateOf(5) }])).rejects.toThrow(
    /lacks the columns "amount", "channel"/,
  );
});

test('a model of a current log is served as of today', async () => {
  const today = dayOf(new Date().toISOString());
  const moved = upTo(orders, 300).map((order) => ({ ...order, date: dateOf(dayOf(order.date) + today - 320) }));
  project.write('current.csv', csvOf(moved));
  await braise.ok('train', eventsRequest('current', 'current.csv'));
  const [row] = await (await testModel(project, 'current')).score(moved.slice(0, 1));
  expect(dayOf(row.as_of)).toBeGreaterThanOrEqual(today);
});

test('monitor makes the outcomes from the log, for the cases whose horizon has passed', async () => {
  await braise.ok('train', eventsRequest('watched', 'orders-300.csv'));
  const rows = await scored('watched', 'orders-419.csv', { 'score.asOf': [300, 389, 390].map(dateOf).join() });
  const known = rows.filter((row) => row.as_of < dateOf(390));
  const { monitoring } = await braise.ok('monitor', { recipe: 'watched', data: 'orders-419.csv' });
  expect(monitoring).toMatchObject({ rows: known.length, unmatched: 0, unlabelled: rows.length - known.length });
  expect(monitoring.metrics.ACCURACY).toBeCloseTo(
    known.filter((row) => row.prediction === lapsed(row)).length / known.length,
  );
  expect(monitoring.periods).toHaveLength(2);

  project.write('recent.csv', csvOf(orders.filter(({ date }) => dayOf(date) > 320)));
  const recent = await braise.ok('monitor', { recipe: 'watched', data: 'recent.csv' });
  expect(recent.monitoring.rows).toBe(rows.filter((row) => row.as_of === dateOf(389)).length);
});

test('a retraining a month later makes only the new cut-offs, and is compared on them', async () => {
  const { cases, promotion, warnings } = await braise.ok('retrain', { recipe: 'lapse', data: 'orders-330.csv' });
  const old = cases.cutOffs.filter((date) => date <= first.cases.cutOffs.at(-1));
  expect([cases.cached, warnings]).toEqual([old.length, undefined]);
  expect(old.length).toBeLessThan(cases.cutOffs.length);
  expect(promotion.reason).toMatch(/LOG_LOSS .* version 1's/);
});

test('an event that comes late has the cut-offs made again whose horizon reaches it', async () => {
  project.write('orders-late.csv', csvOf([...upTo(orders, 300), { ...orders[0], date: dateOf(200), amount: 7 }]));
  const { cases } = await braise.ok('train', eventsRequest('late', 'orders-late.csv'));
  expect(cases.cached).toBe(cases.cutOffs.filter((date) => dayOf(date) + 30 < 200).length);
});

test('a challenger with other features faces the champion with its own, and one with another horizon is held', async () => {
  const retrain = (overrides) => braise.ok('retrain', { recipe: 'late', data: 'orders-330.csv', overrides });
  const { promotion } = await retrain({ exclude: 'amount', 'events.with.people': 'people.csv' });
  expect(promotion.reason).toMatch(/LOG_LOSS .* version 1's/);
  const longer = await retrain({ 'events.horizon': '45d' });
  expect(longer.promotion).toMatchObject({
    blocked: true,
    reason: expect.stringContaining('another entity, label or horizon'),
  });
});

test('a number is predicted with intervals, from a second log and a table too', async () => {
  project.write('calls.csv', csvOf(syntheticShop({ customers: 200, days: 420, seed: 4 }).orders));
  const others = { 'events.with.people': project.path('people.csv'), 'events.with.calls': project.path('calls.csv') };
  await braise.ok('train', eventsRequest('spend', 'orders-330.csv', 'sum(amount)', others));
  const rows = await scored('spend', 'orders-330.csv', { 'score.interval': 0.9 });
  const spent = ({ customer }) => ordersAfter(orders, customer, 330).reduce((sum, { amount }) => sum + amount, 0);
  const held = rows.filter((row) => spent(row) >= row.prediction_low && spent(row) <= row.prediction_high);
  expect(held.length / rows.length).toBeGreaterThan(0.85);
  const model = await testModel(project, 'spend');
  const theirs = upTo(orders, 330).filter(({ customer }) => customer === rows[3].customer);
  expect(await model.score(theirs, { interval: 0.9 })).toEqual([rows[3]]);
});

test('a backtest judges each period by what followed its start', async () => {
  const calendar = { 'backtest.every': '1M', 'backtest.from': dateOf(334) };
  const request = { ...eventsRequest('past', 'orders-419.csv', undefined, calendar), out: 'past.jsonl' };
  const { periods } = (await braise.ok('backtest', request)).backtest;
  const rows = project.lines('past.jsonl').map(JSON.parse);
  expect([...new Set(rows.map((row) => row.as_of))]).toEqual([dateOf(333), dateOf(364)]);
  expect(rows.map((row) => row['count(*) = 0 in the next 30 days'])).toEqual(rows.map(lapsed));
  expect(periods.map(({ live }) => live === null)).toEqual([false, false, true]);
});

test('an unfinished last day makes nobody look gone', async () => {
  const visits = Array.from({ length: 80 * 150 }, (_, at) => ({
    customer: `c${at % 150}`,
    date: dateOf(Math.floor(at / 150)),
  }));
  const stays = ({ customer, date }) => dayOf(date) < 10 + Number(customer.slice(1));
  const whole = visits.filter(stays);
  project.write('whole.csv', csvOf(whole));
  project.write('early.csv', csvOf(whole.slice(0, -60)));
  const request = eventsRequest('daily', 'early.csv', undefined, { 'events.horizon': '1d', 'events.active': '3d' });
  expect((await braise.ok('train', request)).cases.cutOffs.at(-1)).toBe(dateOf(77));
  const rows = await scored('daily', 'early.csv');
  expect(rows.warnings).toEqual([expect.stringContaining(`only a part of ${dateOf(79)}`)]);
  expect(rows.filter((row) => row.prediction && stays({ ...row, date: dateOf(79) }))).toEqual([]);
  await scored('daily', 'early.csv', { 'score.asOf': dateOf(78) });
  expect((await braise.ok('monitor', { recipe: 'daily', data: 'early.csv' })).monitoring.rows).toBe(0);
});

test.each([
  [{ 'events.timeColumn': '' }, /needs all of --entity, --time, --horizon and --label/],
  [{ 'events.horizon': '90' }, /such as 12h, 1d/],
  [{ 'evaluation.split': 'random' }, /tested on its latest cut-offs/],
])('%o is refused before a run starts', async (overrides, error) => {
  await expect(braise.run('train', eventsRequest('bad', 'orders-300.csv', undefined, overrides))).rejects.toThrow(
    error,
  );
});

test('a category that names a feature stays out of the history', async () => {
  const isOdd = ({ customer }) => Number(customer.slice(1)) % 2 === 1;
  const marked = upTo(orders, 200).map((order, at) => ({
    ...order,
    channel: isOdd(order) && at % 9 > 0 ? 'clinic' : 'web',
  }));
  project.write('marked.csv', csvOf(marked));
  const inputs = [];
  const request = eventsRequest('marked', 'marked.csv', "bool_or(channel < 'd')");
  const { summary } = await braise.ok('train', request, { beforeActivity: (_, input) => inputs.push(input) });
  expect(summary.columns.join()).toContain("channel 'clinic'");
  expect(JSON.stringify(inputs)).not.toContain('clinic');
});

test('an age that only tells the date is not learned from', async () => {
  const founders = people.map(({ customer }) => ({ ...orders[0], customer, date: dateOf(0) }));
  project.write('cohort.csv', csvOf([...founders, ...upTo(orders, 200)]));
  const { notes } = await braise.ok('train', eventsRequest('cohort', 'cohort.csv'));
  expect(notes).toContain('Left out as telling only the date: "days since the first event".');
  expect(first.notes.join()).not.toContain('only the date');
});

test('a hole in the log makes no labels, in training or in monitoring', async () => {
  project.write('holed.csv', csvOf(orders.filter(({ date }) => dayOf(date) < 250 || dayOf(date) >= 280)));
  const { cases, warnings } = await braise.ok('train', eventsRequest('holed', 'holed.csv'));
  expect(warnings).toEqual([expect.stringContaining(`no event between ${dateOf(249)} and ${dateOf(280)}`)]);
  expect(cases.cutOffs.map(dayOf).filter((day) => day > 219 && day < 310)).toEqual([]);
  const rows = await scored('holed', 'holed.csv', { 'score.asOf': [240, 285].map(dateOf).join() });
  expect(rows.warnings).toEqual([expect.stringContaining('everyone looks quieter')]);
  const { monitoring } = await braise.ok('monitor', { recipe: 'holed', data: 'holed.csv' });
  expect(monitoring.rows).toBe(rows.filter((row) => row.as_of === dateOf(285)).length);
});

test.each([
  ["withColumn('next', 'lead(amount) over (partition by customer order by date)')", /values of "next" for an event/],
  ["withColumn('n', 'count(*) over (partition by customer)').filter('n > 3').drop('n')", /which events it keeps/],
  ["withColumn('sum', 'sum(amount) over (partition by customer order by date)').filter('amount > 5')", undefined],
])('a transformer must not see the future: %s', async (verb, error) => {
  project.write(
    'shaped.js',
    `export default { name: 'shaped', transformer: { transform: (config, data) => data.${verb} } };`,
  );
  const result = await braise.run('train', { ...eventsRequest('shaped', 'orders-300.csv'), recipe: 'shaped.js' });
  expect(result.error?.message).toEqual(error && expect.stringMatching(error));
});

test('scoring warns of a log with too little history, and of amounts in other units', async () => {
  project.write('brief.csv', csvOf(upTo(orders, 300).filter(({ date }) => dayOf(date) > 280)));
  expect((await scored('lapse', 'brief.csv')).warnings).toEqual([expect.stringContaining('19 days of history')]);
  project.write(
    'cents.csv',
    csvOf(upTo(orders, 360).map((order) => ({ ...order, amount: Math.round(100 * order.amount) }))),
  );
  expect((await scored('lapse', 'cents.csv')).warnings).toEqual([expect.stringContaining('"amount"')]);
});

test('a retraining on amounts in other units is held', async () => {
  await braise.ok('train', eventsRequest('units', 'orders-300.csv', 'sum(amount)'));
  const { promotion } = await braise.ok('retrain', { recipe: 'units', data: 'cents.csv' });
  expect(promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('units') });
});

test('a transformer may make the times of day numbers', async () => {
  project.write('numbered.csv', csvOf(upTo(orders, 200).map((order) => ({ ...order, date: dayOf(order.date) }))));
  const transform = `(config, data) => data.withColumn('date', "date '${dateOf(0)}' + date::INTEGER")`;
  project.write('days.js', `export default { name: 'days', transformer: { transform: ${transform} } };`);
  const request = eventsRequest('days', 'numbered.csv');
  expect((await braise.run('train', request)).error.message).toContain('a date or time in "date"');
  expect((await braise.ok('train', { ...request, recipe: 'days.js' })).cases.cutOffs[0]).toMatch(/^2022/);
});
