import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../support/project.js';
import { newProject, withSales } from '../../support/projects.js';
import { RARELY, statusOf } from '../../support/schedules.js';
import { startWebhook } from '../../support/webhook.js';

test('status names a full disk, and a tick that failed for it is on record once there is room', async ({ skip }) => {
  const project = withSales(newProject());
  const store = project.path('small');
  mkdirSync(store);
  skip(
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', store]).status !== 0,
    'It takes the right to mount.',
  );
  onTestFinished(() => void execFileSync('umount', ['--lazy', store]));
  project.env.BRAISE_STORE = store;
  const { url, calls } = await startWebhook();
  await project.dev();
  await project.ok(
    'schedule',
    'create',
    'nightly',
    'recipe.ts',
    ...RARELY,
    '--data',
    'sales.csv',
    '--set',
    `webhook=${url}`,
  );

  expect(() => writeFileSync(`${store}/filler`, Buffer.alloc(5e6))).toThrow('ENOSPC');
  const { workflowId } = await project.ok('schedule', 'trigger', 'nightly');
  await until(() => calls.length > 0);
  expect((await project.run('runs', 'watch', workflowId)).code).not.toBe(0);
  expect((await statusOf(project)).attention).toMatchObject([{ text: expect.stringMatching(/small is full/) }]);

  rmSync(`${store}/filler`);
  const listed = await until(async () => (await project.ok('runs', 'list'))[0]);
  expect(listed).toMatchObject({ workflowId, status: 'failed' });
  expect((await statusOf(project)).attention).toMatchObject([{ event: 'failed', workflowId }]);
});
