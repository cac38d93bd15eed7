// The topology of docker-compose.yml, with plain processes: one Temporal, one S3 store, and folders that nobody shares.
import { readdirSync, rmSync } from 'node:fs';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { Home } from '../../../src/base/home.js';
import { readServerInfo } from '../../../workers/server.js';
import { until } from '../../support/project.js';
import { newProject, salesCsv, salesRecipe, sharedProject } from '../../support/projects.js';
import { useS3 } from '../../support/s3.js';

const noS3 = await useS3();
const [cluster, laptop, one, two] = Array.from({ length: 4 }, sharedProject);

/** Each worker notes its partitions in its own folder, and holds them while a file there says so. */
const RECIPE = salesRecipe(
  `pipeline: {
    train: () => ({ slope: 2 }),
    async score(config, rows, { slope }) {
      note(process.env.BRAISE_TEST_PROJECT + '/partitions', 'begun');
      await waitWhile(process.env.BRAISE_TEST_PROJECT + '/hold');
      return rows.withColumn('prediction', 'x * ' + slope);
    },
  }`,
);

beforeAll(async () => {
  if (noS3) return;
  await cluster.dev();
  const TEMPORAL_ADDRESS = `127.0.0.1:${readServerInfo(new Home(cluster.home)).port}`;
  for (const machine of [laptop, one, two]) {
    machine.env = { TEMPORAL_ADDRESS, BRAISE_STORE: 's3://data/store', BRAISE_THREADS: '1' };
    machine.write('recipe.ts', RECIPE);
  }
  laptop.write('sales.csv', salesCsv(600));
  await Promise.all([one, two].map((machine) => machine.start('worker', 'recipe.ts').says(/Ready\./)));
  await laptop.ok('train', 'recipe.ts', '--data', 'sales.csv', '--label', 'y', '--no-worker');
});
beforeEach(({ skip }) => skip(Boolean(noS3), noS3));

test("two workers split a run on the laptop's files, one is killed, and every row arrives once", async () => {
  for (const machine of [one, two]) {
    rmSync(machine.path('partitions'), { force: true });
    machine.write('hold', '');
  }
  const run = laptop.start(
    ...'score sales --data sales.csv --out scored.csv --partition-rows 100 --no-worker --json'.split(' '),
  );
  await until(() => one.exists('partitions') && two.exists('partitions'), 'both workers to score');
  // The workers cannot have read it from here.
  laptop.write('sales.csv', 'gone');
  one.kill();
  rmSync(two.path('hold'));

  const { code, stderr, json } = await run.done;
  expect(code, stderr).toBe(0);
  expect(json.output).toEqual({ rows: 600, partitions: 6, datasetId: laptop.path('scored.csv') });
  const rows = laptop
    .lines('scored.csv')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  expect(rows.map(([id]) => id)).toEqual(Array.from({ length: 600 }, (_, id) => id));
  expect(rows.map((row) => row.at(-1))).toEqual(rows.map(([, x]) => x * 2));
  expect([one.lines('partitions').length, two.lines('partitions').length]).toEqual([1, 6]);
});

test('a part on the laptop that is no longer what it was is fetched again', async () => {
  laptop.write('few.csv', salesCsv(20));
  const score = () => laptop.ok(...'score sales --data few.csv --out parts/ --no-worker'.split(' '));
  await score();
  const part = `parts/${readdirSync(laptop.path('parts'))[0]}`;
  const before = laptop.read(part);
  laptop.write(part, 'replaced');
  await score();
  expect(laptop.read(part)).toBe(before);
});

test("the laptop's input is saved over only if nothing of it is lost", async () => {
  const score = (...flags) =>
    laptop.run(...'score sales --data own.csv --out own.csv --no-worker'.split(' '), ...flags);
  laptop.write('own.csv', salesCsv(20));
  expect((await score('--where', 'id < 5')).stderr).toMatch(/own.csv is the input too.*15 rows/);

  for (const machine of [one, two]) machine.write('hold', '');
  const running = score('--no-cache');
  const begun = () => [one, two].flatMap((machine) => machine.lines('partitions')).length;
  const before = begun();
  await until(() => begun() > before, 'a worker to score');
  laptop.write('own.csv', salesCsv(21));
  for (const machine of [one, two]) rmSync(machine.path('hold'));
  expect((await running).stderr).toContain('has changed since it was read');
  expect(laptop.read('own.csv')).toBe(salesCsv(21));

  expect((await score()).code).toBe(0);
  expect([laptop.lines('own.csv').length, laptop.lines('own.csv')[0]]).toEqual([22, 'id,x,city,y,prediction']);
});

test('a retraining is sent both the data to train on and the data to score', async () => {
  laptop.write('past.csv', salesCsv(600));
  laptop.write('next.csv', salesCsv(70));
  const flags = '--name sent --data past.csv --label y --score-data next.csv --out next-scored.csv --no-worker';
  const { output } = await laptop.ok('retrain', 'recipe.ts', ...flags.split(' '));
  expect([output.rows, laptop.lines('next-scored.csv').length]).toEqual([70, 71]);
});

test('a detached run is refused a local file', async () => {
  const { code, stderr } = await laptop.run(
    ...'score sales --data s3://data/in.csv --out here.csv --detach'.split(' '),
  );
  expect([code, stderr]).toEqual([2, expect.stringContaining(`${laptop.path('here.csv')} is on this machine`)]);
});

test('a command whose store the workers lack is told so', async () => {
  const stranger = newProject();
  stranger.env = { ...laptop.env, BRAISE_STORE: 's3://data/another' };
  stranger.write('recipe.ts', RECIPE);
  stranger.write('sales.csv', salesCsv());
  const before = await laptop.ok('models', 'list');
  const { code, stderr } = await stranger.run(
    'train',
    'recipe.ts',
    '--data',
    'sales.csv',
    '--label',
    'y',
    '--no-worker',
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('different store')]);
  expect(await laptop.ok('models', 'list')).toEqual(before);
});
