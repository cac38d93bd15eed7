import { afterAll, expect, test } from 'vitest';
import { ConfigProperties, noCodeRecipe } from '../../apps/sdk/index.js';
import { TRAINING, serverlessProject, stageOf, withSales } from '../support/projects.js';
import { useSession } from '../support/session.js';

const project = withSales(serverlessProject(afterAll));
const { braise } = project;
const { session } = useSession();

async function train(request) {
  const activities = [];
  const result = await braise.ok('train', request, {
    beforeActivity: (name, input) => activities.push({ name, input }),
  });
  return {
    ...result,
    inputsOf: (name) => activities.filter((activity) => activity.name === name).map(({ input }) => input),
  };
}

const noCode = (overrides) => train({ data: 'sales.csv', label: 'y', name: 'plain', overrides });

test("each candidate's fold is an activity, and together they give the blend that one process would", async () => {
  const result = await noCode({ 'evaluation.trainRatio': 1 });
  expect(result.inputsOf('fit')).toHaveLength(5 * result.leaderboard.candidates);
  const config = new ConfigProperties({ 'evaluation.labelColumn': 'y' });
  const here = await noCodeRecipe.pipeline.train(config, session.read(project.path('sales.csv')));
  expect(result.leaderboard.entries).toEqual(here.stages.at(-1).leaderboard);
  expect(stageOf(await noCode({ 'evaluation.trainRatio': 1 }), 'fit').cached).toBe(true);
});

test('fast is one model, and best stops at its budget with what it has', async () => {
  const fast = await noCode({ 'automl.effort': 'fast' });
  expect([fast.leaderboard, fast.inputsOf('fit')]).toEqual([undefined, []]);
  const hurried = await noCode({ 'automl.effort': 'best', 'automl.budget': '1ms' });
  expect(hurried.leaderboard.entries.map(({ name }) => name)).toEqual(['symmetric trees', 'blend']);
  expect(hurried.metrics.RMSE).toBeLessThan(hurried.baseline.RMSE / 2);
  // What the budget cut short is not in the cache.
  expect((await noCode({})).leaderboard.candidates).toBe(5);
});

test('the refit learns from the test rows too, and fits only the picked candidates, without folds', async () => {
  const { split, refit, leaderboard, metrics, inputsOf } = await noCode({});
  expect(refit.rows).toBe(split.train + split.test);
  const [tested, again] = inputsOf('blend').map(({ bags }) => bags);
  const picked = leaderboard.entries.slice(0, -1).filter(({ weight }) => weight > 0);
  expect(tested.map(({ members }) => members.length)).toEqual([5, 5, 5, 5, 5]);
  expect(again.every(({ members }) => members.length === 1)).toBe(true);
  expect(again.length).toBeGreaterThanOrEqual(picked.length);
  expect(again.length).toBeLessThan(10);
  // The metrics are those of the model that had not seen the test rows.
  expect((await noCode({ 'retrain.refit': false })).metrics).toEqual(metrics);
});

test('a recipe that cannot use an effort says so', async () => {
  const { warnings } = await train({ ...TRAINING, overrides: { 'automl.effort': 'best' } });
  expect(warnings).toEqual([expect.stringContaining('"automl.effort" had no effect')]);
});

test('halving gives all rows only to the best third', async () => {
  withSales(
    project,
    `pipeline: { async train(config, data) { note('rows', await data.count()); return {}; },
        score: (config, data) => data.withColumn('prediction', sql\`40 + x * \${config.number('slope')}\`) },
      tuning: { config: { slope: [9, 8, 7, 2, 6, -3] }, folds: 2, halving: true }`,
  );
  const lines = project.lines('sales.csv');
  project.write(
    'many.csv',
    [lines[0], ...[0, 1, 2, 3, 4].flatMap((n) => lines.slice(1).map((line) => `${n}0${line}`))].join('\n'),
  );
  const result = await train({ ...TRAINING, data: 'many.csv', label: 'y' });
  expect(result.tuning).toMatchObject({ trials: 6, best: { slope: 2 } });
  const last = result.inputsOf('trial').filter(({ share }) => !share);
  expect(last.map(({ choice }) => choice)).toEqual([3, 3, 4, 4]);
  const rows = project.lines('rows').map(Number);
  expect(Math.max(...rows.slice(0, 12))).toBeLessThan(Math.min(...rows.slice(12)) / 2);
});
