import { expect, test } from 'vitest';
import { until } from '../../support/project.js';
import { TRAIN, newProject, withSales } from '../../support/projects.js';

test("a model's schedule follows the live version's config, and a bare training under its name is pointed out", async () => {
  const project = withSales(newProject());
  await project.dev();
  expect(await project.ok(...TRAIN, '--set', 'trees=5')).not.toHaveProperty('warnings');
  await project.ok('schedule', 'create', 'nightly', 'sales', '--cron', '0 2 1 1 *', '--set', 'webhook=env:ABSENT');
  await until(async () => (await project.ok('schedule', 'list')).length === 1);

  const experiment = await project.ok(...TRAIN, '--set', 'trees=40', '--set', 'depth=3');
  expect(experiment).toMatchObject({
    live: true,
    warnings: [expect.stringMatching(/Version 2 .* now live.*"nightly"/)],
  });

  await project.ok('schedule', 'trigger', 'nightly');
  const { workflowId } = await until(async () => (await project.ok('schedule', 'show', 'nightly')).recent[0]);
  const { promotion } = await project.ok('runs', 'watch', workflowId);
  expect(promotion).toMatchObject({ skipped: true, reason: expect.stringContaining('unchanged since version 2') });
});
