import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { until } from '../../support/project.js';
import { SCORE, TRAIN, ran, sharedProject, withSales } from '../../support/projects.js';

const PARTS = `transformer: { transform: (c, d) => d.withColumn('x', sql\`x * \${factor} + \${c.number('shift', 0)}\`) },
  pipeline: { async apply(c) { note('trains', 1); await waitWhile('hold'); return trees(c); } }`;
const project = withSales(sharedProject(), PARTS, "import { factor } from './helper.js';");
const ALL = ['load', 'transform', 'split', 'train', 'evaluate', 'register'];
const objects = () =>
  readdirSync(join(project.home, 'store/objects'), { recursive: true }).filter((name) => name.includes('/'));

beforeAll(async () => {
  project.write('helper.ts', 'export const factor = 2;');
  await project.dev();
  await project.ok(...TRAIN);
  await project.ok(...TRAIN, '--set', 'shift=1');
});

test('gc keeps what runs and models need, frees the rest down to a size, and is safe beside a running job', async () => {
  const { workflowId } = await project.ok(...TRAIN);
  await project.ok(...SCORE);
  const scored = project.read('out.csv');
  expect((await project.ok('gc')).releasedRuns).toEqual([]);
  expect((await project.ok('runs', 'reset', workflowId, '--from', 'train')).status).toBe('completed');

  const before = objects();
  const planned = await project.ok('gc', '--max-size', '0', '--dry-run');
  expect([planned.freedBytes > 0, objects()]).toEqual([true, before]);

  // The running job takes its checkpoints from the cache, so they are as old as those that are freed.
  project.write('hold', '');
  const trains = project.lines('trains').length;
  const running = project.start(...TRAIN, '--set', 'depth=3', '--json');
  await until(() => project.lines('trains').length > trains);
  expect((await project.ok('gc', '--max-size', '0')).releasedRuns).toContain(workflowId);
  expect(objects().length).toBeLessThan(before.length);
  project.kill('child');
  rmSync(project.path('hold'));
  expect(ran((await running.done).json)).toEqual(ALL.slice(3));

  // There is one more version by now, which takes about 90 kB with its intervals.
  expect((await project.ok('gc', '--keep', '0s')).keptBytes).toBeLessThan(planned.keptBytes + 120_000);
  expect(objects().filter((name) => project.read(`.braise/store/objects/${name}`).startsWith('PAR1'))).toEqual([]);
  await project.ok(...SCORE, '--model', (await project.ok('runs', 'show', workflowId)).model.version);
  expect(project.read('out.csv')).toBe(scored);
});
