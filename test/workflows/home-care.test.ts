// A home that is private, keeps its secrets, and goes on past a damaged document.
import { execFileSync } from 'node:child_process';
import { rmSync, statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { isNamedSecret } from '../../src/config/secret-keys.js';
import { collectGarbage } from '../../src/registry/gc.js';
import { RunLog } from '../../src/registry/runs.js';
import { objectKey } from '../../src/store/store.js';
import { newProject } from '../support/projects.js';
import { gen, worldProject } from '../support/world.js';

const rows = gen(600, 0);

test('a new home is private, whichever command makes it', async () => {
  const project = newProject();
  project.write('d.csv', 'a\n1\n');
  await project.ok('datasets', 'add', 'd', 'd.csv');
  expect(statSync(project.home).mode & 0o777).toBe(0o700);
});

describe('keys that are named like secrets', () => {
  test.each([
    ['db.password', 'x', true],
    ['DB_PASSWORD', 1234, true],
    ['apiKey', 'abcd', true],
    ['aws_secret_access_key', 'abcd', true],
    ['client-secret', 'abcd', true],
    ['token', 'abcd', true],
    ['token', 'env:TOKEN', false],
    ['maxToken', 512, false],
    ['tokenPattern', 'abcd', false],
    ['joinKey', 'abcd', false],
    ['usePassword', 'true', false],
  ])('%s=%s: %s', (key, value, expected) => expect(isNamedSecret(key, value)).toBe(expected));

  test('stay out of the home, the report and the log, while the model goes on reading them', async () => {
    const project = worldProject(`transformer: { transform(c, d) {
      console.log('key', c.get('apiKey'));
      if (!c.get('apiKey').endsWith('66x') || !c.get('db.password').endsWith('55x')) throw new TypeError('wrong key');
      return d;
    } }`);
    const config = { db: { password: 'CfgPw55x' }, apiKey: 'CfgKey66x' };
    const { workflowId } = await project.retrain(rows, {}, { config });
    expect((await project.retrain(rows, {}, { config })).promotion.skipped).toBe(true);
    expect((await project.score(rows, {}, { recipe: 'm' })).status).toBe('completed');
    await project.ok('runs', 'report', workflowId);
    const shown = [
      project.read('report.html'),
      JSON.stringify(await project.ok('models', 'show', 'm')),
      project.braise.printed,
    ];
    for (const text of shown) expect([text.includes('[secret]'), /Cfg|sealed:/.test(text)]).toEqual([true, false]);
    expect(() =>
      execFileSync('grep', ['-rlaE', 'CfgPw55x|CfgKey66x', '.braise/store'], { cwd: project.folder }),
    ).toThrow();

    rmSync(project.path('.braise/secrets.key'));
    expect((await project.score(rows, {}, { recipe: 'm', noCache: true })).error.message).toMatch(/secrets\.key/);
    expect((await project.score(rows, {}, { recipe: 'm', config })).status).toBe('completed');
  });
});

describe('a damaged document', () => {
  async function withHistory() {
    const project = worldProject();
    for (const trees of [5, 2, 3, 50]) await project.retrain(rows, { trees });
    return project;
  }

  test('of an old version, verdict or run stops no training, list or gc, and the doctor names it', async () => {
    const project = await withHistory();
    const { store, registry } = project.braise;
    const damaged = ['models/m/1.json', 'aliases/m/2.json', (await store.listDocuments('runs'))[0]];
    for (const key of damaged) project.write(`.braise/store/${key}`, '');
    expect((await project.retrain(rows, { trees: 4 })).promotion).toMatchObject({
      champion: 4,
      reason: expect.stringMatching(/^Version 5/),
    });
    const { json, stderr } = await project.run('models', 'list', 'm', '--json');
    expect([json.length, stderr]).toEqual([4, expect.stringContaining('models/m/1.json')]);
    expect(await project.ok('runs', 'list')).toHaveLength(4);
    expect((await project.ok('gc', '--keep', '0s')).freedFiles).toBe(0);
    await expect(registry.resolve('m', 1)).rejects.toThrow(/damaged/);
    const doctor = await project.run('doctor');
    expect(doctor.code).toBe(1);
    for (const key of damaged) expect(doctor.stdout).toContain(key);
  });

  test('that may have moved the champion is never passed over', async () => {
    const project = await withHistory();
    await project.retrain(rows, { trees: 4 });
    project.write('.braise/store/aliases/m/4.json', '');
    await expect(project.braise.registry.live('m')).rejects.toThrow(/aliases\/m\/4.json/);
  });
});

test('gc leaves the code of a run that is starting, even where a freed run had the same', async () => {
  const project = worldProject();
  const { store, control } = project.braise;
  await project.train(rows, { trees: -1 });
  const { code } = await control.host.inspect({ file: project.path('recipe.ts') });
  const [{ result }] = await new RunLog(store).list();
  expect((await collectGarbage(store, { keepMs: 0 })).releasedRuns).toEqual([result.workflowId]);
  await store.get(code);

  const hoursAgo = new Date(Date.now() - 2 * 3600_000);
  utimesSync(project.path(`.braise/store/${objectKey(code)}`), hoursAgo, hoursAgo);
  await collectGarbage(store, { keepMs: 0 });
  await expect(store.get(code)).rejects.toThrow(/missing/);
});

test('the newest runs are found, whether or not a copy has kept the times of their files', async () => {
  const { store } = worldProject().braise;
  const log = new RunLog(store);
  for (let day = 0; day < 300; day++) {
    const result = { status: 'completed', workflowId: `run-${day}`, stages: [] };
    const startedAt = new Date(Date.UTC(2020, 0, 300 - day)).toISOString();
    await store.writeDocument(
      `runs/${day}/a.json`,
      { task: 'train', recipe: 'm', name: 'm', execution: 'a', startedAt, result },
      'hint',
    );
  }
  expect((await log.newest(2, () => true)).map(({ result }) => result.workflowId)).toEqual(['run-0', 'run-1']);
});
