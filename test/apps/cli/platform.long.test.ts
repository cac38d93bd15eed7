// Whole commands against the stand-in.
import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { addLikePurchases, addPurchases } from '../../support/aep/purchases.js';
import { OAUTH, setEnv, usePlatform } from '../../support/aep/stand-in.js';
import { noPostgres } from '../../support/postgres.js';
import { root } from '../../support/project.js';
import { newProject, ran, sharedProject } from '../../support/projects.js';
import { NO_REAL_DATA, realData } from '../../support/session.js';

const { lake, settings, queryService, count, fault, secrets } = await usePlatform({ queries: true });
const statuses = (id: string) => lake.batchesOf(id).map(({ status }) => status);
const numbers = () => lake.addDataset({ name: 'Numbers' });
const SYNTHETIC = `select {'n': range} as _acme, 'e' as _id, TIMESTAMP '2024-01-01' as timestamp from range(5)`;

/** Temporal's database, the store and the logs all lie in the home. Its tmp folder links to this checkout. */
function expectNoSecrets(project, workflowId: string, output: unknown) {
  const folders = readdirSync(project.home, { withFileTypes: true }).filter(
    (entry) => entry.isDirectory() && entry.name !== 'tmp',
  );
  const files = folders.flatMap(({ name }) =>
    readdirSync(join(project.home, name), { recursive: true }).map((below) => join(project.home, name, below)),
  );
  const holding = (text: string) =>
    files.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile() && readFileSync(path).includes(text));
  expect(holding(workflowId).some((path) => path.includes('/server/'))).toBe(true);
  expect(secrets.flatMap(holding)).toEqual([]);
  expect(secrets.filter((secret) => JSON.stringify(output).includes(secret))).toEqual([]);
}

describe.skipIf(!realData)(`the retail recipe with Adobe's config files${realData ? '' : ` (${NO_REAL_DATA})`}`, () => {
  const project = sharedProject();
  const recipe = join(root, 'examples/retail/recipe.ts');
  const TENANT = 'acpmlexploratoryexternal';
  const [input, transformed] = [lake.addDataset(), lake.addDataset()];
  const newOutput = () =>
    lake.addDataset({ tenant: `_${TENANT}`, fields: { date: 'string', store: 'integer', prediction: 'number' } });
  const predictions = async (id: string) =>
    (await lake.sql(`select _${TENANT}.prediction from ${lake.scan(id)}`)).map((row) => row.prediction);
  let fromCsv;

  function config(name: string, output = '') {
    const values = {
      tenant_id: TENANT,
      input_dataset_id: input,
      transformed_dataset_id: transformed,
      output_dataset_id: output,
    };
    const text = readFileSync(join(realData, 'adobe-configs', name), 'utf8');
    return [
      '--config',
      project.write(
        name,
        text.replace(/<(\w+)>/g, (_, key) => values[key]),
      ),
    ];
  }

  test('runs its feature, train and score jobs, with the metrics that the CSV gives', async () => {
    const events = `read_json('${join(realData, 'retail/retail-xdm.jsonl')}', dateformat = 'iso')`;
    for (const part of ['limit 3000', 'offset 3000'])
      await lake.addBatch(input, `select * replace (timestamp::TIMESTAMPTZ as timestamp) from ${events} ${part}`);
    const dev = await project.dev();
    fromCsv = await project.ok(
      'train',
      recipe,
      '--data',
      join(realData, 'retail/retail.csv'),
      '--set',
      'evaluation.metrics=MAPE,MAE,RMSE,MASE',
    );
    expect(fromCsv.metrics.MAPE).toBeLessThan(0.05);

    const output = newOutput();
    const flags = config('feature-pipeline.pipeline.json', output);
    expect((await project.ok('features', recipe, ...flags)).output.rows).toBe(6300);
    const trained = await project.ok('train', recipe, ...flags);
    expect(trained.metrics).toEqual(fromCsv.metrics);
    const scored = await project.ok('score', recipe, ...flags);
    expect([statuses(transformed), statuses(output)]).toEqual([['success'], ['success']]);
    expect((await predictions(output)).filter((value) => value > 0)).toHaveLength(6300);
    expectNoSecrets(project, scored.workflowId, [dev.stderr, trained, scored]);
  });

  test.for([
    ['pyspark.pipeline.json', 'interactive'],
    ['scala.pipelineservice.json', 'batch'],
    ['python.retail.config.json', 'files'],
  ])('trains and scores with %s, read by %s', async ([name, via], { skip }) => {
    skip(via === 'interactive' && Boolean(noPostgres), noPostgres);
    if (via === 'interactive') await queryService.publish(input);
    const [flags, output] = [[...config(name), '--data', input, '--set', `read.via=${via}`], newOutput()];
    expect((await project.ok('train', recipe, ...flags)).metrics).toEqual(fromCsv.metrics);
    const { workflowId } = await project.ok('score', recipe, ...flags, '--out', output);
    expect(await predictions(output)).toHaveLength(6435);
    expectNoSecrets(project, workflowId, []);
  });

  test('skips the work until a batch arrives', async () => {
    const train = ['train', recipe, ...config('python.retail.config.json'), '--data', input, '--set', 'read.via=files'];
    expect(ran(await project.ok(...train)).filter((stage) => stage !== 'register')).toEqual([]);
    expect(count(/export/)).toBe(0);
    await lake.addBatch(input, `from ${lake.scan(input)} limit 1`);
    expect(ran(await project.ok(...train))).toContain('load');
  });
});

test('with no code, purchases are learned from and scored into events that are no purchases', async () => {
  const [project, input] = [newProject(), await addPurchases(lake, 200)];
  await project.ok('train', '--data', input, '--label', 'churned', '--name', 'churn');
  const chances = { probability: 'number', probability_true: 'number', probability_false: 'number' };
  const score = (output: string) => project.run('score', 'churn', '--data', input, '--out', output, '--json');

  const { json: refused } = await score(await addLikePurchases(lake, { prediction: 'number', ...chances }));
  expect(refused.error).toMatchObject({
    stage: 'check',
    message: expect.stringContaining('"prediction" is a boolean'),
  });

  const output = await addLikePurchases(lake, { prediction: 'boolean', ...chances });
  expect((await score(output)).json).toMatchObject({ status: 'completed', output: { rows: 200 } });
  const kinds = `select eventType, count(*)::INT as n, sum(_acme.prediction::INT)::INT as churning from ${lake.scan(output)} group by all`;
  expect(await lake.sql(kinds)).toEqual([{ eventType: 'braise.result', n: 200, churning: 60 }]);

  const copy = await addLikePurchases(lake);
  project.write('recipe.ts', `export default { name: 'copy', transformer: { transform: (config, rows) => rows } };`);
  await project.ok('features', 'recipe.ts', '--data', input, '--out', copy);
  expect(await lake.sql(`select distinct eventType from ${lake.scan(copy)}`)).toEqual([{ eventType: 'braise.result' }]);
});

test('cancelling a run cancels its batch query', async () => {
  const [project, input] = [newProject(), await addPurchases(lake, 20)];
  settings.queriesHang = true;
  const command = project.start(
    'train',
    '--data',
    input,
    '--label',
    'churned',
    '--name',
    'churn',
    '--set',
    'read.via=batch',
  );
  await vi.waitFor(() => expect(count(/^GET \/query\/queries/)).toBeGreaterThan(0), 60_000);
  await project.ok('runs', 'cancel', (await project.ok('runs', 'show')).workflowId);
  await command.done;
  expect([...lake.queries.values()].at(-1).state).toBe('KILLED');
});

test('killing the worker at each step of a save leaves one successful batch, and no token anywhere', async () => {
  setEnv(OAUTH);
  const [project, input, output] = [newProject(), numbers(), numbers()];
  await lake.addBatch(input, SYNTHETIC);
  project.write(
    'recipe.ts',
    `import { defineRecipe } from 'braise';
    const transform = (config, rows) => (console.log(process.env.BRAISE_AEP_CLIENT_SECRET), rows);
    export default defineRecipe({ name: 'copy', transformer: { transform } });`,
  );
  const args = [
    'features',
    'recipe.ts',
    '--data',
    `aep://${input}`,
    '--out',
    `aep://${output}`,
    '--set',
    'tenantId=_acme',
    '--json',
  ];
  const steps: [RegExp, 'done' | 'not done'][] = [
    [/^POST \/import\/batches$/, 'done'],
    [/^PUT/, 'done'],
    [/action=COMPLETE/, 'not done'],
    [/action=COMPLETE/, 'done'],
    [/^GET \/catalog\/batches\/\w/, 'done'],
  ];
  const results = [];
  for (const [step, outcome] of steps) {
    const command = project.start(...args);
    fault(step, async (usual) => {
      if (outcome === 'done') await usual();
      await command.stop('SIGKILL');
      project.kill('child');
    });
    results.push(await command.done);
    expect(results.at(-1).code, results.at(-1).stderr).toBeNull();
  }
  const { json, stderr } = await project.run(...args);
  expect(json, stderr).toMatchObject({ status: 'completed', output: { rows: 5 } });
  expect(statuses(output)).toEqual(['aborted', 'aborted', 'aborted', 'success']);
  expect(
    await lake.sql(`select count(distinct _id)::INT as ids, sum(_acme.n)::INT as sum from ${lake.scan(output)}`),
  ).toEqual([{ ids: 5, sum: 10 }]);
  expectNoSecrets(project, json.workflowId, [results, stderr]);
});
