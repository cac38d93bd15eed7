// The server on S3 and at its limits.
import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_BODY_BYTES, MAX_OPEN_BYTES, MAX_OPEN_REQUESTS } from '../../../apps/server/limits.js';
import { Home } from '../../../src/base/home.js';
import { Registry } from '../../../src/registry/registry.js';
import { openStore } from '../../../src/store/open-store.js';
import { signal, until } from '../../support/project.js';
import { TRAIN, TRAINING, newProject, salesRecipe, serverlessProject, withSales } from '../../support/projects.js';
import { network, useS3 } from '../../support/s3.js';
import { asLines, batchScores, startServing } from '../../support/serving.js';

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
  // How soon is measured by bench/serve.js.
  for (const version of [1, 2, 1]) {
    await registry.promote('sales', version);
    await served(version);
  }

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

test('past the limits on open requests and their bytes, a stalled upload gets the 503', async () => {
  const { server } = await servedSales();
  const openRequests = async () =>
    Number(/^braise_serve_open_requests (\d+)/m.exec(await (await fetch(`${server.url}/metrics`)).text())[1]);
  for (const [count, text] of [
    [MAX_OPEN_REQUESTS, '['],
    [MAX_OPEN_BYTES / MAX_BODY_BYTES, ' '.repeat(MAX_BODY_BYTES - 1)],
  ]) {
    const refusals = [];
    const uploads = Array.from({ length: count }, () => {
      const upload = request(server.url + PREDICT, { method: 'POST', agent: false }).on('error', () => undefined);
      upload.on('response', ({ statusCode, headers }) => refusals.push([statusCode, headers['retry-after']]));
      upload.write(text);
      return upload;
    });
    await until(async () => (await openRequests()) === count, 'the uploads to begin');
    await until(async () => {
      expect((await server.call(PREDICT, [ROW])).status).toBe(200);
      return refusals.length > 0;
    });
    expect(refusals[0]).toEqual([503, '1']);
    for (const upload of uploads) upload.destroy();
    await until(async () => (await openRequests()) === 0, 'the uploads to be let go');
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

test("no-code models, a recipe's own stage and its own score give in a crowd what score gives", async () => {
  const project = serverlessProject();
  const rows = Array.from({ length: 240 }, (_, id) => ({
    id,
    x: (id * 37) % 101,
    city: ['Oslo', 'Lima', 'Pune'][id % 3],
    day: `2024-0${1 + (id % 9)}-1${id % 7}`,
    price: `$1,${100 + ((id * 13) % 700)}.50`,
  }));
  const y = ({ id, x }) => x + (id % 9) * 9 + ((id * 13) % 700) / 9;
  project.write('all.jsonl', asLines(rows.map((row) => ({ ...row, y: y(row) }))));
  project.write('kinds.jsonl', asLines(rows.map((row) => ({ ...row, y: y(row) > 120 ? 'high' : 'low' }))));
  const twice = `class Twice extends braise.Transformer {
    transform(data) { return data.mapBatches((batch) => batch.toArray().map((row) => ({ ...row.toJSON(), twice: Number(row.x) / 7 }))); }
  }`;
  const recipes = {
    stage: `customStages: [Twice], pipeline: { apply: (config) => new Pipeline([new Twice({}), trees(config, ['twice', 'cityIndex'])]) }`,
    own: `pipeline: { train: () => 0.1, score: (config, data, slope) => data.withColumn('prediction', sql\`ln(x + 1) * \${slope}\`) }`,
  };
  for (const [name, parts] of Object.entries(recipes)) {
    project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${parts}`, twice));
    await project.braise.ok('train', { recipe: `${name}.ts`, data: 'all.jsonl', label: 'y' });
  }
  for (const name of ['all', 'kinds']) await project.braise.ok('train', { name, data: `${name}.jsonl`, label: 'y' });

  const given = rows.slice(0, 24);
  const expected = {};
  for (const name of ['stage', 'own', 'all', 'kinds']) expected[name] = await batchScores(project, name, given);
  const server = await startServing(project);
  const check = async ([name, scored]) => {
    const send = (some) => server.call(`/models/${name}/predict`, some);
    const [whole, bad, ...single] = await Promise.all([given, [{ id: 1 }], ...given.map((row) => [row])].map(send));
    expect(whole.body.rows, name).toEqual(scored);
    expect(bad.status, name).toBe(422);
    expect(
      single.flatMap(({ body }) => body.rows),
      name,
    ).toEqual(scored);
  };
  await Promise.all(Object.entries(expected).map(check));
});

test("with a token it answers only its holder, and keeps the token from the recipe's code", async () => {
  const shape = `data.withColumn('token', sql\`\${process.env.BRAISE_TOKEN ?? 'unset'}\`)`;
  const project = withSales(serverlessProject(), `transformer: { transform: (config, data) => ${shape} }`);
  await project.braise.ok('train', TRAINING);
  project.env = { BRAISE_TOKEN: 'open-sesame' };
  const server = await startServing(project);
  expect((await server.call(PREDICT, [ROW])).status).toBe(401);
  const options = { method: 'POST', body: JSON.stringify([ROW]), headers: { authorization: 'Bearer open-sesame' } };
  expect((await (await fetch(server.url + PREDICT, options)).json()).rows).toMatchObject([{ token: 'unset' }]);
});
