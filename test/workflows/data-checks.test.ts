import { expect, test } from 'vitest';
import { salesCsv } from '../support/projects.js';
import { useModels } from '../support/retraining.js';

const { project, request, command, train, recipe } = useModels();

test('data checks warn before scoring, or stop it before anything is written', async () => {
  await train('checked', salesCsv(2000));
  const score = (csv, overrides) =>
    project.braise.run('score', request('checked', csv, overrides, { out: 'checked-out.csv' }));
  const drifted = salesCsv(500, 7)
    .replace(/^(\d+),([\d.]+),Oslo/gm, '$1,,Rome')
    .replace(/^(\d+),([\d.]+)/gm, (_, id, x) => `${id},${x / 10}`);
  const stopped = await score(drifted, { 'checks.stopOn': 'categories' });
  expect(stopped.error).toEqual({
    stage: 'check',
    message: expect.stringMatching(/"city" has new categories in 3\d.*"Rome"/),
  });
  expect(project.exists('checked-out.csv')).toBe(false);
  expect((await score(drifted)).warnings.map((warning) => warning.replace(/ (in|by) .*/, ''))).toEqual([
    'The column "x" is blank',
    'The column "x" has drifted',
    'The column "city" has new categories',
    'The column "city" has drifted',
    'Version 1\'s "prediction" has drifted',
  ]);
  const unlabelled = await score(salesCsv(500, 7).replace(/,[^,]*$/gm, ''), { 'checks.stopOn': 'all' });
  expect(unlabelled.status).toBe('completed');
  expect(unlabelled.warnings).toBeUndefined();
  const collapsed = await project.run(...command('retrain', 'checked', salesCsv(600), { 'checks.stopOn': 'rows' }));
  expect(collapsed.stderr).toMatch(/check failed: The data has 600 rows, down from 2,000/);
});

test('a label that the transformer makes is checked too', async () => {
  recipe('made', `transformer: { transform: (c, d) => d.withColumn('y', 'amount * ' + c.number('rate', 1)) }`);
  const csv = salesCsv().replace('city,y', 'city,amount');
  await train('made', csv);
  const { warnings } = await train('made', csv, { rate: 3 });
  expect(warnings).toEqual([expect.stringMatching(/^The label "y" has drifted/)]);
});

test('scoring misses only the columns that the model or its transformer reads', async () => {
  const wide = salesCsv().replaceAll('\n', ',1,2\n').replace('y,1,2', 'y,bonus,unread');
  const warningsOf = async (name) => {
    await train(name, wide);
    return (await project.braise.ok('score', request(name, salesCsv(), {}, { out: `${name}-out.csv` }))).warnings;
  };
  expect(await warningsOf('wide')).toBeUndefined();
  recipe(
    'lenient',
    `transformer: { transform: async (c, d) => ((await d.columns()).includes('bonus') ? d.withColumn('x', 'x + bonus') : d) }`,
  );
  expect(await warningsOf('lenient')).toEqual(['The column "bonus" is missing.']);
});
