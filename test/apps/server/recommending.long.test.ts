import { afterAll, beforeAll, expect, test } from 'vitest';
import { serverlessProject } from '../../support/projects.js';
import { withRatings } from '../../support/ratings.js';
import { batchScores, startServing } from '../../support/serving.js';

const project = serverlessProject(afterAll);
const PREDICT = '/models/films/predict';
const USERS = [{ user: 'u1' }, { user: 'all' }, { user: 'u2' }];
let server;
let expected;

beforeAll(async () => {
  await project.braise.ok('train', withRatings(project, 'films'));
  expected = await batchScores(project, 'films', USERS, { overrides: { 'score.top': 2 } });
  server = await startServing(project, '--timeout', '2m');
});

test('the server recommends as score does, among requests for pairs', async () => {
  const pair = [{ user: 'u1', item: '01' }];
  const [inBody, inQuery, unseen, predicted, refused] = await Promise.all([
    server.call(PREDICT, { rows: USERS, top: 2 }),
    server.call(`${PREDICT}?top=2`, USERS),
    server.call(PREDICT, [{ user: 'nobody' }]),
    server.call(PREDICT, pair),
    server.call(`${PREDICT}?top=2`, pair),
  ]);
  expect(expected).toHaveLength(4);
  expect(inBody.body).toEqual({ model: { name: 'films', version: 1 }, rows: expected });
  expect(inQuery.body).toEqual(inBody.body);
  expect(unseen.body.warnings).toEqual([expect.stringMatching(/"nobody".*most rated/)]);
  expect(predicted.body.rows).toEqual([{ ...pair[0], prediction: expect.any(Number) }]);
  expect(refused).toEqual({ status: 422, body: { error: expect.stringMatching(/users and no items/) } });
});

test('a request for more than a million recommendations is refused', async () => {
  const rows = Array.from({ length: 90_000 }, (_, user) => ({ user: `new${user}` }));
  const { status, body } = await server.call(PREDICT, { rows, top: 12 });
  expect([status, body.error]).toEqual([422, expect.stringMatching(/Send fewer users/)]);
});

test('OpenAPI lets a request leave the item out', async () => {
  const { body } = await server.call('/openapi.json');
  expect(body.components.schemas['films.row'].required).toEqual(['user']);
});

test('the inference protocol names the user of each recommendation', async () => {
  const inputs = [{ name: 'user', datatype: 'BYTES', shape: [3], data: USERS.map(({ user }) => user) }];
  const { body } = await server.call('/v2/models/films/infer', { inputs, parameters: { top: 2 } });
  expect(body.outputs.map(({ name, data }) => [name, data])).toEqual(
    ['user', 'item', 'rank', 'prediction'].map((name) => [name, expected.map((row) => row[name])]),
  );
});
