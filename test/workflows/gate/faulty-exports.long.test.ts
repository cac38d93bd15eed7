// On a faulty export, the model that was trained on the fault does best. It must not go live.
import { describe, expect, test } from 'vitest';
import { change, csvOf, day, gen, round, shuffle, warningsOf, without, worldProject } from '../../support/world.js';

const rows = gen(1500, 0);
const more = [...rows, ...gen(100, 1, 1500)];
const mixed = shuffle(more);

test.each([
  ['an input in other units', change(more, ({ a }) => ({ a: round(a * 2.54) })), /"a" is about 2.5 times/],
  ['the label in other units', change(more, ({ y }) => ({ y: round(y * 1.8 + 32) })), /"y" is about 1.8 times/],
  ['other rows, in other units', change(gen(1500, 5), ({ b }) => ({ b: round(b * 1000) })), /"b" is about \d+ times/],
  ['an input that has slipped', change(more, (_, i) => ({ a: mixed[i].a })), /"a" has changed in/],
  ['an input that is all zero', change(more, () => ({ b: 0 })), /"b" has changed in/],
  ['half of the labels shuffled', change(more, ({ y }, i) => ({ y: i % 2 ? y : mixed[i].y })), /"y" has changed in/],
])('%s', async (_, table, finding) => {
  const project = worldProject();
  await project.retrain(rows);
  const second = await project.retrain(table);
  expect(await project.trueError(2)).toBeGreaterThan(1.1 * (await project.trueError(1)));
  expect(second.promotion).toMatchObject({ promoted: false, blocked: true });
  expect(warningsOf(second)).toMatch(finding);
  expect((await project.retrain(more)).warnings).toBeUndefined();
});

test.each([
  [100, true],
  [10, true],
  [0.01, true],
  [1, false],
])('new rows of a column that follows the season, times %d', async (factor, isHeld) => {
  // Each hundred rows lie close together, and far from the hundred before.
  const seasonal = (i) => 100 + 50 * Math.sin(Math.floor(i / 100)) + (i % 7) / 3;
  const table = change(more, ({ y }, i) => ({
    a: round(seasonal(i) * (i < 1500 ? 1 : factor)),
    y: round(y + seasonal(i)),
  }));
  const project = worldProject();
  await project.retrain(table.slice(0, 1500));
  const second = await project.retrain(table);
  expect(/units of "a"/.test(second.promotion.reason)).toBe(isHeld);
  expect(Boolean(second.promotion.blocked)).toBe(isHeld);
});

test.each([
  ['gains', (y) => y, (y) => `$${y}`],
  ['loses', (y) => `$${y}`, (y) => y],
])('a label in other units, which also %s its currency sign', async (_, before, after) => {
  const project = worldProject();
  const retrain = (table) =>
    project.braise.ok('retrain', {
      name: 'paid',
      data: project.write('paid.csv', csvOf(table)),
      label: 'y',
      overrides: { 'automl.effort': 'fast' },
    });
  await retrain(change(rows, ({ y }) => ({ y: before(round(y + 100)) })));
  const second = await retrain(change(gen(1500, 5), ({ y }) => ({ y: after(round(100 * (y + 100))) })));
  expect(second.promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('units of "y"') });
});

test('an export that is cut short does not bring back the world as it was', async () => {
  const all = change(gen(3000, 0), ({ y }, i) => ({ y: round(i < 1800 ? y : y + 15) }));
  const project = worldProject();
  await project.retrain(all);
  const second = await project.retrain(all.slice(0, 1800));
  const fresh = change(gen(2000, 9), ({ y }) => ({ y: y + 15 }));
  expect(await project.trueError(2, fresh)).toBeGreaterThan(await project.trueError(1, fresh));
  expect(second.promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('cut short') });
  expect(warningsOf(second)).toMatch(/1,800 rows, down from 3,000/);
});

describe('classes', () => {
  const labelled = (spell) => change(rows, ({ y }, i) => ({ y: spell(y > 26, i) }));
  const yesNo = (high) => (high ? 'yes' : 'no');
  const words = (high) => (high ? 'high' : 'low');

  test.each([
    ['1 and 0 become yes and no', labelled(Number), labelled(yesNo)],
    ['yes and no become 1 and 0', labelled(yesNo), labelled(Number)],
    ['yes and no gain a maybe', labelled(yesNo), labelled((high, i) => (i % 9 ? yesNo(high) : 'maybe'))],
    [
      'the latest rows have other words',
      labelled(words),
      [...labelled(words), ...change(gen(200, 3, 1500), ({ y }) => ({ y: y > 26 ? 'large' : 'small' }))],
    ],
    [
      'the latest rows have another word for one class',
      labelled(words),
      [...labelled(words), ...change(gen(200, 3, 1500), ({ y }) => ({ y: y > 26 ? 'large' : 'low' }))],
    ],
    ['words become yes and no', labelled(words), labelled(yesNo)],
    ['words become 1 and 0', labelled(words), labelled(Number)],
    ['words become true and false', labelled(words), labelled(Boolean)],
    ['true and false become words', labelled(Boolean), labelled(words)],
    ['1 and 0 become words', labelled(Number), labelled(words)],
    ['1 and 0 become 2 and 1', labelled(Number), labelled((high) => (high ? 2 : 1))],
    ['one class gets a capital', labelled(words), labelled((high) => (high ? 'High' : 'low'))],
    [
      'some rows get capitals',
      labelled(words),
      labelled((high, i) => (i % 4 ? words(high) : words(high).toUpperCase())),
    ],
  ])('where %s, the champion does not count as always wrong', async (_, before, after) => {
    const project = worldProject('', 'GBTClassifier');
    await project.retrain(before);
    const { promotion } = await project.retrain(after, { inputs: 'a' });
    expect(promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('predicts another label') });
  });

  test('a class that is really new can be learned', async () => {
    const project = worldProject('', 'GBTClassifier');
    await project.retrain(labelled(words));
    const added = change(gen(500, 3, 1500), ({ y }) => ({ y: y > 40 ? 'top' : words(y > 26) }));
    expect((await project.retrain([...labelled(words), ...added])).promotion.promoted).toBe(true);
  });
});

describe('without a recipe', () => {
  const request = { recipe: undefined, label: 'y', name: 'm' };

  test('a leak that comes with a new column is held', async () => {
    const project = worldProject();
    await project.retrain(rows, {}, request);
    const second = await project.retrain(
      change(more, ({ y }) => ({ paid: round(y * 3) })),
      {},
      request,
    );
    expect(second.promotion).toMatchObject({
      blocked: true,
      reason: expect.stringContaining('"paid", which gives the label away'),
    });
  });

  test('a new column that adds nothing has to come twice, and one that helps need not', async () => {
    const project = worldProject();
    await project.retrain(without(rows.slice(0, 300), 'b'), {}, request);
    expect((await project.retrain(rows.slice(0, 300), {}, request)).promotion.promoted).toBe(true);
    const noisy = change(gen(6000, 0), (_, i) => ({ batch: (i * 37) % 11 }));
    expect((await project.retrain(noisy, {}, request)).promotion.reason).toMatch(
      /held: it needs the new column "batch"/,
    );
    expect((await project.retrain(noisy, {}, request)).promotion.promoted).toBe(true);
  });
});

describe('miles that turn into kilometres in the latest rows', () => {
  const inKilometres = (size, from) => change(gen(size, 0), ({ a }, i) => ({ a: i >= from ? round(a * 1.609) : a }));

  test('are held, and the mended export is not', async () => {
    const project = worldProject();
    await project.retrain(gen(1000, 0), { trees: 5 });
    await project.retrain(gen(1040, 0), { trees: 4 });
    expect((await project.retrain(inKilometres(1080, 1000))).promotion).toMatchObject({
      blocked: true,
      reason: expect.stringContaining('units of "a"'),
    });
    const mended = await project.retrain(gen(1120, 0));
    expect([mended.promotion.promoted, mended.warnings]).toEqual([true, undefined]);
  });

  test('do not block the mended export for good, where the champion learned from them', async () => {
    const project = worldProject();
    await project.retrain(inKilometres(1000, 800), { trees: 5 });
    expect((await project.retrain(gen(1200, 0))).promotion.promoted).toBe(true);
  });
});

test.each([0, -1])('late labels that are exported as %s are held', async (filler) => {
  const project = worldProject();
  await project.retrain(rows, { trees: 10 });
  const late = change(gen(400, 3, 1500), ({ y }, i) => ({ y: i < 100 ? y : filler }));
  expect((await project.retrain([...rows, ...late])).promotion).toMatchObject({
    blocked: true,
    reason: expect.stringContaining(`label ${filler}`),
  });
});

describe('a table of shops and weeks', () => {
  const weeks = (from, to) =>
    change(gen(40 * to, 0), (_, i) => ({
      shop: `S${10 + (i % 40)}`,
      heat: round(Math.sin(Math.floor(i / 40))),
      fuel: round(Math.cos(Math.floor(i / 40))),
      price: round(Math.sin(3 * Math.floor(i / 40))),
      week: day(7 * Math.floor(i / 40)),
    })).slice(40 * from);
  const byShop = (table) => without(table, 'id').toSorted((a, b) => a.shop.localeCompare(b.shop));

  test('that is sorted by shop and cut short is held, though it has new rows, and no row is said to have changed', async () => {
    const project = worldProject();
    await project.retrain(byShop(weeks(0, 50)));
    const result = await project.retrain(byShop(weeks(0, 70)).slice(0, 2100));
    expect(result.promotion).toMatchObject({ blocked: true, reason: expect.stringMatching(/25% of .* are gone/) });
    expect(warningsOf(result)).not.toMatch(/has changed/);
  });

  test.each([
    ['oldest first', (table) => table],
    ['newest first', (table) => table.toReversed()],
    ['by shop', byShop],
  ])('may be a window that slides, %s', async (_, order) => {
    const project = worldProject();
    await project.retrain(order(weeks(0, 50)));
    expect((await project.retrain(order(weeks(10, 60)))).promotion.blocked).toBeUndefined();
  });

  test('whose last week is only partly in is not refitted on, and passes once that is mended', async () => {
    const project = worldProject();
    const config = {
      'evaluation.timeColumn': 'week',
      'retrain.refit': true,
      'retrain.policy': 'unless-worse',
      'retrain.baseline': false,
    };
    await project.retrain(weeks(0, 50), config);
    await project.retrain(weeks(0, 52), config);
    const partial = await project.retrain(
      change(weeks(0, 54), ({ y }, i) => ({ y: i < 53 * 40 ? y : round(y * 0.3) })),
      config,
    );
    expect([partial.promotion.promoted, warningsOf(partial)]).toEqual([
      false,
      expect.stringMatching(/RMSE is .* up from/),
    ]);
    const mended = await project.retrain(weeks(0, 55), config);
    expect([mended.promotion.blocked, warningsOf(mended)]).toEqual([
      undefined,
      expect.not.stringMatching(/units|has changed/),
    ]);
  });
});

test('classes that are spelled anew in the latest old rows are held, on the night after a double load too', async () => {
  const table = (size, from = size) =>
    change(gen(size, 0), ({ y }, i) => ({ y: (i < from ? ['low', 'high'] : ['small', 'large'])[Number(y > 26)] }));
  const project = worldProject('', 'GBTClassifier');
  await project.retrain(table(1000));
  await project.retrain([...table(1600), ...table(1600)]);
  expect((await project.retrain(table(1620, 1400))).promotion).toMatchObject({
    blocked: true,
    reason: expect.stringContaining('another label'),
  });
  expect(warningsOf(await project.retrain([...table(1640), ...table(1640)]))).toMatch(/duplicates/);
});

test('labels that are shuffled in the latest rows of a long table are held', async () => {
  const table = (size, from = size) =>
    change(gen(size, 0), ({ y }, i) => ({ time: i, y: (i < from ? y > 26 : (i * 7919) % 11 < 5) ? 'high' : 'low' }));
  const project = worldProject('', 'GBTClassifier');
  const config = { inputs: 'a,b,time', step: 0.3 };
  await project.retrain(table(9900), config);
  await project.retrain(table(9950), config);
  const { promotion } = await project.retrain(table(10_000, 9500), config);
  expect(promotion).toMatchObject({ blocked: true, reason: expect.stringContaining('recent rows') });
});
