import { beforeAll, expect, test } from 'vitest';
import { TRAIN, salesRecipe, sharedProject, withSales } from '../../support/projects.js';

const project = withSales(sharedProject());
beforeAll(async () => {
  project.write('empty.csv', '');
  project.write('header.csv', 'id,x,city,y\n');
  project.write('broken.ts', "import { defineRecipe } from 'braise';\nconst = 1;\n");
  project.write('imports.ts', "import 'left-pad-not-installed';\n");
  project.write('nothing.ts', 'export const name = 1;\n');
  project.write('helper.ts', '\nexport function pick(rows: any) {\n  return rows.missing.field;\n}\n');
  project.write(
    'bug.ts',
    salesRecipe('transformer: { transform: (c, d) => pick(d) }', "import { pick } from './helper';"),
  );
  project.write(
    'sql.ts',
    salesRecipe(
      'transformer: { transform }',
      "function transform(c, d) { return d.withColumn('z', 'nosuch + 1').drop('id'); }",
    ),
  );
  project.write('required.ts', salesRecipe("transformer: { transform: (c, d) => (c.require('region'), d) }"));
  project.write(
    'schema.ts',
    salesRecipe('configSchema: z.object({ depth: z.int().max(8).default(3) })', "import { z } from 'zod';"),
  );
  await project.dev();
  await project.ok(...TRAIN);
});

const train = (recipe, ...flags) => ['train', recipe, '--data', 'sales.csv', ...flags];

test.each([
  [
    'a missing file',
    ['train', 'recipe.ts', '--data', 'absent.csv'],
    1,
    'load',
    /no file at .*absent.csv. Check the path/,
  ],
  ['an empty file', ['train', 'recipe.ts', '--data', 'empty.csv'], 1, 'load', /empty.csv is empty/],
  ['a file without rows', ['train', 'recipe.ts', '--data', 'header.csv'], 1, 'load', /header.csv has no rows/],
  ['no data', ['train', 'recipe.ts'], 1, 'load', /"trainingDataSetId" is missing. Give it with --data/],
  [
    'a wrong label',
    train('recipe.ts', '--label', 'yy'),
    1,
    'train',
    /label .* needs the column "yy".*"id", "x", "city", "y"/,
  ],
  [
    'an empty required key',
    train('required.ts', '--set', 'region='),
    1,
    'transform',
    /"region" is empty. Give it with --set region=/,
  ],
  [
    'a bad parameter',
    train('recipe.ts', '--set', 'depth=99'),
    1,
    'train',
    /"maxDepth" is 99.*<=30\.\n +at .*recipe.ts:\d+/,
  ],
  ['an unknown metric', train('recipe.ts', '--set', 'evaluation.metrics=RMS'), 1, 'evaluate', /"RMS". Choose from/],
  [
    "a bug in the user's code",
    train('bug.ts'),
    1,
    'transform',
    /TypeError: Cannot read.*\n +at .*helper.ts:3:\d+\n +at .*bug.ts/,
  ],
  ["a mistake in the user's SQL", train('sql.ts'), 1, 'transform', /"nosuch" not found[^]*at .*sql.ts:8:\d+/],
  ['no output', ['score', 'sales', '--data', 'sales.csv'], 2, 'prepare', /is missing. Give it with --out/],
  ['an unknown output format', ['score', 'sales', '--data', 'sales.csv', '--out', 'a.doc'], 1, 'save', /a.doc.*\.csv/],
  ['a recipe that does not compile', train('broken.ts'), 2, 'prepare', /does not compile.\n.*broken.ts:2:7/],
  ['a package that is not installed', train('imports.ts'), 2, 'prepare', /left-pad-not-installed.*install/],
  ['no default export', train('nothing.ts'), 2, 'prepare', /export default defineRecipe/],
  ['no recipe', train('absent.ts'), 2, 'prepare', /no recipe at/],
  [
    'config that the schema refuses',
    train('schema.ts', '--set', 'depth=9'),
    2,
    'prepare',
    /configSchema: "depth" is 9/,
  ],
  ['an unknown model', ['score', 'salse', '--out', 'a.csv'], 2, 'prepare', /no model named "salse"/],
  ['an unknown version', ['score', 'sales', '--model', '7'], 2, 'prepare', /no version "7"/],
  ['a bad flag', ['score', 'sales', '--partition-rows', '0'], 2, 'prepare', /whole number/],
  ['an unknown run', ['runs', 'show', 'nope'], 2, 'prepare', /no run "nope"/],
])('%s fails at once, and says why', async (_, args, exitCode, stage, message) => {
  const { code, json, stderr } = await project.run(...args, '--json');
  expect(json).toMatchObject({ status: 'failed', error: { stage, message: expect.stringMatching(message) } });
  expect(code).toBe(exitCode);
  expect(json.stages.filter(({ attempts }) => attempts !== 1)).toEqual([]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\/dist\/|node_modules|node:internal/);
});

test('a cluster that cannot be reached is named', async () => {
  const { code, stderr } = await project.run(...TRAIN, '--address', '127.0.0.1:1');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Temporal at 127.0.0.1:1 .*Check the address/)]);
});

test('help has examples', async () => {
  expect(await project.run('score', '--help')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Examples:\n  braise score'),
  });
});
