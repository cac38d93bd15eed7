// A model must never be judged on rows that it has seen, in whatever guise they come.
import { describe, expect, test } from 'vitest';
import { gateEvidence } from '../../../src/gate/verdict.js';
import { seededRandom } from '../../support/session.js';
import {
  OVERFIT,
  change,
  day,
  gen,
  normal,
  round,
  shuffle,
  warningsOf,
  without,
  worldProject,
} from '../../support/world.js';

const rows = gen(1000, 0);
const renumbered = (table) => change(table, (_, id) => ({ id }));

test.each([
  ['appended to itself', [...rows, ...rows], {}],
  ['there three times, shuffled', shuffle([...rows, ...rows, ...rows]), {}],
  ['there twice, with an ID declared', [...rows, ...rows], { 'evaluation.idColumns': 'id' }],
  ['there twice under new row numbers', renumbered([...rows, ...rows]), {}],
  ['half there twice', [...rows, ...rows.slice(500)], {}],
  ['there twice, and split by time', [...rows, ...rows], { 'evaluation.timeColumn': 'id' }],
])('a table that is %s does not put an overfitted model live', async (_, table, config) => {
  const project = worldProject();
  await project.retrain(rows, config);
  const second = await project.retrain(table, { ...config, ...OVERFIT });
  expect(await project.trueError(2)).toBeGreaterThan(1.1 * (await project.trueError(1)));
  expect(second.promotion).toMatchObject({ promoted: false, champion: 1 });
  expect(warningsOf(second)).toMatch(/duplicates/);
});

test('copies stay on one side, so the metrics of a doubled table are true', async () => {
  const project = worldProject();
  const once = await project.train(rows, OVERFIT);
  const twice = await project.train([...rows, ...rows], OVERFIT);
  expect(twice.split).toEqual({ train: 2 * once.split.train, test: 2 * once.split.test });
  expect(twice.metrics.RMSE).toBeGreaterThan(0.9 * (await project.trueError(2)));
  expect(warningsOf(twice)).toMatch(/has doubled/);
});

test('a table of few distinct rows has no copies, and splits and retrains well', async () => {
  const random = seededRandom(4);
  const passengers = Array.from({ length: 2201 }, () => {
    const a = Math.floor(4 * random());
    const b = Math.floor(3 * random());
    return { a, b, y: random() < 0.1 + 0.15 * a + 0.15 * b };
  });
  const project = worldProject('', 'GBTClassifier');
  const first = await project.retrain(passengers, { inputs: 'a' });
  const second = await project.retrain(passengers);
  expect(Math.abs(first.split.test / 2201 - 0.2)).toBeLessThan(0.03);
  expect(second.promotion.reason).toMatch(new RegExp(`promoted.* ${first.split.test} test rows`));
  expect([first.warnings, second.warnings]).toEqual([undefined, undefined]);
});

describe('an overfitted champion loses to a better model', () => {
  const more = [...rows, ...gen(300, 1, 1000)];
  const exported = (table, date) => change(table, () => ({ exported: date }));
  const centred = `transformer: { transform: (c, d) => d.withColumn('a', 'a - avg(a) over ()') }`;
  const filtered = `transformer: { transform: (c, d) => d.filter('id % 10 > 0').withColumn('a', 'a - avg(a) over ()') }`;
  const derived = `config: { inputs: 'c,b' }, transformer: { transform: (c, d) => d.withColumn('c', 'a - avg(a) over ()') }`;

  test.each([
    ['with the date of the export', '', exported(rows, day(0)), exported(more, day(1))],
    ['with the rows renumbered', '', rows, renumbered(shuffle(more))],
    ['with an unused column dropped', '', rows, without(more, 'id')],
    ['with a column added', '', rows, change(more, ({ id }) => ({ note: id % 7 }))],
    ['where the transformer centres a column', centred, rows, more],
    ['where it filters too', filtered, rows, more],
    ['with a centred feature and the date of the export', derived, exported(rows, day(0)), exported(more, day(1))],
  ])('%s, on as many rows as ever', async (_, parts, before, after) => {
    const project = worldProject(parts);
    const first = await project.retrain(before, OVERFIT);
    const { promotion, split } = await project.retrain(after);
    const [, champions, compared] = /version 1's ([\d.]+) on (\d+)/.exec(promotion.reason).map(Number);
    expect(promotion.promoted).toBe(true);
    expect(compared).toBe(split.test);
    expect(Math.abs(champions / first.metrics.RMSE - 1)).toBeLessThan(0.1);
  });

  test("with a recipe's own split, which deals the rows anew", async () => {
    const project = worldProject(`evaluator: { split: (c, d) => d.randomSplit([0.7, 0.3], c.number('deal')) }`);
    await project.retrain(rows, { ...OVERFIT, deal: 1 });
    const { promotion } = await project.retrain(more, { deal: 2 });
    const [, champions] = /version 1's ([\d.]+)/.exec(promotion.reason).map(Number);
    expect(promotion.promoted).toBe(true);
    expect(Math.abs(champions / (await project.trueError(1)) - 1)).toBeLessThan(0.15);
  });
});

test('where rows cannot be told, the gate says so and gives no figure', async () => {
  const project = worldProject();
  await project.retrain(rows, OVERFIT);
  const { promotion } = await project.retrain(change(rows, ({ a }) => ({ a: round(a + 0.002) })));
  expect(promotion).toMatchObject({ promoted: false, blocked: true });
  expect(promotion.reason).toMatch(/cannot be told.*evaluation.idColumns/);
  expect(promotion.reason).not.toMatch(/RMSE/);
});

test('rows without a label do not count towards retrain.minRows', async () => {
  const late = change(gen(2000, 0), ({ y }, i) => ({ t: i, y: i < 100 ? y : '' }));
  const { promotion } = await worldProject().retrain(late, { 'evaluation.timeColumn': 't' });
  expect(promotion).toMatchObject({
    promoted: false,
    reason: expect.stringContaining('only 20 test rows,'),
  });
});

test('by group, a gain on few groups is not taken for one on many rows', async () => {
  const random = seededRandom(8);
  const effects = Array.from({ length: 20 }, () => 6 * normal(random));
  const patients = change(rows, ({ id, y }) => ({ patient: `p${id % 20}`, y: round(y + effects[id % 20]) }));
  const project = worldProject();
  const widthOf = async (name, config) => {
    const { workflowId } = await project.retrain(patients, config, { name });
    const { low, high } = (await gateEvidence(project.braise.store, workflowId).read('comparison')).baseline.gain;
    return high - low;
  };
  expect(await widthOf('grouped', { 'evaluation.groupColumn': 'patient' })).toBeGreaterThan(
    2 * (await widthOf('plain', {})),
  );
});

test('IDs too long for a double keep their sides when the table is reversed', async () => {
  const long = change(rows, ({ id }) => ({ id: 1_800_000_000_000_000_000n + BigInt(id) }));
  const project = worldProject();
  const config = { 'evaluation.idColumns': 'id' };
  const forth = await project.train(long, config);
  const back = await project.train(long.toReversed(), config);
  expect(Math.abs(forth.split.test - 200)).toBeLessThan(40);
  expect(back.baseline.RMSE).toBeCloseTo(forth.baseline.RMSE, 6);
});

test('by time, a change in the world is learned although it is a small part of the table', async () => {
  const days = change(gen(2450, 0), ({ y }, i) => ({ t: Math.floor(i / 10), y: round(i < 2000 ? y : y + 20) }));
  const config = { 'evaluation.timeColumn': 't', 'retrain.refit': true, inputs: 'a,b,t' };
  const project = worldProject();
  await project.retrain(days.slice(0, 2000), config);
  const { promotion, split } = await project.retrain(days, config);
  expect(promotion.promoted).toBe(true);
  expect(split.cutOff).toBe('200');
  const fresh = change(gen(2000, 9), ({ y }) => ({ t: 250, y: y + 20 }));
  expect(await project.trueError(undefined, fresh)).toBeLessThan(0.3 * (await project.trueError(1, fresh)));
});

test('a change in the latest rows is taken up, though the champion is old and most new rows are from before it', async () => {
  const after = (table) => change(table, ({ a, y }) => ({ a: round(a + 12), y: round(y - 6) }));
  const history = change(gen(30_000, 0), ({ y }, i) => ({ y: i % 10 ? y : round(y + (i % 20 ? 60 : -60)) }));
  const project = worldProject();
  await project.retrain(history.slice(0, 15_000), { trees: 30 });
  const { promotion } = await project.retrain([...history, ...after(gen(220, 4, 30_000))], { trees: 30 });
  expect(promotion.reason).toMatch(/promoted: it has learned from newer rows/);
  const fresh = after(gen(1000, 99));
  expect(await project.trueError(2, fresh)).toBeLessThan(0.8 * (await project.trueError(1, fresh)));
});
