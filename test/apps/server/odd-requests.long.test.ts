// Requests that are malformed, pin many versions, or wait too long.
import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MAX_PINNED } from '../../../apps/server/limits.js';
import { until } from '../../support/project.js';
import { TRAINING, serverlessProject, withSales } from '../../support/projects.js';
import { startServing } from '../../support/serving.js';

const project = serverlessProject(afterAll);
const [PREDICT, INFER] = ['/models/sales/predict', '/v2/models/sales/infer'];
const ROW = { x: 4, city: 'Oslo' };
const X = { name: 'x', datatype: 'FP64', shape: [1], data: [4] };
const CITY = { name: 'city', datatype: 'BYTES', shape: [1], data: ['Oslo'] };
let server;

beforeAll(async () => {
  const score = `async (config, data, model) => {
    if (fs.existsSync('hold')) { note('held', 'one'); await waitWhile('hold'); }
    return model.transform(data);
  }`;
  withSales(
    project,
    `transformer: { transform: (config, data) => data.filter("city <> 'Rome'") },
    pipeline: { apply: (config) => trees(config), score: ${score} }`,
  );
  await project.braise.ok('train', TRAINING);
  await project.braise.close();
  server = await startServing(project, '--timeout', '5m');
});

const withTensors = (json, bytes) => ({
  headers: { 'inference-header-content-length': String(JSON.stringify(json).length) },
  body: Buffer.concat([Buffer.from(JSON.stringify(json)), Buffer.from(bytes)]),
});
const binary = (tensor, size) => ({ ...tensor, data: undefined, parameters: { binary_data_size: size } });
const inference = (json) => ({ body: JSON.stringify({ inputs: [X, CITY], ...json }) });

test.each([
  [415, /must be gzip, deflate or none/, PREDICT, { body: '[]', headers: { 'content-encoding': 'br' } }],
  [400, /is not gzip/, PREDICT, { body: '[]', headers: { 'content-encoding': 'gzip' } }],
  [400, /not UTF-8/, PREDICT, { body: Buffer.from('[{"city": "São"}]', 'latin1') }],
  [404, /number of a version, or an alias/, `${PREDICT}?version=../1`, { body: '[]' }],
  [400, /"x" ends inside a value/, INFER, withTensors({ inputs: [binary(X, 3), CITY] }, [1, 2, 3])],
  [400, /"city" ends inside a value/, INFER, withTensors({ inputs: [X, binary(CITY, 5)] }, [9, 0, 0, 0, 65])],
  [400, /Two inputs have one name/, INFER, inference({ inputs: [X, X, CITY] })],
  [400, /"city" has 2 rows/, INFER, inference({ inputs: [X, { ...CITY, shape: [2], data: ['a', 'b'] }] })],
  [400, /no output "size"/, INFER, inference({ outputs: [{ name: 'size' }] })],
  [400, /history_rows is 2/, INFER, inference({ parameters: { history_rows: 2 } })],
  [422, /"explain" is "some"/, INFER, inference({ parameters: { explain: 'some' } })],
  [422, /made 0 rows of 1/, INFER, inference({ inputs: [X, { ...CITY, data: ['Rome'] }] })],
])('%i for %s', async (status, error, path, options) => {
  const response = await fetch(server.url + path, { method: 'POST', ...options });
  expect([response.status, await response.json()]).toEqual([status, { error: expect.stringMatching(error) }]);
});

test('only the aliases that were last used keep a process', async () => {
  const aliases = Array.from({ length: MAX_PINNED + 2 }, (_, i) => `alias${i}`);
  for (const alias of aliases) await project.braise.registry.promote('sales', 1, { alias });
  for (const alias of [...aliases, aliases[0]])
    expect((await server.call(`${PREDICT}?version=${alias}`, [ROW])).status).toBe(200);
  // The server, its log and the live version have one each.
  await expect.poll(() => project.processes().length, { timeout: 45_000 }).toBe(MAX_PINNED + 3);
});

test('a request that has waited too long is turned away, and those that run go on', async () => {
  project.write('hold', '');
  const running = Array.from({ length: 4 }, () => server.call(PREDICT, [ROW]));
  await until(() => project.lines('held').length === running.length);
  expect(await server.call(PREDICT, [ROW])).toEqual({
    status: 503,
    body: { error: expect.stringMatching(/waited for 30s/) },
  });
  rmSync(project.path('hold'));
  expect((await Promise.all(running)).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
});
