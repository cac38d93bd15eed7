import { expect, test } from 'vitest';
import { defineRecipe } from '../../apps/sdk/index.js';
import { checkEvidence } from '../../src/checks/evidence.js';
import { Registry } from '../../src/registry/registry.js';
import { FolderBackend } from '../../src/store/folder-backend.js';
import { Store } from '../../src/store/store.js';
import { change, gen, recipeOf, warningsOf, worldProject } from '../support/world.js';

const STORES = ['Oslo', 'Lima', 'Rome'];
const inStores = (rows, count) => change(rows, (_, i) => ({ store: STORES[i % count] }));
const everyStore = (more) => `checks: [{ name: 'every store', ${more}
  run: async (config, data) => ((await data.groupBy('store').agg('count(*)').count()) < 3 ? ['A store has no rows.'] : []) }]`;
const storeOf = (project) => new Store(new FolderBackend(project.path('.braise/store')));
const FOUND = 'The check "every store" found: A store has no rows.';

test('a check that holds keeps a better challenger out, and stops scoring', async () => {
  const project = worldProject(everyStore('holds: true,'));
  const first = await project.retrain(inStores(gen(400, 1), 2), { trees: 3 });
  expect(first.promotion).toMatchObject({ promoted: false, blocked: true });
  expect((await project.retrain(inStores(gen(400, 1), 3), { trees: 3 })).promotion.promoted).toBe(true);

  const held = await project.retrain(inStores(gen(400, 1), 2));
  expect(held.warnings).toContain(FOUND);
  expect(held.promotion).toMatchObject({ promoted: false, blocked: true, champion: 2 });
  expect(held.promotion.reason).toMatch('it fails the check "every store" (A store has no rows.)');
  expect((await project.retrain(inStores(gen(400, 1), 3))).promotion.promoted).toBe(true);

  expect((await project.score(inStores(gen(50, 2), 2))).error).toEqual({
    stage: 'check',
    message: expect.stringContaining(FOUND),
  });
  expect(project.exists('out.csv')).toBe(false);
  expect((await project.score(inStores(gen(50, 2), 3))).status).toBe('completed');
});

test('train does not make a version live on data that a check rules out', async () => {
  const project = worldProject(everyStore(`holds: true, when: 'train',`));
  await project.train(inStores(gen(200, 1), 3));
  const faulty = await project.train(inStores(gen(200, 1), 2));
  expect(faulty).toMatchObject({ status: 'completed', live: false, model: { version: 2 } });
  expect(warningsOf(faulty)).toMatch('Version 2 is not live');
  const versions = await new Registry(storeOf(project)).list('m');
  expect(versions.map(({ held }) => held)).toEqual([undefined, expect.stringContaining('(A store has no rows.)')]);
  const scored = await project.score(inStores(gen(50, 2), 1));
  expect(scored.model.version).toBe(1);
  expect(warningsOf(scored)).not.toMatch(FOUND);
});

test('a check that only warns can be named in checks.stopOn', async () => {
  const project = worldProject(everyStore(''));
  const rows = inStores(gen(400, 1), 2);
  expect((await project.retrain(rows, { 'checks.stopOn': 'every store' })).error.message).toMatch(FOUND);
  expect((await project.retrain(rows, { 'checks.stopOn': 'every shop' })).error.message).toMatch(/Choose.*every store/);
  expect(await project.retrain(rows)).toMatchObject({ warnings: [FOUND], promotion: { promoted: true } });
});

test('a check sees both tables, is never cached, and must return messages', async () => {
  const project = worldProject();
  const check = (run) =>
    project.write(
      'recipe.ts',
      `import { existsSync } from 'node:fs';\n` +
        recipeOf(`transformer: { transform: (c, d) => d.limit(150) }, checks: [{ name: 'rows', run: ${run} }]`),
    );
  const flag = JSON.stringify(project.path('flag'));
  check(
    `async (c, data, { loaded }) => existsSync(${flag}) ? [await data.count() + ' of ' + await loaded.count()] : []`,
  );
  expect((await project.train(gen(200, 1))).warnings).toBeUndefined();
  project.write('flag', '');
  expect((await project.train(gen(200, 1))).warnings).toHaveLength(1);
  const { warnings, workflowId } = await project.train(gen(200, 1));
  expect(warnings).toEqual(['The check "rows" found: 150 of 200']);
  const { findings } = await checkEvidence(storeOf(project), workflowId).read('train-data');
  expect(findings.map(({ message }) => message)).toEqual(warnings);
  check('() => true');
  expect((await project.train(gen(200, 1))).error.message).toMatch('The check "rows" must return an array');
});

test.each([
  [{ name: 'a' }, /run/],
  [{ name: 'a', run: () => [], hold: true }, /hold/],
  [{ name: 'all', run: () => [] }, /other than "all"/],
  [{ name: 'a, b', run: () => [] }, /a few words/],
])('a recipe refuses the check %j', (check, message) => {
  expect(() => defineRecipe({ name: 'm', checks: [check] })).toThrow(message);
});

test('a recipe refuses two checks of one name', () => {
  const check = { name: 'a', run: () => [] };
  expect(() => defineRecipe({ name: 'm', checks: [check, check] })).toThrow(/a different name/);
});
