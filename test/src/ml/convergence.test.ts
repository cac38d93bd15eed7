import { beforeEach, expect, test } from 'vitest';
import { LinearEncoder, LinearRegression, LogisticRegression, VectorAssembler } from '../../../apps/sdk/index.js';
import { listen } from '../../../src/ml/messages.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf } from '../../support/tables.js';

const { session } = useSession();
let warnings;
beforeEach(() => {
  warnings = [];
  listen(session, { warning: (message) => warnings.push(message) });
});

// Each feature mixes the same 20 sources, of which the last are a thousand times fainter than the first.
const random = seededRandom(11);
const names = Array.from({ length: 20 }, (_, j) => `x${j}`);
const rows = Array.from({ length: 400 }, () => {
  const sources = names.map(() => random() - 0.5);
  const mix = (j) =>
    sources.reduce((sum, source, k) => sum + source * 0.7 ** k * Math.cos((k * (j + 0.5) * Math.PI) / 20), 0.3);
  const y = sources[0] + sources[9] + sources[18] + 2 * random();
  const features = Object.fromEntries(names.map((name, j) => [name, mix(j)]));
  return {
    ...features,
    copy: features.x0,
    y,
    two: Number(y > 1),
    three: Number(y > 0.6) + Number(y > 1.4),
    w: 0.5 + random(),
  };
});
const data = new VectorAssembler({ inputCols: [...names, 'copy'] }).transform(session.fromRows(rows));

/** How far the slopes of the loss are from what the penalties allow at an optimum. */
function worstSlope(errors, coefficients, { regParam = 0, elasticNetParam = 0, weightCol }) {
  const weights = rows.map((row) => row[weightCol] ?? 1);
  const total = weights.reduce((sum, weight) => sum + weight);
  const lasso = regParam * elasticNetParam;
  const slopes = names.map((name, j) => {
    const ofLoss = rows.reduce((sum, row, i) => sum + (weights[i] * errors[i] * row[name]) / total, 0);
    const slope = ofLoss + (regParam - lasso) * coefficients[j];
    return coefficients[j] ? Math.abs(slope + lasso * Math.sign(coefficients[j])) : Math.abs(slope) - lasso;
  });
  return Math.max(...slopes);
}

test.each([
  { labelCol: 'two' },
  { labelCol: 'two', fitIntercept: false, weightCol: 'w' },
  { labelCol: 'two', regParam: 1e-6, elasticNetParam: 0.5 },
  { labelCol: 'three' },
  { labelCol: 'three', regParam: 1e-6 },
])('logistic regression with %j reaches the optimum of correlated features in a few Newton steps', async (params) => {
  const model = await new LogisticRegression({ ...params, standardization: false, maxIter: 66 }).fit(data);
  const probabilities = await columnOf(model.transform(data), 'probability_1');
  const errors = probabilities.map((probability, i) => probability - Number(rows[i][params.labelCol] === 1));
  expect(worstSlope(errors, model.coefficientMatrix.at(-2) ?? model.coefficientMatrix[0], params)).toBeLessThan(1e-7);
  expect(warnings).toEqual([]);
});

test('least squares reaches the optimum of collinear features', async () => {
  const model = await new LinearRegression({ labelCol: 'y' }).fit(data);
  const errors = (await columnOf(model.transform(data), 'prediction')).map((prediction, i) => prediction - rows[i].y);
  expect(worstSlope(errors, model.coefficients, {})).toBeLessThan(1e-9);
  expect(warnings).toEqual([]);
});

test.each([
  new LogisticRegression({ labelCol: 'two', maxIter: 5 }),
  new LogisticRegression({ labelCol: 'two', maxIter: 61 }),
  new LinearRegression({ labelCol: 'y', regParam: 1e-4, elasticNetParam: 1, maxIter: 5 }),
])('a fit that maxIter stops short warns: %#', async (learner) => {
  await learner.fit(data);
  expect(warnings).toEqual([expect.stringContaining(`stopped at its maxIter of ${learner.params.maxIter}`)]);
});

test('a LinearEncoder, which has no maxIter to raise, does not warn', async () => {
  const params = { inputCol: 'features', outputCol: 'score', labelCol: 'two', penalty: 1e-9, numFolds: 2 };
  await new LinearEncoder({ ...params, targetType: 'classes' }).fit(data);
  expect(warnings).toEqual([]);
});
