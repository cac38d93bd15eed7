import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { GBTRegressor, Pipeline, VectorAssembler } from '../../../apps/sdk/index.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session } = useSession();
afterEach(() => vi.unstubAllEnvs());

function fit(table, inputCols, params = {}) {
  return new Pipeline([new VectorAssembler({ inputCols }), new GBTRegressor({ labelCol: 'y', ...params })]).fit(table);
}
const predict = async (model, table) => [
  ...(await model.transform(table).select('prediction').toArrow()).getChildAt(0).toArray(),
];
const rmse = async (model, table) =>
  (await model.transform(table).select('sqrt(avg((y - prediction) ^ 2)) as e').collect())[0].e;
const synthetic = (rows, label = 'a * 3 + sin(b * 9) + coalesce(c, -4)') =>
  session.sql(`select *, ${label} as y from (select (i * 7919 % 10007) / 10007 as a, (i * 104729 % 9973) / 9973 as b,
    case when i % 7 > 0 then i % 5 end as c from range(${rows}) t(i))`);

/** Exact greedy boosting, written for clarity alone. */
function referencePredictions(rows, names, { maxIter, maxDepth, stepSize, regLambda, minInstancesPerNode }) {
  const sum = (part) => part.reduce((total, row) => total + row.y - row.p, 0);
  const score = (part) => sum(part) ** 2 / (part.length + regLambda);
  const grow = (part, depth) => {
    let best = { gain: 1e-9 };
    for (const name of depth < maxDepth ? names : []) {
      for (const cut of new Set(part.flatMap((row) => row[name] ?? []))) {
        for (const missingLeft of [false, true]) {
          const goesLeft = (row) => (row[name] === null ? missingLeft : row[name] <= cut);
          const sides = [part.filter(goesLeft), part.filter((row) => !goesLeft(row))];
          const gain = score(sides[0]) + score(sides[1]) - score(part);
          if (sides.every((side) => side.length >= minInstancesPerNode) && gain > best.gain) best = { gain, sides };
        }
      }
    }
    if (best.sides) return best.sides.forEach((side) => grow(side, depth + 1));
    const value = (stepSize * sum(part)) / (part.length + regLambda);
    for (const row of part) row.p += value;
  };
  const mean = rows.reduce((total, row) => total + row.y, 0) / rows.length;
  const all = rows.map((row) => ({ ...row, p: mean }));
  for (let round = 0; round < maxIter; round++) grow(all, 0);
  return all.map((row) => row.p);
}

test('agrees with exact greedy boosting, at any depth, width and share of missing values', async () => {
  const settings = fc.record({
    maxIter: fc.integer({ min: 1, max: 3 }),
    maxDepth: fc.integer({ min: 0, max: 11 }),
    stepSize: fc.constantFrom(0.3, 1),
    regLambda: fc.constantFrom(0, 2),
    minInstancesPerNode: fc.constantFrom(1, 5),
  });
  await fc.assert(
    fc.asyncProperty(
      settings,
      fc.integer({ min: 1, max: 15 }),
      fc.integer({ min: 1, max: 1e6 }),
      async (params, width, seed) => {
        const random = seededRandom(seed);
        const names = Array.from({ length: width }, (_, i) => `x${i}`);
        const value = (i) => (i % 2 === 0 && random() < 0.15 ? null : Math.floor(random() * 9) - 4);
        const rows = Array.from({ length: 150 + (seed % 600) }, () => ({
          ...Object.fromEntries(names.map((name, i) => [name, value(i)])),
          y: random(),
        }));
        const table = session.fromRows(rows);
        const actual = await predict(await fit(table, names, params), table);
        const worst = Math.max(
          ...referencePredictions(rows, names, params).map((expected, i) => Math.abs(expected - actual[i])),
        );
        expect(worst).toBeLessThan(1e-5);
      },
    ),
    { seed: 3, numRuns: 25 },
  );
});

test.each([{ maxDepth: 6 }, { maxDepth: 7, subsamplingRate: 0.5, seed: 5 }, { maxDepth: 12, maxIter: 2 }])(
  'the model is the same, bit for bit, on any number of threads: %j',
  async (params) => {
    const models = [];
    for (const threads of [1, 2, 5]) {
      vi.stubEnv('BRAISE_THREADS', String(threads));
      models.push((await fit(synthetic(90_001), ['a', 'b', 'c'], { maxIter: 10, ...params })).stages[1].params);
    }
    expect(models[1]).toEqual(models[0]);
    expect(models[2]).toEqual(models[0]);
  },
);

test('the seed matters only with subsampling', async () => {
  const table = synthetic(2000);
  const run = async (params) => predict(await fit(table, ['a', 'b'], { maxIter: 5, ...params }), table);
  expect(await run({ seed: 1 })).toEqual(await run({ seed: 2 }));
  expect(await run({ seed: 1, subsamplingRate: 0.5 })).not.toEqual(await run({ seed: 2, subsamplingRate: 0.5 }));
});

test('a row gets the same prediction alone as in a block, also when missing or far out of range', async () => {
  const model = await fit(synthetic(20_000), ['a', 'b', 'c'], { maxDepth: 8, maxIter: 20 });
  const odd = session.sql(
    `select * from (values (null, null, null, 0), ('inf'::double, -1e300, 99, 0), (0.5, 'nan'::double, 0, 0)) t(a, b, c, y)`,
  );
  const table = odd.union(synthetic(2000));
  expect(await predict(model, table.limit(20))).toEqual((await predict(model, table)).slice(0, 20));
});

test('missing is told from zero', async () => {
  const table = session.sql('select [null, 0, 1][i % 3 + 1] as x, [5, 1, 5][i % 3 + 1] as y from range(300) t(i)');
  expect(await rmse(await fit(table, ['x']), table)).toBeLessThan(0.01);
});

test.each([
  ['1e-30 * (a + b)', 1e-30],
  ['1e30 * (a + b)', 1e30],
  ['1e12 + a + b', 1],
])('learns the label %s', async (label, unit) => {
  const table = synthetic(5000, label);
  expect((await rmse(await fit(table, ['a', 'b']), table)) / unit).toBeLessThan(0.02);
});

test('one huge outlier does not stop the other rows from being learned', async () => {
  const table = synthetic(50_000)
    .withColumn('odd', '0')
    .union(session.sql('select 0 as a, 0 as b, 0 as c, 1e7 as y, 1 as odd'));
  const model = await fit(table, ['a', 'b', 'c', 'odd'], { regLambda: 0, maxIter: 200 });
  expect(await rmse(model, table.filter('odd = 0'))).toBeLessThan(0.05);
});

test('rows without a label are left out; none at all, or an infinite one, is an error', async () => {
  const table = synthetic(1000);
  const blank = table.withColumn('y', 'null::double');
  expect(await predict(await fit(blank.union(table).union(blank), ['a']), table)).toEqual(
    await predict(await fit(table, ['a']), table),
  );
  await expect(fit(blank, ['a'])).rejects.toThrow(/"y" is blank in all 1,000 rows/);
  await expect(fit(table.withColumn('y', "'inf'::double"), ['a'])).rejects.toThrow(/infinite/);
  expect(await predict(await fit(table.limit(1), ['a']), table.limit(1))).toEqual([-4]);
});
