import { expect, test } from 'vitest';
import { TRAIN, newProject, withSales } from '../../support/projects.js';
import { RARELY } from '../../support/schedules.js';

test("a model's or schedule's name means its latest run, even one that no worker has taken up", async () => {
  const project = withSales(newProject());
  const idOf = async (...args) => (await project.ok(...args)).workflowId;
  const trained = await idOf(...TRAIN);
  expect(await idOf('runs', 'watch', 'sales')).toBe(trained);
  expect(await project.ok('runs', 'reset', 'sales', '--from', 'evaluate')).toMatchObject({ model: { version: 2 } });

  await project.ok('schedule', 'create', 'nightly', 'recipe.ts', '--data', 'sales.csv', ...RARELY);
  const tick = await idOf('schedule', 'trigger', 'nightly');
  const watching = project.start('runs', 'watch', 'nightly');
  expect((await watching.says(/(nightly|sales)-\S+/))[0]).toBe(tick);
  await watching.stop('SIGKILL');
  const detached = await idOf(...TRAIN, '--name', 'later', '--detach');
  expect(await idOf('runs', 'cancel', 'later')).toBe(detached);
  expect(await idOf('runs', 'watch', trained)).toBe(trained);
  expect((await project.run('runs', 'watch', 'nobody')).stderr).toMatch(/no run "nobody". See "braise runs list"/);
});
