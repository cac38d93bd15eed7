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

test('a scheduled run on other units or types fails, and leaves the last good output', async () => {
  await train('nightly', salesCsv(2000));
  const withX = (change) => salesCsv(300, 7).replace(/^(\d+),([\d.]+)/gm, (_, id, x) => `${id},${change(x)}`);
  const tick = (csv, overrides) =>
    project.braise.run('score', request('nightly', csv, overrides, { out: 'nightly-out.csv' }), {
      schedule: 'nightly',
    });
  expect((await tick(withX((x) => 1.5 * x + 20))).status).toBe('completed');
  const good = project.read('nightly-out.csv');
  const inCents = withX((x) => 100 * x);
  expect((await tick(inCents)).error.message).toMatch(/"x" seems to have other units.*checks.ignore=x/);
  expect((await tick(withX((x) => `${x} kg`))).error.message).toMatch(
    /"x" held numbers, but holds text.*checks.ignore=x/,
  );
  const retraining = request(
    'nightly',
    salesCsv(2000),
    {},
    { scoreData: project.write('cents.csv', inCents), out: 'nightly-out.csv' },
  );
  expect((await project.braise.run('retrain', retraining, { schedule: 'weekly' })).error.message).toMatch(
    'other units',
  );
  expect(project.read('nightly-out.csv')).toBe(good);

  expect((await tick(inCents, { 'checks.ignore': 'x' })).status).toBe('completed');
  expect((await tick(salesCsv(300, 7).replace(/^\d/gm, 'A$&'))).status).toBe('completed');
});

test('scoring gives a row for each row, a total too', async () => {
  await train('all', salesCsv());
  const csv = 'id,x,city\n1,310.5,Oslo\n2,804.25,Lima\n3,198,Oslo\nTotal,1312.75,\n';
  const { warnings } = await project.braise.ok('score', request('all', csv, {}, { out: 'all-out.csv' }));
  expect(project.read('all-out.csv').replace(/,[^,\n]*$/gm, '')).toBe(csv);
  expect(warnings).toContainEqual(expect.stringMatching(/"Total,1312.75,.*seems to be a total, and is kept/));
  await project.braise.ok('score', request('all', csv, {}, { out: 'all-out.jsonl' }));
  expect(project.lines('all-out.jsonl').map((line) => JSON.parse(line).id)).toEqual([1, 2, 3, null]);
});
