// The calibration of `degraded`, on seeded synthetic errors. Each batch has a test of its own, so the test's luck counts too.
import { expect, test } from 'vitest';
import { judgeDegradation } from '../../../src/monitor/degradation.js';
import { scoresOf } from '../../../src/monitor/matches.js';
import { seededRandom } from '../../support/session.js';

const normal = (random) => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
const ERRORS = { normal, skewed: (random) => Math.exp(normal(random)) - 1.65 };

const amounts = (rows, error) => ({
  kind: 'regression',
  labels: Float64Array.from({ length: rows }, (_, row) => error(row)),
  predictions: new Float64Array(rows),
});

function classes(rows, random) {
  const yes = Float64Array.from({ length: rows }, () => 1 / (1 + Math.exp(-2 * normal(random))));
  const [labels, predictions] = [yes.map((p) => Number(random() < p)), yes.map(Math.round)];
  const probabilities = [yes.map((p) => 1 - p), yes];
  return { kind: 'classification', classes: ['no', 'yes'], labels, predictions, probabilities, positive: 1 };
}

async function countAlarms(metric, draw, batches = 200) {
  const random = seededRandom(20_260_101);
  let alarms = 0;
  for (let batch = 0; batch < batches; batch++) {
    const { tested, live, clusters = [] } = draw(random);
    const kept = { ...scoresOf([metric], tested), outcomes: tested, clusters: clusters[0] };
    const { degraded } = await judgeDegradation(metric, kept, { outcomes: live, clusters: clusters[1] }, 0.1);
    alarms += Number(degraded);
  }
  return alarms;
}

test.each([
  ['normal', 80, 2000],
  ['normal', 1000, 50],
  ['skewed', 80, 2000],
  ['skewed', 400, 400],
])('at most 4 of 200 calm batches are degraded: %s errors, %i test rows, %i outcomes', async (shape, tested, live) => {
  const draw = (random) => {
    const error = () => ERRORS[shape](random);
    return { tested: amounts(tested, error), live: amounts(live, error) };
  };
  expect(await countAlarms('RMSE', draw)).toBeLessThanOrEqual(4);
});

test('nor are those of a classifier', async () => {
  const draw = (random) => ({ tested: classes(150, random), live: classes(600, random) });
  expect(await countAlarms('LOG_LOSS', draw)).toBeLessThanOrEqual(4);
  expect(await countAlarms('ACCURACY', draw)).toBeLessThanOrEqual(4);
});

test('nor those whose groups share their errors', async () => {
  const grouped = (random) => {
    const shared = Array.from({ length: 15 }, () => normal(random));
    return amounts(450, (row) => shared[row % 15] + 0.3 * normal(random));
  };
  const ids = Int32Array.from({ length: 450 }, (_, row) => row % 15);
  const draw = (random) => ({ tested: grouped(random), live: grouped(random), clusters: [ids, ids] });
  expect(await countAlarms('RMSE', draw)).toBeLessThanOrEqual(4);
});

test('an error that is a fifth larger on 2,000 rows always is, and one within the margin never', async () => {
  const larger = (factor, rows) => (random) => ({
    tested: amounts(rows, () => normal(random)),
    live: amounts(Math.max(2000, rows), () => factor * normal(random)),
  });
  expect(await countAlarms('RMSE', larger(1.2, 1000), 100)).toBe(100);
  expect(await countAlarms('RMSE', larger(1.06, 10_000), 10)).toBe(0);
});

test('a small test without a mistake promises no perfection', async () => {
  const wrongIn = (rows, share) => ({
    ...classes(rows, seededRandom()),
    labels: Float64Array.from({ length: rows }, (_, row) => Number(row < share * rows)),
    predictions: new Float64Array(rows),
  });
  const draw = (share) => () => ({ tested: wrongIn(40, 0), live: wrongIn(2000, share) });
  expect([await countAlarms('ACCURACY', draw(0.03), 1), await countAlarms('ACCURACY', draw(0.2), 1)]).toEqual([0, 1]);
});
