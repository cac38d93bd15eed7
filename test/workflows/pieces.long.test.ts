import { rmSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseS3Address } from '../../src/connectors/s3/bucket.js';
import { until } from '../support/project.js';
import { TRAIN, salesCsv, salesRecipe, sharedProject } from '../support/projects.js';
import { useS3 } from '../support/s3.js';
import { useSession } from '../support/session.js';

const noS3 = await useS3();
const project = sharedProject();
const { session } = useSession();
const IN_PIECES = ['--set', 'read.pieceBytes=1000'];
const scoring = (out, data = 'sales.csv') => ['score', 'recipe.ts', '--data', data, '--out', out, ...IN_PIECES];

/** Temporal hands the pieces out in any order, so the late ones are known by their count. */
const HELD_FROM = 6;
const recipe = (mark) =>
  salesRecipe(`transformer: { transform: (config, data) => data.withColumn('mark', '${mark}') },
    pipeline: { apply: (config) => trees(config), async score(config, data, model) {
      const [{ first }] = await data.select('min(id) as first').collect();
      if (config.task === 'score') note('scored', first);
      const begun = config.task === 'score' ? fs.readFileSync('scored', 'utf8').trim().split('\\n').length : 0;
      if (begun >= ${HELD_FROM}) await waitWhile('hold');
      return model.transform(data);
    } }`);
const marks = () =>
  new Set(
    project
      .lines('out.csv')
      .slice(1)
      .map((line) => line.split(',')[4]),
  );

beforeAll(async () => {
  project.write('sales.csv', salesCsv());
  project.write('recipe.ts', recipe(1));
  await project.ok(...TRAIN);
});

test('after a kill, the pieces that were done are not done again', async () => {
  project.write('hold', '');
  const command = project.start(...scoring('out.csv'), '--no-cache');
  await until(() => project.lines('scored').length >= HELD_FROM, 'a late piece');
  project.kill();
  await command.done;
  const begun = project.lines('scored');
  rmSync(project.path('hold'));
  const { code, stderr } = await project.run(...scoring('out.csv'), '--no-cache');
  expect([code, project.lines('out.csv').length]).toEqual([0, 401]);
  const afterKill = project.lines('scored').slice(begun.length);
  expect(begun.filter((first) => !afterKill.includes(first))).not.toEqual([]);
  expect(stderr.match(/^✓ \w+/gm)).toEqual(['load', 'transform', 'plan', 'score', 'save'].map((name) => `✓ ${name}`));
});

test('a reset runs the pieces of that stage again, on the present code, and the history replays', async () => {
  const { workflowId } = await project.ok(...scoring('out.csv'));
  expect(marks()).toEqual(new Set(['1']));
  project.write('recipe.ts', recipe(2));
  await project.ok('runs', 'reset', workflowId, '--from', 'transform');
  expect(marks()).toEqual(new Set(['2']));

  project.write('scored', '');
  const { output } = await project.ok('runs', 'reset', workflowId, '--from', 'score');
  expect([project.lines('scored').length, marks()]).toEqual([output.partitions, new Set(['2'])]);
  expect((await project.run('runs', 'replay', workflowId)).code).toBe(0);
});

describe.skipIf(noS3)('a folder on S3', () => {
  test('gains the part of a new file, and loses that of a file which is gone', async () => {
    const out = 's3://data/scores/';
    const { bucket, key } = parseS3Address(out);
    await bucket.write(`${key}README.md`, 'mine');
    const listing = async () => (await bucket.list(key)).map((object) => object.key);
    for (const day of [1, 2]) project.write(`days/${day}.csv`, salesCsv(20, day));
    await project.ok(...scoring(out, 'days'));
    const [readme, , second] = await listing();

    rmSync(project.path('days/1.csv'));
    project.write('days/3.csv', salesCsv(30, 3));
    await project.ok(...scoring(out, 'days'));
    expect(await listing()).toEqual([readme, second, expect.stringContaining('part-')]);
    expect(await session.read(out).count()).toBe(50);
  });
});
