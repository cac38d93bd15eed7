import { readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { until } from '../support/project.js';
import { SCORE, TRAIN, ran, salesRecipe, sharedProject, withSales } from '../support/projects.js';

const PARTS = `transformer: { transform: (c, d) => d.withColumn('x', sql\`x * \${factor} + \${c.number('shift', 0)}\`) },
  pipeline: { async apply(c) { note('trains', 1); await waitWhile('hold'); return trees(c); } }`;
const project = withSales(sharedProject(), PARTS, "import { factor } from './helper.js';");
const ALL = ['load', 'transform', 'split', 'train', 'evaluate', 'register'];
const trainRuns = async (...flags) => ran(await project.ok(...TRAIN, ...flags));
const objects = () =>
  readdirSync(join(project.home, 'store/objects'), { recursive: true }).filter((name) => name.includes('/'));

beforeAll(async () => {
  project.write('helper.ts', 'export const factor = 2;');
  utimesSync(project.path('sales.csv'), 1e9, 1e9);
  await project.dev();
  expect(await trainRuns()).toEqual(ALL);
});

test('an unchanged run reuses every stage but the last, which registers or saves', async () => {
  expect(await trainRuns()).toEqual(['register']);
  await project.ok(...SCORE);
  rmSync(project.path('out.csv'));
  expect(ran(await project.ok(...SCORE))).toEqual(['save']);
  expect(project.lines('out.csv')).toHaveLength(401);
  expect(await trainRuns('--no-cache')).toEqual(ALL);
});

test('a key redoes the stage that reads it, even one that was absent, and what follows', async () => {
  expect(await trainRuns('--set', 'depth=2')).toEqual(ALL.slice(3));
  expect(await trainRuns('--set', 'shift=1')).toEqual(ALL.slice(1));
  expect(await trainRuns('--set', 'unread=1')).toEqual(['register']);
});

test('an edit to an imported helper is noticed', async () => {
  project.write('helper.ts', 'export const factor = 3;');
  expect(await trainRuns()).toEqual(ALL.slice(1));
});

test('an edit to the data that keeps its size and modification time is noticed', async () => {
  project.write('sales.csv', project.read('sales.csv').replace('Oslo', 'Lima'));
  utimesSync(project.path('sales.csv'), 1e9, 1e9);
  expect(await trainRuns()).toEqual(ALL);
});

test('a deleted checkpoint is a miss', async () => {
  for (const name of objects())
    if (project.read(`.braise/store/objects/${name}`).startsWith('PAR1'))
      rmSync(join(project.home, 'store/objects', name));
  expect((await trainRuns()).slice(0, 3)).toEqual(ALL.slice(0, 3));
});

test('a custom loader, a stage with cache: false and one that reads the time run again, but equal rows spare the rest', async () => {
  project.write(
    'always.ts',
    salesRecipe(`loader: { load: (c, session) => session.read('sales.csv') }, stages: { evaluate: { cache: false } },
      transformer: { transform: (c, d) => d.filter(sql\`year(\${d.session.now}) > 2000\`) }`),
  );
  await project.ok('train', 'always.ts', '--name', 'always');
  expect(ran(await project.ok('train', 'always.ts', '--name', 'always'))).toEqual([
    'load',
    'transform',
    'evaluate',
    'register',
  ]);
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

  expect((await project.ok('gc', '--keep', '0s')).keptBytes).toBeLessThan(planned.keptBytes + 30_000);
  expect(objects().filter((name) => project.read(`.braise/store/objects/${name}`).startsWith('PAR1'))).toEqual([]);
  await project.ok(...SCORE, '--model', (await project.ok('runs', 'show', workflowId)).model.version);
  expect(project.read('out.csv')).toBe(scored);
});
