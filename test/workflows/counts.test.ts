import { afterAll, expect, test } from 'vitest';
import { serverlessProject } from '../support/projects.js';
import { seededRandom } from '../support/session.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const FAST = { 'automl.effort': 'fast' };

/** Synthetic policies, of which about one in eight has a claim. `risk` is how much the age matters. */
function writePolicies(file, seed, rows, risk = 2) {
  const random = seededRandom(seed);
  const lines = Array.from({ length: rows }, () => {
    const age = random();
    const mean = 0.13 * Math.exp(risk * (0.5 - age));
    let claims = 0;
    for (let product = random(); product > Math.exp(-mean); product *= random()) claims++;
    const paid = claims > 0 ? Math.round(claims * 50 * random() ** -0.8) : 0;
    return [age, claims, paid, claims > 0 ? 'yes' : 'no'].join();
  });
  project.write(file, ['age,claims,paid,claimed', ...lines].join('\n'));
}
writePolicies('policies.csv', 1, 6000);
writePolicies('more.csv', 1, 8000);

function request(name, label, overrides, data = 'policies.csv') {
  const exclude = ['claims', 'paid', 'claimed'].filter((column) => column !== label).join();
  return { name, data, label, overrides: { ...FAST, exclude, ...overrides } };
}

test('claim counts are learned as numbers, and the gate goes by their deviance', async () => {
  const { metrics, baseline, promotion, summary } = await braise.ok('retrain', request('counts', 'claims'));
  expect(promotion).toMatchObject({ promoted: true, reason: expect.stringContaining('POISSON_DEVIANCE') });
  expect(metrics.POISSON_DEVIANCE).toBeLessThan(baseline.POISSON_DEVIANCE);
  expect(metrics.GINI).toBeGreaterThan(0.2);
  const [highest, lowest] = /averages ([\d.]+) in the fifth .* and ([\d.]+) in the lowest/
    .exec(JSON.stringify(summary))
    .slice(1);
  expect(highest / lowest).toBeGreaterThan(2);
});

test('a model of amounts that has learned nothing is held', async () => {
  writePolicies('chance.csv', 2, 6000, 0);
  const { promotion } = await braise.ok('retrain', request('chance', 'paid', {}, 'chance.csv'));
  expect(promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('TWEEDIE_DEVIANCE') });
});

test.each(['random', 'time'])('exposure alone is no skill, in a split by %s', async (split) => {
  const random = seededRandom(5);
  const lines = Array.from({ length: 4000 }, (_, row) => {
    const years = 10 * random() ** 2;
    let claims = 0;
    for (let product = random(); product > Math.exp(-0.2 * years); product *= random()) claims++;
    return [new Date(Date.UTC(2020, 0, 1 + row / 10)).toISOString().slice(0, 10), random(), years, claims].join();
  });
  project.write('exposed.csv', ['day,age,years,claims', ...lines].join('\n'));
  const overrides = { ...FAST, 'automl.exposureColumn': 'years', 'evaluation.split': split };
  const job = { name: `exposed-${split}`, data: 'exposed.csv', label: 'claims', overrides };
  const { promotion, metrics, baseline } = await braise.ok('retrain', job);
  expect(promotion.promoted).toBe(false);
  expect(metrics.POISSON_DEVIANCE / baseline.POISSON_DEVIANCE).toBeCloseTo(1, 1);
  expect(Math.abs(metrics.GINI)).toBeLessThan(0.1);
  expect(baseline.GINI).toBe(0);
});

test('a model of amounts goes live if it ranks them well, though a few large ones hide its gain', async () => {
  writePolicies('large.csv', 4, 6000);
  const { promotion } = await braise.ok('retrain', request('large', 'paid', {}, 'large.csv'));
  expect(promotion).toMatchObject({ promoted: true, reason: expect.stringMatching(/may be noise.*ranks them better/) });
});

test('a model of counts is tuned by its deviance', async () => {
  project.write(
    'tuned.ts',
    `import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
    const stages = [new VectorAssembler({ inputCols: ['age'] }), new GBTRegressor({ labelCol: 'claims', lossType: 'poisson', maxIter: 10 })];
    const tuning = { params: { GBTRegressor: { maxDepth: [1, 2] } }, folds: 2 };
    export default defineRecipe({ name: 'tuned', pipeline: { apply: () => new Pipeline(stages) }, tuning });`,
  );
  const { tuning } = await braise.ok('train', { recipe: 'tuned.ts', data: 'policies.csv' });
  expect(tuning.metric).toBe('POISSON_DEVIANCE');
});

test('a live classifier of counts stays one in a retraining, until it is trained by hand', async () => {
  await braise.ok('retrain', request('kept', 'claims', { algorithm: 'classification' }));
  const { metrics, warnings } = await braise.ok('retrain', request('kept', 'claims', {}, 'more.csv'));
  expect(metrics).toHaveProperty('LOG_LOSS');
  expect(warnings.join()).toContain('this stays a classification, as the live version is');
  expect((await braise.ok('train', request('kept', 'claims'))).metrics).toHaveProperty('POISSON_DEVIANCE');
});

test("the errors' costs are a metric, from the threshold or from a setting", async () => {
  const train = async (overrides) => (await braise.ok('train', request('costly', 'claimed', overrides))).metrics;
  const plain = await train({ 'evaluation.costs': '1:10' });
  const wary = await train({ 'automl.threshold': 'costs:1:10' });
  expect(wary.COST).toBeLessThan(0.8 * plain.COST);
  const reversed = await braise.ok('train', request('reversed', 'claimed', { 'automl.threshold': 'costs:50:1' }));
  expect(reversed.warnings.join()).toContain('Its threshold is for "yes"');
  expect(await train({})).not.toHaveProperty('COST');
  await expect(train({ 'evaluation.costs': 'high' })).rejects.toThrow('Give the costs of a false alarm and of a miss');
});
