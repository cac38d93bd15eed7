import { readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { SCORING, TRAINING, ran, salesRecipe, serverlessProject, withSales } from '../support/projects.js';

const PARTS = `transformer: { transform: (c, d) => d.withColumn('x', sql\`x * \${factor} + \${c.number('shift', 0)}\`) }`;
const project = withSales(serverlessProject(afterAll), PARTS, "import { factor } from './helper.js';");
const ALL = ['load', 'transform', 'split', 'train', 'evaluate', 'register'];
const trainRuns = async (more = {}) => ran(await project.braise.ok('train', { ...TRAINING, ...more }));
const objects = () =>
  readdirSync(join(project.home, 'store/objects'), { recursive: true }).filter((name) => name.includes('/'));

beforeAll(async () => {
  project.write('helper.ts', 'export const factor = 2;');
  utimesSync(project.path('sales.csv'), 1e9, 1e9);
  expect(await trainRuns()).toEqual(ALL);
});

test('an unchanged run reuses every stage but the last, which registers or saves', async () => {
  expect(await trainRuns()).toEqual(['register']);
  await project.braise.ok('score', SCORING);
  rmSync(project.path('out.csv'));
  expect(ran(await project.braise.ok('score', SCORING))).toEqual(['save']);
  expect(project.lines('out.csv')).toHaveLength(401);
  expect(await trainRuns({ noCache: true })).toEqual(ALL);
});

test('a key redoes the stage that reads it, even one that was absent, and what follows', async () => {
  expect(await trainRuns({ overrides: { depth: 2 } })).toEqual(ALL.slice(3));
  expect(await trainRuns({ overrides: { shift: 1 } })).toEqual(ALL.slice(1));
  expect(await trainRuns({ overrides: { unread: 1 } })).toEqual(['register']);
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
  await project.braise.ok('train', { recipe: 'always.ts', name: 'always' });
  expect(ran(await project.braise.ok('train', { recipe: 'always.ts', name: 'always' }))).toEqual([
    'load',
    'transform',
    'evaluate',
    'register',
  ]);
});

test.each([
  [
    'a subquery',
    `transformer: { transform: (c, d) => d.withColumn('x', "x * (select rate from read_csv('rate.csv'))") }`,
  ],
  [
    'a name in quotes, in a stage of the model',
    `featurePipeline: { createPipeline: () => new Pipeline([new SQLTransformer({ statement: "select t.*, x * rate as z from __THIS__ t, 'rate.csv'" })]) },
     pipeline: { apply: (c) => trees(c, ['z']) }`,
  ],
  [
    'a query whose result a custom score collects, in pieces',
    `config: { 'read.pieceBytes': 2000, 'evaluation.labelColumn': 'y' }, pipeline: { train: () => 0, async score(c, d) {
       const [{ rate }] = await d.session.sql('from "rate.csv"').collect();
       return d.withColumn('prediction', sql\`x * \${rate}\`);
     } }`,
  ],
])('a file that SQL reads is never stale: %s', async (_, parts) => {
  const separate = withSales(serverlessProject(), parts);
  separate.write('recipe.ts', separate.read('recipe.ts').replace('rate.csv', separate.path('rate.csv')));
  const scoreAt = async (rate, more) => {
    separate.write('rate.csv', `rate\n${rate}\n`);
    await separate.braise.ok('score', { ...SCORING, model: 1, ...more });
    return separate.read('out.csv');
  };
  separate.write('rate.csv', 'rate\n1\n');
  await separate.braise.ok('retrain', TRAINING);
  const [before, after] = [await scoreAt(1), await scoreAt(100)];
  expect(after).not.toBe(before);
  expect(after).toBe(await scoreAt(100, { noCache: true }));
  expect(ran(await separate.braise.ok('retrain', TRAINING))).toContain('register');
});
