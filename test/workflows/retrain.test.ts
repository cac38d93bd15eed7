import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NO_BROWSER, launchBrowser } from '../support/browser.js';
import { relabelled, reversed, salesCsv, salesRecipe, sharedProject, withSales } from '../support/projects.js';
import { startWebhook } from '../support/webhook.js';

const project = sharedProject();
beforeAll(() => withSales(project).dev());

const set = (...pairs) => pairs.flatMap((pair) => ['--set', pair]);
function job(task, name, csv, ...flags) {
  project.write(`${name}.csv`, csv);
  return [
    task,
    project.exists(`${name}.ts`) ? `${name}.ts` : 'recipe.ts',
    '--name',
    name,
    '--data',
    `${name}.csv`,
    ...flags,
  ];
}
const retrain = (...args) => project.ok(...job('retrain', ...args));
const recipe = (name, parts) => project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${parts}`));

describe('the gate', () => {
  test('a first model that learned nothing is held, and scoring says so', async () => {
    const noise = relabelled(salesCsv(), (x, y, labels, i) => (i * 7919) % 101);
    const { promotion, warnings } = await retrain('noise', noise, '--out', 'noise-out.csv');
    expect(promotion).toEqual({ promoted: false, reason: expect.stringContaining('naive baseline') });
    expect(warnings).toContain('Nothing was scored, because no version has passed the gate.');
    const scored = await project.run('score', 'noise', '--data', 'noise.csv', '--out', 'noise-out.csv');
    expect([scored.code, scored.stderr]).toEqual([2, expect.stringMatching(/passed the gate.*models promote noise 1/)]);
    await project.ok('models', 'promote', 'noise', '1', '--alias', 'trial');
    expect(
      (await project.ok('score', 'noise', '--model', 'trial', '--data', 'noise.csv', '--out', 'noise-out.csv')).model
        .version,
    ).toBe(1);
  });

  test('a gain within the margin is held, and passes unless it is worse; an undefined metric never does', async () => {
    await project.ok(...job('train', 'close', salesCsv(), ...set('trees=200')));
    const better = await retrain('close', salesCsv(), ...set('trees=201'));
    expect(better.promotion).toMatchObject({ promoted: false, champion: 1 });
    const lenient = set('retrain.policy=unless-worse');
    expect((await retrain('close', salesCsv(), ...set('trees=10'), ...lenient)).promotion.reason).toMatch(
      /held: .*% worse than version 1's/,
    );
    expect((await retrain('close', salesCsv(), ...set('trees=201'), ...lenient)).promotion).toMatchObject({
      promoted: true,
      champion: 4,
    });
    const zeros = relabelled(salesCsv(), (x, y, labels, i) => (i % 5 ? y : 0));
    expect((await retrain('close', zeros, ...set('retrain.metric=mape'), ...lenient)).promotion.reason).toMatch(
      /held: its MAPE is undefined, as the label is 0 in/,
    );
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
    const first = await retrain('refit', salesCsv(400), ...set('retrain.refit=true', 'trees=5'));
    expect(first).toMatchObject({ model: { version: 2 }, promotion: { promoted: true, champion: 2 } });
    expect(await project.ok('models', 'show', 'refit')).toMatchObject({ refitOf: 1, trainingRows: 400 });
    const few = await retrain('refit', salesCsv(440));
    const fresh = few.split.test - first.split.test;
    expect(few.promotion.reason).toBe(
      `Version 3 is held: version 2 trained on all but ${fresh} of its ${few.split.test} test rows, and a comparison needs 30.`,
    );
    const many = await retrain('refit', salesCsv(800));
    expect(many.promotion.reason).toMatch(
      new RegExp(`promoted: .* on ${many.split.test - first.split.test} test rows`),
    );
  });

  test('the champion goes through its own transformer and config', async () => {
    const scaled = (by) =>
      `transformer: { transform: (c, d) => d.withColumn('x', 'x * ' + c.number('scale', ${by})).orderBy('id ${by > 1 ? 'desc' : ''}') }`;
    recipe('own', scaled(1000));
    const first = await retrain('own', salesCsv(), ...set('evaluation.idColumns=id', 'scale=500'));
    recipe('own', scaled(0.5));
    const second = await retrain('own', salesCsv(), ...set('evaluation.idColumns=id', 'trees=3'));
    const champions = Number(/version 1's ([\d.]+) on (\d+)/.exec(second.promotion.reason)[1]);
    expect(champions).toBeCloseTo(first.metrics.RMSE, 3);

    recipe('own', `transformer: { transform: (c, d) => d.withColumn('y', 'ln(y)') }`);
    expect((await retrain('own', salesCsv(), ...set('evaluation.idColumns=id'))).promotion.reason).toMatch(
      /held: version 1 predicts another label/,
    );
    recipe('own', `transformer: { transform: (c, d) => d.withColumnRenamed('size', 'x') }`);
    const renamed = await retrain('own', salesCsv().replace('id,x', 'id,size'));
    expect(renamed.promotion.reason).toMatch(/held: version 1 fails on the new data/);
    expect(renamed.warnings).toContain('The column "x" is missing.');
  });

  test("a held challenger's settings do not reach the champion that scores afterwards", async () => {
    recipe('kept', `transformer: { transform: (c, d) => d.withColumn('x', 'x * ' + c.number('scale', 1)) }`);
    await retrain('kept', salesCsv(), ...set('evaluation.idColumns=id'), '--out', 'kept-1.csv');
    const second = await retrain(
      'kept',
      salesCsv(),
      ...set('evaluation.idColumns=id', 'scale=9', 'trees=2'),
      '--out',
      'kept-2.csv',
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
    const lacking = await project.run(...job('retrain', 'hits', salesCsv(), ...set('retrain.metric=hits')));
    expect(lacking.stderr).toMatch(/retrain.direction/);
    const gate = set('retrain.metric=hits', 'retrain.direction=higher');
    await retrain('hits', salesCsv(), ...gate, ...set('trees=8'));
    expect((await retrain('hits', salesCsv(), ...gate, ...set('trees=60'))).promotion.reason).toMatch(
      /promoted: its hits of .* better than version 1's/,
    );
  });
});

test('a person approves or rejects, or the time runs out', async () => {
  const webhook = await startWebhook(404);
  const ask = async (trees, ...flags) => {
    const command = project.start(
      ...job('retrain', 'asked', salesCsv(), ...set(`trees=${trees}`, 'retrain.approval=1h'), ...flags, '--json'),
    );
    return [command, (await command.says(/runs approve (\S+)/))[1]];
  };
  const [first, id] = await ask(5, ...set(`webhook=${webhook.url}`), '--out', 'asked-out.csv');
  await project.ok('runs', 'approve', id, '--note', 'looks fine');
  const { promotion, warnings, output } = (await first.done).json;
  expect(promotion).toMatchObject({
    promoted: true,
    reason: expect.stringMatching(/, and it was approved \(looks fine\)\.$/),
  });
  expect(webhook.calls.map(({ event }) => event)).toEqual(['waiting', 'promoted']);
  expect(warnings).toEqual([expect.stringMatching(/^The webhook was not told .* 127.0.0.1:\d+ answered 404\.$/)]);
  expect(output.rows).toBe(400);
  expect((await project.run('runs', 'approve', id)).stderr).toMatch(/not waiting for approval/);

  const [, second] = await ask(10);
  expect((await project.ok('runs', 'reject', second)).promotion).toMatchObject({ promoted: false, champion: 1 });
  const late = await retrain('asked', salesCsv(), ...set('trees=15', 'retrain.approval=1s'));
  expect(late.promotion.reason).toMatch(/held: .*nobody approved it in time/);

  const [, third] = await ask(20);
  await project.ok('models', 'promote', 'asked', '2');
  expect((await project.ok('runs', 'approve', third)).promotion).toEqual({
    promoted: false,
    champion: 2,
    reason: expect.stringContaining('version 2 went live meanwhile'),
  });

  // The reset repeats the old signal, which must not approve the new challenger.
  const reset = project.start('runs', 'reset', third, '--from', 'train', '--json');
  await reset.says(/Version 5 waits for approval/);
  expect((await project.ok('runs', 'cancel', third)).status).toBe('cancelled');
});

test('data checks warn before scoring, or stop it before anything is written', async () => {
  await project.ok(...job('train', 'checked', salesCsv(2000)));
  const score = (csv, ...flags) =>
    project.run(...job('score', 'checked', csv, '--out', 'checked-out.csv', ...flags, '--json'));
  const drifted = salesCsv(500, 7)
    .replace(/^(\d+),([\d.]+),Oslo/gm, '$1,,Rome')
    .replace(/^(\d+),([\d.]+)/gm, (_, id, x) => `${id},${x / 10}`);
  const stopped = await score(drifted, ...set('checks.stopOn=categories'));
  expect(stopped.json.error).toEqual({
    stage: 'check',
    message: expect.stringMatching(/"city" has new categories in 3\d.*"Rome"/),
  });
  expect(project.exists('checked-out.csv')).toBe(false);
  expect((await score(drifted)).json.warnings.map((warning) => warning.replace(/ (in|by) .*/, ''))).toEqual([
    'The column "x" is blank',
    'The column "x" has drifted',
    'The column "city" has new categories',
    'The column "city" has drifted',
    'Version 1\'s "prediction" has drifted',
  ]);
  expect(
    (await score(salesCsv(500, 7).replace(/,[^,]*$/gm, ''), ...set('checks.stopOn=all'))).json.warnings,
  ).toBeUndefined();
  const collapsed = await project.run(...job('retrain', 'checked', salesCsv(600), ...set('checks.stopOn=rows')));
  expect(collapsed.stderr).toMatch(/check failed: The data has 600 rows, down from 2,000/);
});

test('a bare training says what it does to the live version, and names settings that nothing reads', async () => {
  await project.ok(...job('train', 'bare', salesCsv()));
  await retrain('bare', salesCsv(), ...set('trees=2'));
  const { stderr } = await project.run(...job('train', 'bare', salesCsv(), ...set('evaluation.sed=1', 'depth=2')));
  expect(stderr.match(/Warning: .*/g)).toEqual([
    expect.stringContaining('"evaluation.sed". Did you mean "evaluation.seed"?'),
    expect.stringContaining('Version 3 is live without facing the gate'),
  ]);
});

test('a label that the transformer makes is checked too', async () => {
  recipe('made', `transformer: { transform: (c, d) => d.withColumn('y', 'amount * ' + c.number('rate', 1)) }`);
  const csv = salesCsv().replace('city,y', 'city,amount');
  await project.ok(...job('train', 'made', csv));
  const { warnings } = await project.ok(...job('train', 'made', csv, ...set('rate=3')));
  expect(warnings).toEqual([expect.stringMatching(/^The label "y" has drifted/)]);
});

describe.skipIf(NO_BROWSER)('the report (needs Chromium)', () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser?.close());

  async function open({ workflowId }) {
    await project.ok('runs', 'report', workflowId, '--out', 'report.html');
    const page = await browser.newPage({ viewport: { width: 360, height: 800 } });
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(`file://${project.path('report.html')}`);
    expect(requests).toEqual([page.url()]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    return { page, title: await page.locator('h1').innerText(), sections: await page.locator('h2').allInnerTexts() };
  }

  test('it leads with the verdict, and has every part', async () => {
    recipe('shown', `tuning: { config: { depth: [2, 3] }, folds: 2 }`);
    await retrain('shown', salesCsv());
    const result = await retrain('shown', reversed(salesCsv(400, 2)));
    const { page, title, sections } = await open(result);
    expect(title).toBe('Promoted: shown version 2');
    expect(await page.locator('.reason').innerText()).toBe(result.promotion.reason);
    expect(await page.locator('th').allInnerTexts()).toEqual(
      expect.arrayContaining(['Challenger', 'Champion (1)', 'Baseline']),
    );
    expect(sections).toEqual([
      'Metrics',
      'Stages',
      'Learning curve',
      'Predicted against actual',
      'Feature importance',
      'Drift in the training data',
      'Trials',
      'Across versions',
      'Latest decisions',
      'Lineage',
    ]);
  });

  test("users' text stays text, for a classifier and for a failed run", async () => {
    const [column, label] = ['<img src=x>', '</svg><script>1</script>'];
    const rows = Array.from({ length: 300 }, (_, i) => `${(i * 37) % 101},${(i * 37) % 101 > 50 ? label : '<b>&amp;'}`);
    project.write('hostile.csv', [`${column},y`, ...rows].join('\n'));
    const trained = await open(await project.ok('train', '--data', 'hostile.csv', '--label', 'y'));
    expect(trained.sections).toEqual(expect.arrayContaining(['ROC', 'Confusion matrix']));
    expect(await trained.page.locator('svg text').allTextContents()).toEqual(
      expect.arrayContaining([column, '<b>&amp;']),
    );
    const failed = await open((await project.run('train', '--data', 'hostile.csv', '--label', label, '--json')).json);
    expect(failed.title).toMatch(/^Failed in/);
    expect(await failed.page.locator('.reason').innerText()).toContain(label);
    for (const { page } of [trained, failed]) expect(await page.locator('img, script').count()).toBe(0);
  });
});
