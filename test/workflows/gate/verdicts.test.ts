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

test('what goes live is one version that has learned from all rows, and is compared as it was tested', async () => {
  const first = await retrain('refit', salesCsv(400), { trees: 5 });
  expect(first).toMatchObject({ model: { version: 1 }, refit: { rows: 400 }, promotion: { champion: 1 } });
  expect(await project.ok('models', 'show', 'refit')).toMatchObject({ trainingRows: 400 });
  const second = await retrain('refit', salesCsv(400), { 'retrain.refit': false });
  expect(second.refit).toBeUndefined();
  const [, champions, rows] = /version 1's ([\d.]+) on (\d+)/.exec(second.promotion.reason).map(Number);
  expect([champions, rows]).toEqual([expect.closeTo(first.metrics.RMSE, 2), first.split.test]);
  expect(await project.ok('models', 'show', 'refit')).toMatchObject({ version: 2, trainingRows: second.split.train });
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
