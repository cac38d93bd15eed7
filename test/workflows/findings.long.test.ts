// What the data checks find in training and in scoring, and what they leave alone.
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../support/session.js';
import {
  OVERFIT,
  change,
  csvOf,
  day,
  gen,
  normal,
  recipeOf,
  round,
  shuffle,
  warningsOf,
  without,
  worldProject,
} from '../support/world.js';

const rows = gen(1500, 0);

describe('new rows', () => {
  const added = (changes, count = 150) => [...rows, ...change(gen(count, 1, 1500), changes)];

  test.each([
    ['wild values', added(() => ({ a: 1e6, b: '', y: -5000 })), /"a" is about .* times what it was in earlier rows/],
    [
      'a shift within the usual range',
      added(({ a }) => ({ a: round(5 + a / 2) })),
      /new rows, the column "a" has drifted/,
    ],
    ['labels that are late', added(() => ({ y: '' }), 40), /40 new rows, the label "y" is blank/],
  ])('with %s stop a training, though they are few', async (_, table, message) => {
    const project = worldProject();
    await project.retrain(rows);
    expect((await project.retrain(table, { 'checks.stopOn': 'all' })).error).toEqual({
      stage: 'check',
      message: expect.stringMatching(message),
    });
  });

  test("with the season's weather give no finding, night after night", async () => {
    const year = change(gen(4000, 0), (_, i) => ({
      month: 1 + Math.floor(i / 360),
      heat: round(10 * Math.sin(Math.floor(i / 40) / 8) + (i % 5) / 10),
    }));
    const project = worldProject();
    for (let size = 3600; size <= 3800; size += 40)
      expect((await project.retrain(year.slice(0, size))).warnings).toBeUndefined();
  });
});

describe('a long list of categories', () => {
  const inShops = (table, nameOf) => change(table, (_, i) => ({ shop: nameOf(i) }));
  const first = inShops(rows, (i) => `Shop ${(i * 7) % 40}`);

  test.each([
    ['may gain some', (i) => `Shop ${(i * 7) % 43}`, /^$/],
    ['may not gain a misspelt one', (i) => (i % 40 ? `Shop ${(i * 7) % 40}` : 'shop 0'), /new categories.*"shop 0"/],
    ['may not be replaced', (i) => `Store ${(i * 7) % 40}`, /new categories in 100%/],
  ])('%s in training', async (_, nameOf, expected) => {
    const project = worldProject();
    await project.retrain(first);
    expect(warningsOf(await project.retrain([...first, ...inShops(gen(200, 1, 1500), nameOf)]))).toMatch(expected);
  });
});

describe('labels that change in a few of the latest rows', () => {
  const table = (size) => gen(size, 0);
  const swapped = (size, seed = 1) => change(table(size), ({ y }, i) => ({ y: i >= size - 40 ? y + seed / 100 : y }));
  const play = async (tables) => {
    const project = worldProject();
    const found = [];
    for (const each of tables)
      found.push(/"y" has changed/.test(warningsOf(await project.retrain(each, { trees: 5 }))));
    return found;
  };

  test('are found, and their mending is not', async () => {
    expect(await play([table(1500), table(1520), swapped(1540), table(1560)])).toEqual([false, false, true, false]);
  });

  test('are found on the night after labels were late, and only once', async () => {
    const late = change(table(1540), ({ y }, i) => ({ y: i < 1300 ? y : '' }));
    const stillSwapped = [...swapped(1550), ...table(1560).slice(1550)];
    expect((await play([table(1500), table(1530), late, swapped(1550), stillSwapped])).slice(-2)).toEqual([
      true,
      false,
    ]);
  });

  test('are no finding once they do so every night', async () => {
    const nights = [1, 2, 3, 4, 5, 6].map((night) => swapped(1500 + 10 * night, night));
    expect((await play([table(1500), ...nights])).slice(-2)).toEqual([false, false]);
  });
});

test('a duration is checked, whatever its name ends in', async () => {
  const durations = (base) =>
    change(rows, (_, i) => ({
      tenure_months: base + ((i * 7) % 25),
      wait_time: base + ((i * 11) % 25),
      order_year: 2000 + base / 50 + (i % 3),
    }));
  const project = worldProject();
  await project.train(durations(0));
  const { warnings } = await project.score(durations(500));
  expect(warnings.map((warning) => /"(\w+)"/.exec(warning)[1])).toEqual(['tenure_months', 'wait_time']);
});

test('a join that multiplies rows, and a column that leaks, are reported for a recipe', async () => {
  const project = worldProject(
    `transformer: { transform: (c, d) => d.join(d.session.read('keys.csv'), 'id').withColumn('paid', 'y * 2') }`,
  );
  project.write('keys.csv', csvOf([...rows, ...rows.slice(500)].map(({ id }, i) => ({ id, copy: i }))));
  const result = await project.train(rows, { ...OVERFIT, inputs: 'a,b,paid', 'checks.stopOn': 'all' });
  expect(warningsOf(result)).toMatch(/made 2,500 rows of 1,500[^]*"paid" alone gives "y" away.*recipe's features/);
  expect((await project.train(rows, { inputs: 'a,b,paid', 'checks.stopOn': 'leak' }, { name: 'other' })).status).toBe(
    'failed',
  );
});

describe('scoring', () => {
  const random = seededRandom(3);
  let level = 100;
  const weeks = Array.from({ length: 300 }, (_, t) => ({
    t,
    a: round(random()),
    y: (level = round(100 + 0.8 * (level - 100) + 5 * normal(random))),
  }));
  const lagged = `config: { inputs: 'a,last' }, transformer: { transform: (c, d) => d.withColumn('last', 'lag(y) over (order by t)') }`;

  test('warns of a lag without its history, but not of one with it', async () => {
    const project = worldProject(lagged);
    await project.train(weeks);
    expect(warningsOf(await project.score(weeks.slice(-1)))).toMatch(/feature "last" is blank in 100%.*--where/);
    expect((await project.score(weeks.slice(-2), {}, { where: 't = 299' })).warnings).toBeUndefined();
  });

  test('does not miss the column that the label was made from', async () => {
    const project = worldProject(`transformer: { train: { transform: (c, d) => d.withColumn('y', 'paid / 2') } }`);
    await project.train(change(without(rows, 'y'), (_, i) => ({ paid: 2 * rows[i].y })));
    expect((await project.score(without(rows, 'y'))).warnings).toBeUndefined();
  });

  test('reads rows as the training data was read, and still reads another kind of file', async () => {
    const project = worldProject();
    const sentinels = csvOf(change(rows, ({ a }, i) => ({ a: i % 5 ? a : -999 })));
    project.write('sent.csv', `Export of today\n${sentinels.replaceAll(',', '|')}`);
    project.write('plain.csv', sentinels);
    const overrides = { 'read.missing': '-999', 'read.delimiter': '|', 'read.headerLine': 2 };
    await project.braise.ok('train', { recipe: 'recipe.ts', data: 'sent.csv', overrides });
    const scored = async (data, given) => {
      const { warnings } = await project.braise.ok('score', { recipe: 'm', data, out: 'out.csv', overrides: given });
      return [warnings, project.lines('out.csv').map((line) => line.split(',').at(-1))];
    };
    const told = await scored('sent.csv', overrides);
    expect(await scored('sent.csv')).toEqual(told);
    expect(await scored('plain.csv')).toEqual(told);
  });

  test("keeps the keys that a recipe's loader read, and the checks' settings", async () => {
    const project = worldProject(
      `loader: { load: (c, s) => s.read('d.csv').withColumn('a', 'a * ' + c.number('scale', 1)) }`,
    );
    await project.train(rows, { scale: 100, 'checks.ignore': 'b' });
    expect((await project.score(change(rows, ({ b }) => ({ b: round(b / 2) })))).warnings.join()).not.toMatch(/column/);
  });

  test('does not cache rows that were picked or made by the clock', async () => {
    const project = worldProject(`transformer: { transform: (c, d) => d.withColumn('seen', 'epoch_us(now())') }`);
    await project.train(rows);
    const seen = async () => (await project.score(rows), project.lines('out.csv')[1]);
    expect(await seen()).not.toBe(await seen());

    project.write('recipe.ts', recipeOf());
    await project.train(rows);
    const isCached = async (where) =>
      (await project.score(rows, {}, { where })).stages.find(({ name }) => name === 'plan').cached;
    const fleeting = 'id % 2 = epoch_us(now()) % 2';
    expect([
      await isCached('id < 9'),
      await isCached('id < 9'),
      await isCached(fleeting),
      await isCached(fleeting),
    ]).toEqual([false, true, false, false]);
  });
});

describe('by time', () => {
  const random = seededRandom(5);
  const levels = [0, 500];
  const walks = Array.from({ length: 800 }, (_, i) => ({
    date: day(i >> 1),
    shop: ['north', 'south'][i % 2],
    a: round(random()),
    b: i % 2,
    y: (levels[i % 2] = round(levels[i % 2] + normal(random))),
  }));
  const config = { 'evaluation.timeColumn': 'date' };
  const meanStep = (from, to) =>
    walks.slice(from, to).reduce((sum, { y }, i) => sum + Math.abs(y - walks[from + i - 2].y), 0) / (to - from);

  test.each([
    ['sorted', walks],
    ['shuffled', shuffle(walks)],
  ])('in a %s file, the baseline is the naive forecast, and MASE is scaled on the training rows', async (_, table) => {
    const { metrics, baseline, split } = await worldProject().train(table, config);
    expect(split.cutOff).toBe(day(320));
    expect(metrics.MASE).toBeCloseTo(metrics.MAE / meanStep(2, 640), 6);
    expect(baseline.MAE).toBeCloseTo(meanStep(640, 800), 6);
  });

  test('a season is the baseline where it does better than the day before', async () => {
    const weekly = change(gen(400, 0), ({ a }, i) => ({ date: day(i), y: round(100 * (i % 7) + a / 10) }));
    expect((await worldProject().train(weekly, config)).baseline.MAE).toBeLessThan(1);
  });

  test('at random MASE is null without a warning, and it still ranks', async () => {
    const project = worldProject();
    const dated = change(rows, (_, i) => ({ date: day(i % 100) }));
    const { metrics, warnings } = await project.retrain(dated, { trees: 5, 'evaluation.split': 'random' });
    expect([metrics.MASE, warnings]).toEqual([null, undefined]);
    expect(await project.retrain(dated, { 'retrain.metric': 'MASE' })).toMatchObject({ promotion: { promoted: true } });
  });
});

test('a column that nothing uses is missed once', async () => {
  const project = worldProject();
  await project.retrain(change(rows, (_, i) => ({ batch: i % 7 })));
  expect(warningsOf(await project.retrain(gen(1510, 0), { trees: 5 }))).toMatch(/"batch" is missing/);
  expect(warningsOf(await project.retrain(gen(1520, 0), { trees: 5 }))).toBe('');
});
