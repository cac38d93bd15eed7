import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadModel } from '../../apps/sdk/index.js';
import { gatherFacts } from '../../src/report/facts.js';
import { renderReport } from '../../src/report/page.js';
import { SCORING, TRAINING, serverlessProject, withSales } from '../support/projects.js';
import { seededRandom } from '../support/session.js';

const project = withSales(serverlessProject(afterAll));
const { braise } = project;
const random = seededRandom(8);
const customers = Array.from({ length: 900 }, (_, id) => {
  const [calls, plan] = [Math.floor(random() * 10), ['basic', 'gold'][id % 2]];
  return {
    id: `c${id}`,
    calls,
    plan,
    shoe: Math.round(random() * 900) / 20,
    churned: random() < 0.004 * calls ** 2 * (plan === 'basic' ? 1.3 : 0.3) ? 'yes' : 'no',
  };
});
project.write('customers.jsonl', customers.map((row) => JSON.stringify(row)).join('\n'));
const CHURN = { data: 'customers.jsonl', label: 'churned', name: 'churn' };
const rowsOut = () => project.lines('out.jsonl').map((line) => JSON.parse(line));
const score = async (recipe, data, overrides) => (
  await braise.ok('score', { recipe, data, out: 'out.jsonl', overrides }),
  rowsOut()
);

let trained;
beforeAll(async () => (trained = await braise.ok('train', CHURN)));

test("the summary and the report speak of the user's columns, and of a class that is never predicted", async () => {
  expect(trained.summary.text).toMatch(/^Of the 1\d% of unseen rows that it ranks highest, [\d.]+% are "yes", against/);
  expect(trained.summary.columns.slice(0, 2)).toEqual(['calls', 'plan']);
  const report = renderReport(await gatherFacts(braise.store, trained.workflowId));
  expect(report).toMatch(/calls.*↑ when higher.*plan.*↑ basic, ↓ gold.*Lift.*Thresholds.*Calibration/s);
  expect(report).not.toContain('linear_score');

  const timid = await braise.ok('train', {
    ...CHURN,
    name: 'timid',
    overrides: { 'automl.effort': 'fast', 'automl.threshold': '0.99' },
  });
  expect(timid.warnings).toContainEqual(expect.stringContaining('predicts "yes" for no test row'));
});

test('the top rows are the likeliest, with the reasons that every row gets, in a run and in a program', async () => {
  const all = await score('churn', 'customers.jsonl', { 'score.explain': 2 });
  const top = await score('churn', 'customers.jsonl', {
    'score.explain': 2,
    'score.top': 20,
    'score.keep': "plan = 'basic'",
  });
  const expected = all.filter(({ plan }) => plan === 'basic').sort((a, b) => b.probability_yes - a.probability_yes);
  expect(top).toEqual(expected.slice(0, 20));
  const model = await loadModel('churn', { home: project.home });
  expect(await model.score(customers.slice(0, 3), { explain: 2 })).toEqual(all.slice(0, 3));
  expect(Object.keys((await model.score(customers.slice(0, 1)))[0])).not.toContain('reason_1');
  await model.close();
});

test('--top says which class it ranks by, where neither the words nor the user have said so', async () => {
  const graded = customers.map(({ churned, ...row }) => ({ ...row, risk: churned === 'yes' ? 'bad' : 'good' }));
  project.write('graded.jsonl', graded.map((row) => JSON.stringify(row)).join('\n'));
  const data = 'graded.jsonl';
  await braise.ok('train', { data, label: 'risk', name: 'risk', overrides: { 'automl.effort': 'fast' } });
  const warningsOf = async (recipe, overrides) =>
    (await braise.ok('score', { recipe, data, out: 'out.jsonl', overrides: { 'score.top': 5, ...overrides } }))
      .warnings;
  expect(await warningsOf('risk')).toEqual([expect.stringMatching(/likeliest to be "good". For "bad"/)]);
  expect(await warningsOf('risk', { 'evaluation.positiveLabel': 'bad' })).toBeUndefined();
  expect(await warningsOf('churn')).toBeUndefined();
});

test.each([
  [{ overrides: { 'score.interval': 0.9 } }, 'check', /An interval is for a model that predicts a number/],
  [{ overrides: { 'score.keep': 'chance > 0.5' } }, 'check', /--keep does not fit the scored rows/],
  [{ where: 'probability_yes > 0.5' }, 'plan', /To pick them by their prediction, use --keep/],
])('%j is refused before a row is scored', async (request, stage, message) => {
  const { error } = await braise.run('score', {
    recipe: 'churn',
    data: 'customers.jsonl',
    out: 'out.jsonl',
    ...request,
  });
  expect(error).toEqual({ stage, message: expect.stringMatching(message) });
});

test("a refitted model has intervals, and does not keep its run's --top", async () => {
  const overrides = { 'retrain.refit': true, 'score.interval': 0.8, 'score.top': 5 };
  const { promotion, output } = await braise.ok('retrain', { ...TRAINING, out: 'out.jsonl', overrides });
  expect([promotion.champion, output.rows, rowsOut().length]).toEqual([1, 5, 5]);
  expect(rowsOut()[0].prediction_high).toBeGreaterThan(rowsOut()[0].prediction);

  const plain = await score('sales', SCORING.data, {});
  expect([plain.length, 'prediction_low' in plain[0]]).toEqual([400, false]);
  const ranged = await score('sales', SCORING.data, { 'score.interval': '80%' });
  const model = await loadModel('sales', { home: project.home });
  expect(
    await model.score(
      plain.slice(0, 2).map(({ prediction, ...row }) => row),
      { interval: 0.8 },
    ),
  ).toEqual(ranged.slice(0, 2));
  await expect(model.score([plain[0]], { interval: 0.999 })).rejects.toThrow(/needs the errors of 999 test rows/);
  await model.close();
});

test('a recipe that leaves many rows without a label is told so', async () => {
  withSales(project, `transformer: { transform: (config, data) => data.withColumn('y', 'if(id % 2 = 0, y, null)') }`);
  const { warnings } = await braise.ok('train', { ...TRAINING, name: 'holes' });
  expect(warnings).toContainEqual(expect.stringMatching(/^\d\d.*% of the test rows have no "y"/));
});

test("reasons give their values, and a yes/no column keeps the user's words", async () => {
  const word = (flag) => (flag ? 'Yes' : 'No');
  const rows = customers.map(({ calls, plan, churned }) => ({
    calls,
    gold: word(plan === 'gold'),
    churned: word(churned === 'yes'),
  }));
  const data = project.write('words.csv', [Object.keys(rows[0]), ...rows.map(Object.values)].join('\n'));
  project.write(
    'words.ts',
    `import { GBTClassifier, Pipeline, VectorAssembler } from 'braise';
     export default { name: 'words', pipeline: { apply: () => new Pipeline([
       new VectorAssembler({ inputCols: ['calls', 'gold'] }),
       new GBTClassifier({ labelCol: 'churned', maxIter: 20, maxDepth: 2, classWeights: { yes: 2 } }),
     ]) } };`,
  );
  const overrides = { 'evaluation.positiveLabel': 'Yes' };
  const { workflowId, notes } = await braise.ok('train', { recipe: 'words.ts', data, overrides });
  expect(notes).toContainEqual(expect.stringMatching(/probability_true.*--label churned.*probability_Yes/));
  const report = renderReport(await gatherFacts(braise.store, workflowId));
  expect(report).toMatch(/are &[#\w]+;Yes&.*↑ No, ↓ Yes.*Confusion matrix.*>Yes</s);
  expect(report).not.toMatch(/[;>](true|false)[&<]/);

  const scored = await score('words', data, { 'score.explain': 3 });
  expect(Object.keys(scored[0]).slice(3, 7).join()).toBe('prediction,probability,probability_false,probability_true');
  const model = await loadModel('words', { home: project.home });
  const answered = await model.score(rows.slice(0, 50), { explain: 3 });
  await model.close();
  for (const all of [scored, answered])
    all.forEach((row, i) =>
      expect(row).toMatchObject({
        reason_1_value: String(rows[i][row.reason_1]),
        reason_2_value: String(rows[i][row.reason_2]),
        reason_3_value: null,
      }),
    );
});
