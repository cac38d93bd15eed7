// Faults that leave the table's units and old values as they were: in a joined table, a filter or the new rows alone.
import { describe, expect, test } from 'vitest';
import { formatNumber } from '../../../src/base/text.js';
import { serverlessProject } from '../../support/projects.js';
import { change, csvOf, gen, round, shuffle, warningsOf, worldProject } from '../../support/world.js';

const rows = gen(1500, 0);
const added = gen(800, 1, 1500);
const more = [...rows, ...added];
const blockedFor = (reason) => ({ promoted: false, blocked: true, reason: expect.stringMatching(reason) });

describe('a table that the transformer joins', () => {
  const shops = Array.from({ length: 50 }, (_, at) => ({ shop: `S${at}`, size: at }));
  const sales = change(more, ({ y }, i) => ({ shop: shops[i % 50].shop, y: round(y + shops[i % 50].size / 2) }));
  const sizes = shuffle(shops);

  async function retrainWith(lookup) {
    const project = worldProject(`config: { inputs: 'a,b,size' },
      transformer: { transform: (_, data) => data.join(data.session.read('shops.csv'), 'shop', 'left') }`);
    project.write('shops.csv', csvOf(shops));
    await project.retrain(sales.slice(0, 1500));
    project.write('shops.csv', csvOf(lookup));
    return (await project.retrain(sales)).promotion;
  }

  test.each([
    ['cut short', shops.slice(0, 20)],
    ['shuffled', change(shops, (_, i) => ({ size: sizes[i].size }))],
  ])('is %s', async (_, lookup) => {
    expect(await retrainWith(lookup)).toMatchObject(blockedFor(/on its own test rows .* joins/));
  });

  test('may be corrected a little', async () => {
    const promotion = await retrainWith(change(shops, ({ size }, i) => ({ size: size + (i % 3) / 2 })));
    expect(promotion.blocked).toBeUndefined();
  });
});

test.each([
  ['high', ({ y }) => y < 38],
  ['low', ({ y }) => y > 16],
])('an export that has lost its %s labels is held, though new rows make up the number', async (_, isKept) => {
  const project = worldProject();
  await project.retrain(rows);
  const second = await project.retrain(more.filter(isKept));
  expect(await project.trueError(2)).toBeGreaterThan(1.1 * (await project.trueError(1)));
  expect(second.promotion).toMatchObject(blockedFor(/rows are gone/));
  expect(warningsOf(second)).toMatch(/whether the export is filtered/);
});

test('a table of present customers may lose some of all kinds', async () => {
  const project = worldProject();
  await project.retrain(rows);
  expect((await project.retrain(more.filter(({ id }) => id % 4 > 0))).promotion.blocked).toBeUndefined();
});

test('a window that slides may leave the low labels of a trend behind', async () => {
  const rising = change(more, ({ y }, i) => ({ b: round(i / 100), y: round(y / 20 + i / 10) }));
  const project = worldProject();
  await project.retrain(rising.slice(0, 1500));
  expect((await project.retrain(rising.slice(400, 1900))).promotion.reason).not.toMatch(/gone/);
});

describe('new rows whose labels belong to others', () => {
  const mixed = shuffle(added);
  const table = [...rows, ...change(added, (_, i) => ({ y: mixed[i].y }))];

  test.each([
    [{}, blockedFor(/seem to belong to other rows/)],
    [{ 'checks.ignore': 'y' }, { promoted: true }],
  ])('with %j', async (config, promotion) => {
    const project = worldProject();
    await project.retrain(rows, config);
    expect((await project.retrain(table, config)).promotion).toMatchObject(promotion);
    expect(await project.trueError(2)).toBeGreaterThan(1.1 * (await project.trueError(1)));
  });
});

test('labels that have all moved by one amount are held, with new IDs too', async () => {
  const project = worldProject();
  await project.retrain(rows);
  const second = await project.retrain(change(more, ({ id, y }) => ({ id: id + 5000, y: round(y + 7) })));
  expect(second.promotion).toMatchObject(blockedFor(/"y" has moved by 7 in/));
});

test('rows that are gone are not taken for others that are much like them', async () => {
  // Each customer comes twice, with one value that differs.
  const first = change(rows.slice(0, 800), ({ a, b }) => ({ c: round(a * b), d: 0 }));
  const table = [...first, ...change(first.slice(0, 200), ({ id }) => ({ id: id + 800, d: 1 }))];
  const project = worldProject();
  await project.retrain(table, { inputs: 'a,b,d' });
  const warnings = warningsOf(await project.retrain(first, { inputs: 'a,b,d' }));
  expect(warnings).toMatch(/800 rows, down from 1,000/);
  expect(warnings).not.toMatch(/has changed/);
});

test.each([
  ['text', { 'read.text': 'member' }, { 'read.text': 'note' }],
  ['booleans', { 'read.text': 'note' }, { 'read.text': 'member' }],
])('a champion that learned yes and no as %s does as well when they come the other way', async (_, before, after) => {
  const table = change(rows, ({ y }, i) => ({
    member: i % 3 ? 'Yes' : 'No',
    note: 'x',
    y: round(y + (i % 3 ? 9 : 0)),
  }));
  const project = serverlessProject();
  const retrain = (read) =>
    project.braise.ok('retrain', {
      name: 'm',
      data: project.write('d.csv', csvOf(table)),
      label: 'y',
      overrides: { 'automl.effort': 'fast', 'evaluation.idColumns': 'id', 'checks.ignore': 'member', ...read },
    });
  const first = await retrain(before);
  const { promotion } = await retrain(after);
  expect(promotion.reason).toContain(`version 1's ${formatNumber(first.metrics.RMSE)} on`);
});
