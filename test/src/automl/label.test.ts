import { expect, test } from 'vitest';
import { planTable } from '../../../src/automl/plan.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session } = useSession();
const random = seededRandom(4);
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

/** Whole numbers from `first` on, with these shares. */
function drawnFrom(first, ...shares) {
  return () => {
    let rest = random();
    return first + shares.findIndex((share) => (rest -= share) <= 0);
  };
}

async function learnerFor(label, draw, options) {
  const data = session.fromRows(Array.from({ length: 1500 }, () => ({ x: random(), [label]: draw() })));
  const { type, params } = (await planTable(data, { label, ...options })).stages.at(-1);
  return type.endsWith('Classifier') ? 'classes' : (params.lossType ?? 'squared');
}

const rareEvents = drawnFrom(0, 0.92, 0.07, 0.008, 0.002);
const evenCodes = drawnFrom(1, 0.25, 0.25, 0.25, 0.25);

test.each([
  ['rare events', 'y', rareEvents, 'poisson'],
  ['a count by its name', 'n_orders', evenCodes, 'squared'],
  ['marks with one peak', 'y', drawnFrom(3, 0.01, 0.04, 0.42, 0.4, 0.12, 0.01), 'squared'],
  ['stars with two peaks', 'stars', drawnFrom(1, 0.2, 0.05, 0.1, 0.2, 0.45), 'squared'],
  ['codes of even sizes', 'y', evenCodes, 'classes'],
  ['codes of any sizes', 'y', drawnFrom(0, 0.4, 0.05, 0.3, 0.02, 0.23), 'classes'],
  ['codes by their name', 'fault_type', rareEvents, 'classes'],
  ['two values', 'claims', drawnFrom(0, 0.9, 0.1), 'classes'],
  ['amounts that are mostly 0', 'y', () => (random() < 0.8 ? 0 : Math.exp(6 + normal())), 'tweedie'],
  ['skewed amounts', 'y', () => Math.exp(6 + normal()), 'gamma'],
  ['skewed amounts with refunds', 'y', () => Math.exp(6 + normal()) - 200, 'squared'],
  ['even amounts with a few wild ones', 'y', () => (random() < 0.01 ? 2000 : 100 + 10 * normal()), 'squared'],
])('%s are learned as such', async (_, label, draw, learned) => {
  expect(await learnerFor(label, draw)).toBe(learned);
});

test('a loss that is asked for wins at any effort, and is refused for classes', async () => {
  for (const effort of ['fast', 'normal'])
    for (const loss of ['squared', 'huber', 'tweedie'])
      expect(await learnerFor('y', evenCodes, { effort, wishes: { loss } })).toBe(loss);
  await expect(learnerFor('y', () => `kind ${evenCodes()}`, { wishes: { loss: 'gamma' } })).rejects.toThrow(
    'A loss and an exposure are for a label of numbers',
  );
});

test('a large table keeps the blend, the linear score and the sets of categories', async () => {
  const data = session.sql(
    "select range % 977 / 7 as x, 'c' || range % 9 as c, range % 101 / 3 as y from range(150000)",
  );
  const learner = async (effort) => (await planTable(data, { label: 'y', effort })).stages.at(-1);
  expect(await learner('normal')).toMatchObject({
    type: 'BlendRegressor',
    params: { linearCol: 'linear_score', categoricalFeatures: ['c_index'] },
  });
  expect(await learner('fast')).toMatchObject({ type: 'GBTRegressor', params: { categoricalFeatures: ['c_index'] } });
});
