import { expect, test } from 'vitest';
import { boundsOf } from '../../../src/ml/intervals/bounds.js';
import { expectedOf, fitIntervals } from '../../../src/ml/intervals/intervals.js';
import { independentCount, unitsOf } from '../../../src/ml/intervals/units.js';
import { seededRandom } from '../../support/session.js';

const hooks = { signal: new AbortController().signal, progress() {} };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const normal = (random) => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

function poisson(random, rate) {
  let count = 0;
  for (let product = random(); product > Math.exp(-rate); product *= random()) count++;
  return count;
}

function columnsOf(rows) {
  const column = (of) => Float64Array.from(rows, of);
  return {
    labels: column(({ label }) => label),
    predictions: column(({ prediction }) => prediction),
    inputs: rows[0].inputs.map((_, i) => column(({ inputs }) => inputs[i])),
  };
}

/** What 90% intervals from the `tested` rows report, and whether they hold each of the `later` ones. */
async function tryOn(tested, later) {
  const { inputs, ...columns } = columnsOf(tested);
  const { intervals, coverage } = await fitIntervals(
    {
      ...columns,
      predictionCol: 'prediction',
      inputs: inputs.map((values, i) => ({ name: `x${i}`, values })),
      groups: 'group' in tested[0] ? Int32Array.from(tested, ({ group }) => group) : undefined,
    },
    hooks,
  );
  const { lows, highs } = boundsOf(expectedOf(intervals, columnsOf(later)), intervals, intervals, 0.9);
  const held = later.map(({ label }, row) => Number(label >= lows[row] && label <= highs[row]));
  return { reported: coverage.find(({ level }) => level === 0.9).covered, held };
}

test.each([
  [40, 25],
  [12, 25],
])('intervals from %i groups of %i rows hold their level on new groups, and say so', async (groups, size) => {
  const results = [];
  for (let seed = 1; seed <= 8; seed++) {
    const random = seededRandom(seed);
    const draw = (count, rows) =>
      Array.from({ length: count }, (_, group) => {
        const [trait, effect] = [normal(random), normal(random)];
        return Array.from({ length: rows }, () => {
          const prediction = trait + normal(random);
          return { group, inputs: [trait], prediction, label: prediction + effect + 0.3 * normal(random) };
        });
      }).flat();
    results.push(await tryOn(draw(groups, size), draw(1500, 1)));
  }
  const held = mean(results.flatMap((result) => result.held));
  expect(held).toBeGreaterThan(0.87);
  expect(held).toBeLessThan(0.95);
  expect(Math.abs(mean(results.map(({ reported }) => reported)) - held)).toBeLessThan(0.05);
});

const amounts = (zeroShares, negativeShare = 0) =>
  zeroShares.map((zeroShare, kind) => (random) => {
    const size = 100 * (1 + (kind % 3));
    const sign = random() < negativeShare ? -1 : 1;
    return [1.6 * (1 - zeroShare) * size, random() < zeroShare ? 0 : sign * size * Math.exp(normal(random))];
  });
const counts = (rates) => rates.map((rate) => (random) => [rate, poisson(random, rate)]);

test.each([
  ['amounts with 50% to 95% zeros', amounts([0.95, 0.85, 0.7, 0.5]), false],
  ['those amounts, with a constant prediction', amounts([0.95, 0.85, 0.7, 0.5]), true],
  ['amounts that are 0 only in some categories', amounts([0, 0, 0.1, 0.9]), false],
  ['amounts of both signs', amounts([0.9, 0.7, 0.5], 0.3), false],
  ['counts', counts([0.05, 0.3, 1, 8]), false],
  ['counts, with a constant prediction', counts([0.05, 0.3, 1, 8]), true],
])('intervals hold their level in each category of %s', async (_, kinds, isConstant) => {
  const random = seededRandom(3);
  const draw = (count) =>
    Array.from({ length: count }, (__, row) => {
      const [expected, label] = kinds[row % kinds.length](random);
      return { inputs: [row % kinds.length], prediction: isConstant ? 1 : expected, label };
    });
  const { reported, held } = await tryOn(draw(1200), draw(6000));
  const byKind = kinds.map((__, kind) => mean(held.filter((___, row) => row % kinds.length === kind)));
  // With 300 test rows in a category, chance alone moves its coverage by two points.
  expect(Math.min(...byKind)).toBeGreaterThan(0.84);
  expect(mean(held)).toBeLessThan(0.98);
  expect(Math.abs(reported - mean(held))).toBeLessThan(0.03);
});

test('where hardly any test row has another label, every interval holds 0', async () => {
  const random = seededRandom(5);
  const zeros = (count, most) =>
    Array.from({ length: count }, () => ({ inputs: [], prediction: most * random(), label: 0 }));
  const tested = [...zeros(100, 9), { inputs: [], prediction: 4, label: 250.5 }];
  expect(mean((await tryOn(tested, zeros(500, 30))).held)).toBe(1);
});

test('intervals that were stored with only their errors keep their bounds', () => {
  const stored = { errors: Float64Array.from({ length: 19 }, (_, at) => at - 6.25), isNeverNegative: true };
  const predictions = Float64Array.of(20, 3, -1);
  const bounds = (level) => {
    const { lows, highs } = boundsOf(
      { predictions, centres: predictions, spreads: Float64Array.of(2, 2, 2) },
      stored,
      stored,
      level,
    );
    return [...lows].map((low, row) => [low, highs[row]].map((end) => Number(end.toFixed(9))).join(' to '));
  };
  // The 2nd and the 18th of 19 errors.
  expect(bounds(0.8)).toEqual(['9.5 to 41.5', '0 to 24.5', '-1 to 20.5']);
  // Two tails need more errors, so the largest size serves for both.
  expect(bounds(0.95)).toEqual(['0 to 43.5', '0 to 26.5', '-1 to 22.5']);
});

test('rows that only share a label are no copies', () => {
  const count = (labels, clue) => new Set(unitsOf(Float64Array.from(labels), [Float64Array.from(clue)])).size;
  expect(count([5, 5, 0, 0, 7], [1, 1, 2, 2, 2])).toBe(4);
  expect(count(new Array(30).fill(0), new Array(30).fill(1))).toBe(30);
});

test('a group counts as one error only as far as its errors are alike', () => {
  const random = seededRandom(1);
  const units = Int32Array.from({ length: 1000 }, (_, row) => row % 50);
  expect(independentCount(Float64Array.from(units), units)).toBeCloseTo(50, 0);
  expect(independentCount(Float64Array.from(units, random), units)).toBeGreaterThan(600);
});
