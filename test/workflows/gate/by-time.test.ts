import { afterAll, expect, test } from 'vitest';
import { LAPSE_RECIPE, bookingsCsv, bookingsRecipe, dayOf, purchasesCsv } from '../../support/dated.js';
import { serverlessProject } from '../../support/projects.js';
import { seededRandom } from '../../support/session.js';

const project = serverlessProject(afterAll);
project.write('prices.ts', bookingsRecipe());
project.write('lapse.ts', LAPSE_RECIPE);

function run(task, name, csv, overrides = {}, more = { recipe: 'prices.ts' }) {
  project.write(`${name}.csv`, csv);
  return project.braise.run(task, { name, data: `${name}.csv`, overrides, ...more });
}
const NO_CODE = { label: 'price' };
const FAST = { 'automl.effort': 'fast' };
const from = (first, change) => (row, day) => (day >= first ? { ...row, ...change(row) } : row);

test('a dated table is tested on its newest rows, and the model that is kept has learned those too', async () => {
  const csv = bookingsCsv(
    100,
    from(90, ({ price }) => ({ price: price + 100 })),
  );
  const { split, refit, warnings } = await run('train', 'plain', csv, FAST, NO_CODE);
  expect([split, refit, warnings]).toEqual([
    { train: 400, test: 100, cutOff: dayOf(80), timeColumn: 'day' },
    { rows: 500 },
    undefined,
  ]);
  project.write('next.csv', `day,x,y\n${dayOf(100)},5,5`);
  await project.braise.ok('score', { recipe: 'plain', data: 'next.csv', out: 'next.jsonl' });
  expect(JSON.parse(project.read('next.jsonl')).prediction).toBeGreaterThan(185);
});

test('a live model keeps its way of splitting until it is trained by hand', async () => {
  await run('train', 'kept', bookingsCsv(60), { 'evaluation.split': 'random' });
  expect((await run('retrain', 'kept', bookingsCsv(70))).split.cutOff).toBeUndefined();
  const { model, split } = await run('train', 'kept', bookingsCsv(70));
  expect(split.timeColumn).toBe('day');
  await project.braise.registry.promote('kept', model.version);
  expect((await run('retrain', 'kept', bookingsCsv(80))).split.timeColumn).toBe('day');
  const undated = await run(
    'retrain',
    'kept',
    bookingsCsv(90, ({ day: _day, ...row }) => row),
  );
  expect(undated.error.message).toMatch('The split needs the column "day"');
});

test('the cut is made among the labelled rows, and the gap keeps the rows before it out of the test', async () => {
  const late = bookingsCsv(
    150,
    from(100, () => ({ price: '' })),
  );
  const { split, refit } = await run('train', 'late', late, { 'evaluation.gap': '10d' });
  expect([split, refit]).toMatchObject([{ train: 355, test: 100, cutOff: dayOf(80) }, { rows: 500 }]);
  const tooLong = await run('train', 'late', late, { 'evaluation.gap': '1y' });
  expect(tooLong.error.message).toMatch('a shorter evaluation.gap');
  const atRandom = await run('train', 'late', late, { 'evaluation.gap': '10d', 'evaluation.split': 'random' });
  expect(atRandom.error.message).toMatch('"evaluation.gap" needs a split by dates');
});

test('prices that truly double are learned at once, and tested on the period since the last retraining', async () => {
  const doubled = (days) =>
    bookingsCsv(
      days,
      from(200, ({ price }) => ({ price: 2 * price })),
    );
  await run('retrain', 'doubled', doubled(200), FAST, NO_CODE);
  const second = await run('retrain', 'doubled', doubled(230), FAST, NO_CODE);
  expect(second).toMatchObject({ split: { cutOff: dayOf(200), test: 150 }, promotion: { promoted: true } });
  const third = await run('retrain', 'doubled', doubled(260), FAST, NO_CODE);
  expect(third.promotion.promoted).toBe(true);
  expect(third.metrics.RMSE).toBeLessThan(second.metrics.RMSE / 4);
});

test('new rows with the labels of others are held for as long as that lasts, and a new relation is not', async () => {
  await run('retrain', 'mixed', bookingsCsv(200));
  const shuffled = (days) => {
    const random = seededRandom(1);
    return bookingsCsv(
      days,
      from(200, () => ({ price: Math.round(5500 + 11_000 * random()) / 100 })),
    );
  };
  for (const days of [230, 260])
    expect((await run('retrain', 'mixed', shuffled(days))).promotion).toMatchObject({
      blocked: true,
      reason: expect.stringContaining('seem to belong to other rows'),
    });
  const reversed = bookingsCsv(
    260,
    from(200, ({ x, price }) => ({ price: Math.round(price + 80 - 16 * x) })),
  );
  expect((await run('retrain', 'mixed', reversed)).promotion.reason).toMatch('is promoted');
});

test('a worse recipe is held though its rows are newer', async () => {
  await run('retrain', 'worse', bookingsCsv(100));
  expect((await run('retrain', 'worse', bookingsCsv(125), { inputs: 'y' })).promotion.reason).toMatch(
    /held: .* worse than version 1's/,
  );
});

test('a new column makes another model, which has to be no worse', async () => {
  // The column tells the price until the last retraining, and then no longer.
  const hinted = (row, day) => ({ ...row, hint: day < 100 ? row.price + row.x : 110 + row.x });
  const mixed = (row, day) => (day % 2 === 0 ? hinted(row, day) : { ...row, hint: '' });
  await run('retrain', 'hinted', bookingsCsv(100), FAST, NO_CODE);
  const { promotion } = await run(
    'retrain',
    'hinted',
    bookingsCsv(125, mixed),
    { ...FAST, 'checks.ignore': 'hint' },
    NO_CODE,
  );
  expect(promotion.reason).toMatch(/held: its RMSE .* worse than version 1's/);
});

test('the baseline knows only the past, and keeps out a first model that has learned nothing', async () => {
  const moved = await run(
    'retrain',
    'moved',
    bookingsCsv(
      100,
      from(80, ({ price }) => ({ price: price + 3000 })),
    ),
  );
  expect(moved.promotion.reason).toMatch(
    /promoted: .* the naive baseline's 299\d.*but it ranks them better than chance/,
  );
  const random = seededRandom(3);
  const noise = await run(
    'retrain',
    'noise',
    bookingsCsv(100, (row) => ({ ...row, price: 100 * random() })),
  );
  expect(noise.promotion.reason).toMatch(/held: .* the naive baseline's/);
});

test('rows that happened later are new, even under the IDs that a renumbered export had', async () => {
  const numbered = (days, offset) => {
    let id = offset;
    return bookingsCsv(days, (row) => ({ id: id++, ...row }));
  };
  await run('retrain', 'ids', numbered(100, 500), { 'evaluation.idColumns': 'id' });
  expect((await run('retrain', 'ids', numbered(125, 0), { 'evaluation.idColumns': 'id' })).promotion.promoted).toBe(
    true,
  );
});

test.each([{}, { 'evaluation.idColumns': 'customer,month' }])(
  'a recipe that makes months of a log goes live without a finding, with %j',
  async (overrides) => {
    const name = `lapse${Object.keys(overrides).length}`;
    for (const days of [243, 273]) {
      const { promotion, warnings = [] } = await run('retrain', name, purchasesCsv(days), overrides, {
        recipe: 'lapse.ts',
      });
      const findings = warnings.filter((warning) => !warning.includes('for no test row'));
      expect([promotion.reason, findings]).toEqual([expect.stringContaining('is promoted'), []]);
    }
  },
);

test('an ID that comes back is learned from only if that helps on later rows', async () => {
  const snapshots = (effectOf) => {
    const random = seededRandom(2);
    const luck = Array.from({ length: 100 }, () => Array.from({ length: 12 }, () => 20 * random()));
    const rows = Array.from({ length: 1200 }, (_, at) => {
      const [customer, month, x] = [at % 100, Math.floor(at / 100), random()];
      return [`c${customer}`, dayOf(30 * month), x, 30 * x + effectOf(luck[customer], month)].join();
    });
    return ['customer_id,month,x,price', ...rows].join('\n');
  };
  const decided = async (effectOf) => (await run('train', 'id', snapshots(effectOf), FAST, NO_CODE)).notes.join(' ');
  expect(await decided((luck) => luck[0])).toMatch('Categories: "customer_id"');
  // Three months in a row share their luck, as labels do that look three months ahead.
  expect(await decided((luck, month) => luck[Math.floor(month / 3)])).toMatch(
    'do not help on later rows: "customer_id"',
  );
});

test('a fault that was held does not go live once sound rows follow it, and mending it is no fault', async () => {
  const inCents = (days) =>
    bookingsCsv(days, (row, day) => (day >= 100 && day < 120 ? { ...row, price: Math.round(100 * row.price) } : row));
  await run('retrain', 'cents', inCents(100));
  for (const days of [120, 150])
    expect((await run('retrain', 'cents', inCents(days))).promotion.reason).toMatch(/held: the units of "price"/);
  expect((await run('retrain', 'cents', bookingsCsv(160))).promotion.reason).toMatch('is promoted');
});
