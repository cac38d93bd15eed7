// The gate's verdicts, in whole retrainings.
import { expect, test } from 'vitest';
import { relabelled, salesCsv } from '../../support/projects.js';
import { useModels } from '../../support/retraining.js';

const { project, command, train, retrain, recipe } = useModels();

test('a gain within the margin is held, and passes unless it is worse; an undefined metric never does', async () => {
  await train('close', salesCsv(), { trees: 200 });
  const better = await retrain('close', salesCsv(), { trees: 201 });
  expect(better.promotion).toMatchObject({ promoted: false, champion: 1 });
  const lenient = { 'retrain.policy': 'unless-worse' };
  expect((await retrain('close', salesCsv(), { trees: 10, ...lenient })).promotion.reason).toMatch(
    /held: .*% worse than version 1's/,
  );
  expect((await retrain('close', salesCsv(), { trees: 201, ...lenient })).promotion).toMatchObject({
    promoted: true,
    champion: 4,
  });
  const zeros = relabelled(salesCsv(), (x, y, labels, i) => (i % 5 ? y : 0));
  expect(
    (await retrain('close', zeros, { 'retrain.metric': 'mape', 'checks.ignore': 'y', ...lenient })).promotion.reason,
  ).toMatch(/held: its MAPE is undefined, as the label is 0 in/);
  const listed = await project.ok('models', 'list', 'close');
  expect(listed.map(({ aliases, held }) => aliases.join() || Boolean(held))).toEqual([
    false,
    true,
    true,
    'champion',
    true,
  ]);
  expect((await project.ok('models', 'show', 'close')).params.GBTRegressor).toMatchObject({
    maxIter: 201,
    maxDepth: 4,
  });
});

test('rows that the champion trained on are left out, and too few are a reason to hold', async () => {
  const first = await retrain('refit', salesCsv(400), { 'retrain.refit': true, trees: 5 });
  expect(first).toMatchObject({ model: { version: 2 }, promotion: { promoted: true, champion: 2 } });
  expect(await project.ok('models', 'show', 'refit')).toMatchObject({ refitOf: 1, trainingRows: 400 });
  const few = await retrain('refit', salesCsv(440));
  const fresh = few.split.test - first.split.test;
  expect(few.promotion.reason).toBe(
    `Version 3 is held: version 2 trained on all but ${fresh} of its ${few.split.test} test rows, and a comparison needs 30.`,
  );
  const many = await retrain('refit', salesCsv(800));
  expect(many.promotion.reason).toMatch(new RegExp(`promoted: .* on ${many.split.test - first.split.test} test rows`));
});

test('the champion goes through its own transformer and config', async () => {
  const scaled = (by) =>
    `transformer: { transform: (c, d) => d.withColumn('x', 'x * ' + c.number('scale', ${by})).orderBy('id ${by > 1 ? 'desc' : ''}') }`;
  recipe('own', scaled(1000));
  const first = await retrain('own', salesCsv(), { 'evaluation.idColumns': 'id', scale: 500 });
  recipe('own', scaled(0.5));
  const second = await retrain('own', salesCsv(), { 'evaluation.idColumns': 'id', trees: 3 });
  const champions = Number(/version 1's ([\d.]+) on (\d+)/.exec(second.promotion.reason)[1]);
  expect(champions).toBeCloseTo(first.metrics.RMSE, 3);

  recipe('own', `transformer: { transform: (c, d) => d.withColumn('y', 'ln(y)') }`);
  expect((await retrain('own', salesCsv(), { 'evaluation.idColumns': 'id' })).promotion.reason).toMatch(
    /held: version 1 predicts another label/,
  );
  recipe('own', `transformer: { transform: (c, d) => d.withColumnRenamed('size', 'x') }`);
  const renamed = await retrain('own', salesCsv().replace('id,x', 'id,size'));
  expect(renamed.promotion.reason).toMatch(/held: version 1 fails on the new data/);
  expect(renamed.warnings).toContain('The column "x" is missing.');
});

test("a held challenger's settings do not reach the champion that scores afterwards", async () => {
  recipe('kept', `transformer: { transform: (c, d) => d.withColumn('x', 'x * ' + c.number('scale', 1)) }`);
  await retrain('kept', salesCsv(), { 'evaluation.idColumns': 'id' }, { out: 'kept-1.csv' });
  const second = await retrain(
    'kept',
    salesCsv(),
    { 'evaluation.idColumns': 'id', scale: 9, trees: 2 },
    { out: 'kept-2.csv' },
  );
  expect(second).toMatchObject({ promotion: { promoted: false, champion: 1 }, output: { rows: 400 } });
  expect(project.read('kept-2.csv')).toBe(project.read('kept-1.csv'));
});

test("the recipe's own metric decides, once its direction is known", async () => {
  recipe(
    'hits',
    `evaluator: { async evaluate(c, model, d) {
    const [{ value }] = await (await model.transform(d)).groupBy().agg('avg((abs(y - prediction) < 10)::int) as value').collect();
    return [{ name: 'hits', value, valueType: 'double' }];
  } }`,
  );
  const lacking = await project.run(...command('retrain', 'hits', salesCsv(), { 'retrain.metric': 'hits' }));
  expect(lacking.stderr).toMatch(/retrain.direction/);
  const gate = { 'retrain.metric': 'hits', 'retrain.direction': 'higher' };
  await retrain('hits', salesCsv(), { ...gate, trees: 8 });
  expect((await retrain('hits', salesCsv(), { ...gate, trees: 60 })).promotion.reason).toMatch(
    /promoted: its hits of .* better than version 1's/,
  );
});
