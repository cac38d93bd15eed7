import { expect, test } from 'vitest';
import { GBTRegressionModel, GBTRegressor, VectorAssembler } from '../../../apps/sdk/index.js';
import { deviance } from '../../../src/ml/log-link.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, gap } from '../../support/tables.js';

const { session } = useSession();
const assemble = (rows) => new VectorAssembler({ inputCols: ['x'] }).transform(session.fromRows(rows));
const sum = (values) => values.reduce((total, value) => total + value);
const predict = async (params, data) =>
  columnOf((await new GBTRegressor(params).fit(data)).transform(data), 'prediction');

const random = seededRandom(7);
const claims = Array.from({ length: 2000 }, (_, i) => {
  const [x, years] = [i % 4, 0.1 + random()];
  return { x, years, label: -Math.log(random()) * 5 ** x * years };
});
const total = (rows, name) => sum(rows.map((row) => row[name]));

test.each([
  [{ lossType: 'poisson' }, 1],
  [{ lossType: 'tweedie', variancePower: 1.3 }, 1.3],
  [{ lossType: 'gamma' }, 2],
])("%j predicts each group's rate times the row's exposure", async (loss, power) => {
  const data = assemble(claims);
  const model = await new GBTRegressor({ ...loss, exposureCol: 'years', maxIter: 40, stepSize: 0.5 }).fit(data);
  const groups = [0, 1, 2, 3].map((x) => claims.filter((row) => row.x === x));
  const rates = groups.map((group) => total(group, 'label') / total(group, 'years'));
  const predictions = await columnOf(model.transform(data), 'prediction');
  expect(Math.max(...claims.map(({ x, years }, i) => Math.abs(predictions[i] / years / rates[x] - 1)))).toBeLessThan(
    1e-3,
  );
  expect(model.params).toMatchObject({ variancePower: power, exposureCol: 'years' });
  expect(model.params.labelMean).toBeCloseTo(total(claims, 'label') / total(claims, 'years'), 8);
  const deviances = claims.map(({ x, years, label }) => years * deviance(label / years, rates[x], power));
  expect(model.learningCurve.training.at(-1)).toBeCloseTo(sum(deviances) / total(claims, 'years'), 3);
});

test.each([
  { lossType: 'gamma', maxIter: 10 },
  { lossType: 'tweedie', maxIter: 10, validationFolds: 3, exposureCol: 'years' },
])('the predictions of %j add up to the labels, although it stops short', async (params) => {
  expect(sum(await predict(params, assemble(claims))) / total(claims, 'label')).toBeCloseTo(1, 6);
});

test('a stored Poisson model, which has a link and no power, predicts the exponential', async () => {
  const data = assemble(claims.slice(0, 50));
  const model = await new GBTRegressor({ lossType: 'poisson', maxIter: 5 }).fit(data);
  const stored = new GBTRegressionModel({ ...model.params, variancePower: undefined });
  expect(await columnOf(stored.transform(data), 'prediction')).toEqual(
    await columnOf(model.transform(data), 'prediction'),
  );
});

test('a loss refuses labels and an exposure that it cannot use', async () => {
  const data = assemble([{ x: 0, years: 1, label: 0 }, ...claims.slice(0, 9)]);
  await expect(predict({ lossType: 'gamma' }, data)).rejects.toThrow(/gamma loss needs labels above 0/);
  await expect(predict({ lossType: 'huber', exposureCol: 'years' }, data)).rejects.toThrow(
    /does not go with the huber/,
  );
});

test("Huber's loss passes over outliers, on any scale of the label", async () => {
  const noise = seededRandom(3);
  const rows = Array.from({ length: 2000 }, (_, i) => ({
    x: i % 10,
    label: 10 * (i % 10) + noise() - 0.5 + (i % 21 ? 0 : 1e4),
  }));
  const truth = rows.map(({ x }) => 10 * x);
  for (const unit of [1e-6, 1, 1e6]) {
    const data = assemble(rows.map(({ x, label }) => ({ x, label: label * unit })));
    const predictions = await predict({ lossType: 'huber', stepSize: 0.3, maxIter: 40 }, data);
    expect(Math.max(...predictions.map((value, i) => Math.abs(value / unit - truth[i])))).toBeLessThan(0.15);
  }
});

test.each([
  ['most labels are equal', 1000, (i) => i % 5 === 0],
  ['all sampled labels are equal', 12_000, (i) => i % 100 === 1],
])("Huber's loss learns the other rows where %s", async (_, length, isOther) => {
  const rows = Array.from({ length }, (_, i) => (isOther(i) ? { x: 1, label: 50 } : { x: 0, label: 0 }));
  const predictions = await predict({ lossType: 'huber', stepSize: 0.5, maxIter: 30 }, assemble(rows));
  expect(
    gap(
      predictions,
      rows.map(({ label }) => label),
    ),
  ).toBeLessThan(1e-3);
});

test("Huber's loss goes on learning a small group after the other rows are predicted exactly", async () => {
  const rows = Array.from({ length: 400 }, (_, i) =>
    i < 20 ? { x: -1, label: 400 } : { x: i % 5, label: 10 * (i % 5) },
  );
  const predictions = await predict({ lossType: 'huber', stepSize: 0.5, maxIter: 60 }, assemble(rows));
  expect(predictions[0]).toBeCloseTo(400, 1);
});
