// A person sees the values that a message quotes. Temporal's history, the webhook and the worker's log do not.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject } from '../support/projects.js';
import { startWebhook } from '../support/webhook.js';
import { change, csvOf, gen } from '../support/world.js';

const RECIPE = `import * as braise from 'braise';
export default braise.defineRecipe({
  name: 'm',
  transformer: { async transform(config, data) {
    if (config.get('fault') === 'engine') return data.withColumn('born', "strptime(note, '%Y')");
    if (config.get('fault') === 'own') throw new Error('No account for ' + (await data.collect())[0].note);
    return data;
  } },
  pipeline: { apply: () => new braise.Pipeline([
    new braise.StringIndexer({ inputCol: 'plan', outputCol: 'p', handleInvalid: 'keep' }),
    new braise.VectorAssembler({ inputCols: ['a', 'b', 'p'] }),
    new braise.LinearRegression({ labelCol: 'y' }),
  ]) },
  checks: [{ name: 'known customers', holds: true,
    run: async (config, data) => config.get('fault') === 'check' ? ['No contract with ' + (await data.collect())[0].note] : [] }],
  stages: { transform: { attempts: 2 } },
});`;

test('row values stay in the store', async () => {
  const project = newProject();
  const { calls, url } = await startWebhook();
  const rows = change(gen(300, 0), (_, i) => ({ plan: ['gold', 'basic'][i % 2], note: '1999' }));
  project.write('recipe.ts', RECIPE);
  project.write('d.csv', csvOf(rows));
  const dev = await project.dev();
  const told = ['--set', `webhook=${url}`, '--set', 'alerts.events=all', '--json'];
  await project.run('retrain', 'recipe.ts', '--data', 'd.csv', ...told);

  const values = [];
  async function shows(value: string, changes: object, ...flags: string[]) {
    values.push(value);
    project.write('new.csv', csvOf(change(rows, (_, i) => (i < 150 ? changes : {}))));
    const command = flags[0] === 'monitor' ? flags : ['score', 'm', '--out', 'out.csv', ...flags];
    const { stdout, json } = await project.run(...command, '--data', 'new.csv', ...told);
    expect(stdout).toContain(value);
    expect((await project.run('runs', 'show', json.workflowId, '--json')).stdout).toContain(value);
  }
  await shows('Ada Quillfeather', { plan: 'Ada Quillfeather' }, '--set', 'evaluation.idColumns=id');
  // The same again comes from the cache.
  await shows('Ada Quillfeather', { plan: 'Ada Quillfeather' }, '--set', 'evaluation.idColumns=id');
  await shows('SSN 078-05-1120', { a: 'SSN 078-05-1120' });
  await shows('Bo Thistlewood', { note: 'Bo Thistlewood' }, '--set', 'fault=engine');
  await shows('Cy Marrowgate', { note: 'Cy Marrowgate' }, '--set', 'fault=own');
  await shows('Fay Oakenshaw', { note: 'Fay Oakenshaw' }, '--set', 'fault=check');
  values.push('Gus Brambleton');
  project.write('later.csv', csvOf(change(rows, () => ({ note: 'Gus Brambleton' }))));
  const held = await project.run('retrain', 'recipe.ts', '--data', 'later.csv', '--set', 'fault=check', ...told);
  expect(held.json.promotion.reason).toContain('"known customers" (No contract with Gus Brambleton)');
  project.write('bare.csv', '7,1,2,3,Ed Pennywhistle,1999\n8,1,2,3,gold,1999\n');
  values.push('Ed Pennywhistle');
  const bare = await project.run('score', 'm', '--data', 'bare.csv', '--out', 'out.csv', ...told);
  expect(bare.json.error.message).toContain('Ed Pennywhistle');
  await shows(
    'Di Farthingale',
    { plan: 'Di Farthingale' },
    'monitor',
    'm',
    '--by',
    'plan',
    '--set',
    'evaluation.idColumns=id',
  );
  await dev.stop();

  const server = join(project.home, 'server');
  const history = readdirSync(server)
    .filter((name) => name.startsWith('temporal.db'))
    .map((name) => readFileSync(join(server, name), 'latin1'))
    .join();
  const outside = { history, webhook: JSON.stringify(calls), log: dev.stdout + dev.stderr };
  for (const [place, text] of Object.entries(outside)) {
    for (const value of values) expect(text.includes(value.split(' ')[1]), `${value} in ${place}`).toBe(false);
    expect(text).toMatch(/The column \\?"plan\\?" has new categories in 50% of rows: \\?"\[value #\w+\]/);
    expect(text).toContain('No account for [value');
    expect(text).toMatch(/The check \\?"known customers\\?" found: No contract with \[value/);
  }
});
