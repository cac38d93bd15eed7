// The server on S3 and at its limits.
import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_BODY_BYTES, MAX_OPEN_BYTES, MAX_OPEN_REQUESTS } from '../../../apps/server/limits.js';
import { Home } from '../../../src/base/home.js';
import { Registry } from '../../../src/registry/registry.js';
import { openStore } from '../../../src/store/open-store.js';
import { signal, until } from '../../support/project.js';
import { TRAIN, TRAINING, newProject, serverlessProject, withSales } from '../../support/projects.js';
import { network, useS3 } from '../../support/s3.js';
import { batchScores, startServing } from '../../support/serving.js';

const noS3 = await useS3({ proxy: true });
const PREDICT = '/models/sales/predict';
const ROW = { id: 0, x: 40, city: 'Oslo' };

test.skipIf(noS3)('on S3, another machine follows promotions, and outlasts the store', async () => {
  const [trainer, machine] = [withSales(newProject()), newProject()];
  const BRAISE_STORE = 's3://data/store';
  trainer.env = { BRAISE_STORE };
  machine.env = { BRAISE_STORE };
  const server = await startServing(machine);
  expect((await server.call(PREDICT, [ROW])).status).toBe(404);

  const expected = [];
  trainer.write('row.jsonl', JSON.stringify(ROW));
  for (const version of [1, 2]) {
    await trainer.ok(...TRAIN, '--set', `trees=${version * 3}`);
    await trainer.ok('score', 'sales', '--data', 'row.jsonl', '--out', 'out.jsonl');
    expected[version] = trainer.lines('out.jsonl').map((line) => JSON.parse(line));
  }
  expect(expected[1]).not.toEqual(expected[2]);

  const answers = [];
  let isDone = false;
  onTestFinished(() => void (isDone = true));
  const load = Array.from({ length: 4 }, async () => {
    while (!isDone) answers.push(await server.call(PREDICT, [ROW]));
  });
  const served = (version) => until(() => answers.at(-1)?.body.model.version === version, `version ${version}`);
  const registry = new Registry(openStore(new Home(trainer.home, BRAISE_STORE)));
  await served(2);
  const waits = [];
  for (const version of [1, 2, 1]) {
    await registry.promote('sales', version);
    const start = performance.now();
    await served(version);
    waits.push(performance.now() - start);
  }
  // The quickest, since other tests share the machine.
  expect(Math.min(...waits)).toBeLessThan(2000);

  network.mishap = () => ({ status: 500 });
  await server.command.says(/registry of "sales" cannot be read, so version 1 is still served/);
  network.mishap = undefined;
  await registry.rollback('sales');
  await served(2);
  isDone = true;
  await Promise.all(load);
  expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
  expect(answers.map(({ body }) => body.rows)).toEqual(answers.map(({ body }) => expected[body.model.version]));
});

async function servedSales(parts, ...flags) {
  const project = withSales(serverlessProject(), parts);
  await project.braise.ok('train', TRAINING);
  return { project, server: await startServing(project, ...flags) };
}

test('past the limits on open requests and their bytes the answer is 503, until there is room', async () => {
  const { server } = await servedSales();
  const openRequests = async () =>
    Number(/^braise_serve_open_requests (\d+)/m.exec(await (await fetch(`${server.url}/metrics`)).text())[1]);
  const begin = (text) => {
    const upload = request(server.url + PREDICT, { method: 'POST', agent: false }).on('error', () => undefined);
    upload.write(text);
    return upload;
  };
  for (const [count, text] of [
    [MAX_OPEN_REQUESTS, '['],
    [MAX_OPEN_BYTES / MAX_BODY_BYTES, ' '.repeat(MAX_BODY_BYTES - 1)],
  ]) {
    const uploads = Array.from({ length: count }, () => begin(text));
    await until(async () => (await openRequests()) === count, 'the uploads to begin');
    const post = () => fetch(server.url + PREDICT, { method: 'POST', body: JSON.stringify([ROW]) });
    await expect.poll(async () => (await post()).status, { timeout: 10_000 }).toBe(503);
    expect((await post()).headers.get('retry-after')).toBe('1');
    expect((await server.call('/health')).status).toBe(200);
    for (const upload of uploads) upload.destroy();
    await until(async () => (await openRequests()) === 0, 'the uploads to be let go');
    expect((await post()).status).toBe(200);
  }
});

test('requests that arrive together do not see one another through a window', async () => {
  const shape = `data.withColumn('x', 'avg(x) over (partition by city)')`;
  const { project, server } = await servedSales(`transformer: { transform: (config, data) => ${shape} }`);
  const pairs = [5, 30, 60, 95].map((x) => [
    { ...ROW, x },
    { ...ROW, id: 1, x: x + 3 },
  ]);
  const expected = [];
  for (const pair of pairs) expected.push(await batchScores(project, 'sales', pair, { where: 'id = 1' }));
  const [refused, ...answers] = await Promise.all([
    server.call(PREDICT, [ROW]),
    ...pairs.map(([before, row]) => server.call(PREDICT, { rows: [row], history: [before] })),
  ]);
  expect(refused).toEqual({ status: 422, body: { error: expect.stringMatching(/looks across rows.*"history"/) } });
  expect(answers.map(({ body }) => body.rows)).toEqual(expected);
});

test('a server that is killed takes along code that hangs', async () => {
  const transform = `async (config, data) => { if (fs.existsSync('hang')) { note('hanging'); for (;;); } return data; }`;
  const { project, server } = await servedSales(`transformer: { transform: ${transform} }`);
  await project.braise.close();
  project.write('hang', '');
  const lost = server.call(PREDICT, [ROW]).catch(() => 'lost');
  await until(() => project.exists('hanging'));
  signal(server.command.pid);
  expect(await lost).toBe('lost');
  await until(() => project.processes().length === 0, 'its processes to end', 10_000);
});
