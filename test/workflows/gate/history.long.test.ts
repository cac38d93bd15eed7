// What the gate remembers from one night to the next, and what it must not.
import { renameSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { change, csvOf, gen, recipeOf, round, worldProject } from '../../support/world.js';

const rows = gen(1000, 0);
const more = [...rows, ...gen(10, 1, 1000)];

async function withTwoVersions() {
  const project = worldProject();
  await project.retrain(rows, { trees: 5 });
  await project.retrain(rows);
  return project;
}

async function objectOf(project, version, name) {
  const ref = (await project.braise.registry.resolve('m', version)).objects[name];
  return project.path(`.braise/store/objects/${ref.slice(0, 2)}/${ref}`);
}

test("a backfill of an old day does not replace today's champion", async () => {
  const project = worldProject();
  await project.retrain(gen(600, 2), {}, { now: '2026-03-22T02:00:00Z' });
  const old = change(gen(600, 1), ({ y }) => ({ y: round(y / 2) }));
  const { promotion } = await project.retrain(old, {}, { now: '2026-03-01T02:00:00Z' });
  expect(promotion).toMatchObject({ promoted: false, reason: expect.stringContaining('as of 2026-03-01') });
  // The same rows, had the world changed since.
  expect((await project.retrain(old, {}, { now: '2026-03-23T02:00:00Z' })).promotion.promoted).toBe(true);
});

test('a rollback stands until a person promotes that recipe, however its config is spelled', async () => {
  const project = await withTwoVersions();
  const { registry } = project.braise;
  await registry.rollback('m');
  for (const overrides of [{}, { 'retrain.margin': '2%', webhook: '' }]) {
    const { promotion } = await project.retrain(more, overrides);
    expect(promotion).toMatchObject({
      blocked: true,
      champion: 1,
      reason: expect.stringContaining('version 2, which was rolled back'),
    });
  }
  expect((await project.retrain(more, { trees: 10 })).promotion.promoted).toBe(true);
  await registry.promote('m', 3);
  await registry.promote('m', (await project.train(more, { trees: 6 })).model.version);
  expect((await project.retrain(gen(1100, 0))).promotion.promoted).toBe(true);
});

test('a challenger that was overtaken faces the new champion, unless a person chose that', async () => {
  const project = worldProject();
  const meanwhile = (work) => {
    const pending = [work];
    return { beforeActivity: (name) => name === 'decide' && pending.pop()?.() };
  };
  const better = await project.retrain(
    rows,
    { trees: 20 },
    {},
    meanwhile(() => project.retrain(rows, { trees: 5 })),
  );
  expect(better.promotion).toMatchObject({
    promoted: true,
    champion: 1,
    reason: expect.stringContaining("than version 2's"),
  });

  const overruled = await project.retrain(
    rows,
    {},
    {},
    meanwhile(() => project.braise.registry.promote('m', 2)),
  );
  expect(overruled.promotion).toMatchObject({ promoted: false, champion: 2 });
  expect((await project.retrain(rows)).promotion.promoted).toBe(true);
});

test('only a challenger that lost to the present champion is not tried again', async () => {
  const project = await withTwoVersions();
  const skips = async (overrides) => (await project.retrain(rows, overrides)).promotion.skipped ?? false;
  expect([await skips({ trees: 20 }), await skips({ trees: 20 })]).toEqual([false, true]);
  await project.braise.registry.promote('m', 1);
  const unanswered = { trees: 20, 'retrain.approval': '1s' };
  expect([await skips(unanswered), await skips(unanswered), await skips({ trees: 20 })]).toEqual([false, false, false]);
  expect(await project.braise.registry.liveNumber('m')).toBe(6);
});

test('keys that do not decide the model are no reason to train again', async () => {
  const project = worldProject();
  await project.train(rows, { trees: 20 });
  const overrides = { trees: '20', 'retrain.margin': '2%', 'checks.stopOn': 'type', 'write.spreadsheetSafe': true };
  const { promotion, output } = await project.retrain(rows, overrides, { out: 'scored.csv' });
  expect([promotion.skipped, output.rows]).toEqual([true, 1000]);
});

test('"nothing changed" counts the datasets that training reads', async () => {
  const train = `train: (c, d) => pipeline(c).fit(d.union(d.session.read(c.require('extraDataSetId'))))`;
  const project = worldProject(`pipeline: { ${train} }`);
  const skips = async (extraDataSetId) => (await project.retrain(rows, { extraDataSetId })).promotion.skipped ?? false;
  project.write('few.csv', csvOf(gen(19, 2)));
  project.write('many.csv', csvOf(gen(500, 3)));
  expect([await skips('few.csv'), await skips('few.csv'), await skips('many.csv'), await skips('many.csv')]).toEqual([
    false,
    true,
    false,
    true,
  ]);
  project.write('many.csv', csvOf(gen(500, 4)));
  expect(await skips('many.csv')).toBe(false);

  project.write('recipe.ts', recipeOf('stages: { train: { cache: false } }'));
  expect([await skips(''), await skips('')]).toEqual([false, false]);
});

test.each(['trainingKeys', 'model', 'modelCode', 'profile', 'settings'])(
  "a champion's lost %s is a failure, and no verdict",
  async (name) => {
    const project = worldProject();
    await project.retrain(rows, { trees: 5 });
    project.write('recipe.ts', recipeOf("config: { note: 'edited' }"));
    const path = await objectOf(project, 1, name);
    renameSync(path, project.path('away'));
    const failed = await project.retrain(more);
    expect(failed).toMatchObject({
      status: 'failed',
      error: { stage: 'compare', message: expect.stringMatching(/is missing.*Restore/) },
    });
    renameSync(project.path('away'), path);
    expect((await project.retrain(more)).promotion.promoted).toBe(true);
    expect((await project.braise.registry.history('m')).map(({ action }) => action)).toEqual(['promote', 'promote']);
  },
);

test('the number of a champion whose file is gone is not given to another', async () => {
  const project = await withTwoVersions();
  const { registry } = project.braise;
  rmSync(project.path('.braise/store/models/m/2.json'));
  const lost = /Version 2 is the champion of "m", but .*2.json is missing/;
  expect(await project.retrain(rows, { trees: 3 })).toMatchObject({
    status: 'failed',
    model: { version: 3 },
    error: { message: expect.stringMatching(lost) },
  });
  await expect(project.score(rows)).rejects.toThrow(lost);
  expect((await registry.list('m')).filter(({ live }) => live)).toEqual([]);
  await registry.rollback('m');
  expect((await project.score(rows)).model.version).toBe(1);
});

test("training again puts back a champion's lost model, and doctor tells of the loss", async () => {
  const project = await withTwoVersions();
  const before = await project.trueError();
  rmSync(await objectOf(project, 2, 'model'));
  const { code, json } = await project.run('doctor', '--json');
  expect([code, json.checks.find(({ name }) => name === 'Models').status]).toEqual([1, 'failed']);
  expect((await project.retrain(rows)).promotion.skipped).toBeUndefined();
  expect(await project.trueError()).toBe(before);
});

test('a metric that cannot rank models is refused before anything is trained', async () => {
  const project = worldProject(`evaluator: { evaluate: () => [{ name: 'profit', value: 1 }] }`);
  const { error, stages } = await project.retrain(rows);
  expect(error.message).toMatch(/retrain.direction/);
  expect(stages.map(({ name }) => name)).toEqual(['compare']);
  // Here only running the evaluator can tell.
  project.write(
    'recipe.ts',
    recipeOf(`evaluator: { evaluate: () => [{ name: 'profit', value: 1, note: 'not RMSE' }] }`),
  );
  expect((await project.retrain(rows)).error.message).toMatch(/retrain.direction/);
  expect(await project.braise.registry.names()).toEqual([]);
});

test('a rollback stands through a new password, and a key that nothing reads', async () => {
  const project = worldProject(
    `loader: { load: (c, s) => (c.get('db.password'), s.read(c.get('trainingDataSetId'))) }`,
  );
  await project.retrain(gen(600, 0), { trees: 5 });
  await project.retrain(gen(600, 0), { 'db.password': 'first-one' });
  await project.braise.registry.rollback('m');
  const { promotion } = await project.retrain(gen(620, 0), { 'db.password': 'second-one', ticket: 'OPS-12' });
  expect(promotion.reason).toMatch(/was rolled back/);
});
