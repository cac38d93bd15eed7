import { readdirSync, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { OpenAPIBackend } from 'openapi-backend';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openMatters } from '../../../src/alerts/matters.js';
import { objectKey } from '../../../src/store/store.js';
import { until } from '../../support/project.js';
import { TRAINING, salesRecipe, serverlessProject, withSales } from '../../support/projects.js';
import { batchScores, startServing, testModel } from '../../support/serving.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const ROWS = Array.from({ length: 60 }, (_, id) => ({ id, x: id * 1.5, city: ['Oslo', 'Lima', 'Pune'][id % 3] }));
const PREDICT = '/models/sales/predict';
const WILD = `name: 'wild', pipeline: { train: () => 2, score: async (config, data, slope) => {
  for (const { city } of await data.collect()) {
    if (city === 'throw') throw new Error('no such city');
    if (city === 'exit') process.exit(3);
    if (city === 'hang') { note('hanging'); for (;;); }
    if (city === 'wait') { note('waiting'); await waitWhile('hold'); }
  }
  return data.withColumn('prediction', sql\`x * \${slope}\`);
} }`;
let server;

beforeAll(async () => {
  withSales(project, `transformer: { transform: (config, data) => data.withColumn('x', 'x + id // 2') }`);
  for (const trees of [3, 4, 5]) await braise.ok('train', { ...TRAINING, overrides: { trees } });
  await braise.registry.promote('sales', 1);
  project.write('wild.ts', salesRecipe(WILD));
  await braise.ok('train', { recipe: 'wild.ts', data: 'sales.csv', label: 'y' });
  server = await startServing(project, '--timeout', '3s');
});

test('requests that arrive together get what score gives, and a bad one fails alone', async () => {
  const expected = await batchScores(project, 'sales', ROWS);
  expect(await server.call(PREDICT, ROWS)).toEqual({
    status: 200,
    body: { model: { name: 'sales', version: 1 }, rows: expected },
  });
  // The fraction makes its own column DOUBLE, where "//" is another operator.
  const fraction = { id: 7.5, x: 1, city: 'Oslo' };
  const odd = [fraction, { ...ROWS[0], x: 'many' }, { ...ROWS[0], id: 9007199254740993n }];
  const answers = await Promise.all([...odd, ...ROWS].map((row) => server.call(PREDICT, { rows: [row] })));
  expect(answers.slice(3).map(({ body }) => body.rows[0])).toEqual(expected);
  expect(answers[0].body.rows).toEqual(await batchScores(project, 'sales', [fraction]));
  expect(answers[1]).toEqual({
    status: 422,
    body: { error: expect.stringMatching(/^Row 1 has "many" in the column "x"/) },
  });
  expect(answers[2].body.rows[0].id).toBe(9007199254740993n);

  // The connections are open by now, so both kinds wait in one batch.
  const mixed = await Promise.all(ROWS.map((row, i) => server.call(PREDICT, [i % 4 === 3 ? fraction : row])));
  expect(mixed.map(({ body }) => body.rows[0])).toEqual(
    expected.map((row, i) => (i % 4 === 3 ? answers[0].body.rows[0] : row)),
  );
});

test.each(
  [
    [PREDICT, '[{"x": 1', 400, /not valid JSON/],
    [PREDICT, { x: 1 }, 400, /must be an array of rows/],
    [PREDICT, { rows: [], histroy: [] }, 400, /Did you mean "history"/],
    [PREDICT, { rows: ROWS, explain: 0 }, 422, /"explain" is "0"/],
    [`${PREDICT}?verison=1`, ROWS, 400, /Did you mean "version"/],
    [`${PREDICT}?interval=90`, ROWS, 422, /"interval" is "90". Give a share/],
    [PREDICT, [ROWS[0], 5], 422, /Row 2 is not an object/],
    [PREDICT, [{}], 422, /lacks the columns "id", "x", "city"/],
    [PREDICT, `[{"x": ${'['.repeat(9000)}${']'.repeat(9000)}}]`, 422, /nested deeper than 32/],
    [PREDICT, `[${'{},'.repeat(100_000)}{}]`, 413, /limit of 100,000/],
    [PREDICT, ' '.repeat(16_000_001), 413, /limit of 16 MB/],
    ['/models/sale/predict', ROWS, 404, /Did you mean "sales"/],
    ['/models/..%2Fsales/predict', ROWS, 404, /No model named/],
    [`${PREDICT}?version=9`, ROWS, 404, /has no version "9"/],
    [`${PREDICT}?version=shadow`, ROWS, 404, /has no alias "shadow"/],
  ].map(([path, body, status, error]) => ({ path, body, status, error })),
)('$status for $error', async ({ path, body, status, error }) => {
  expect(await server.call(path, body)).toEqual({ status, body: { error: expect.stringMatching(error) } });
});

test('the limit holds for a body that is compressed, or has no length', async () => {
  const post = async (options) =>
    (await fetch(server.url + PREDICT, { method: 'POST', duplex: 'half', ...options })).status;
  const headers = { 'content-encoding': 'gzip' };
  expect(await post({ headers, body: gzipSync(JSON.stringify(ROWS)) })).toBe(200);
  expect(await post({ headers, body: gzipSync(' '.repeat(17e6)) })).toBe(413);
  expect(await post({ body: new Blob([' '.repeat(17e6)]).stream() })).toBe(413);
});

test('it describes its models, and counts its requests', async () => {
  expect((await server.call('/models')).body).toEqual([
    { name: 'sales', version: 1 },
    { name: 'wild', version: 1 },
  ]);
  const { columns, outputs } = (await server.call('/models/sales')).body;
  expect(columns.map(({ name, required }) => `${name} ${required}`)).toEqual([
    'id true',
    'x true',
    'city true',
    'y false',
  ]);
  expect(outputs).toEqual([{ name: 'prediction', type: 'DOUBLE' }]);

  const api = await new OpenAPIBackend({ definition: (await server.call('/openapi.json')).body, strict: true }).init();
  const fits = (body) =>
    api.validateRequest({ method: 'post', path: PREDICT, body, headers: { 'content-type': 'application/json' } }).valid;
  expect([ROWS, { rows: ROWS }, [{ ...ROWS[0], x: 'many' }], [{ x: 1 }]].map(fits)).toEqual([true, true, false, false]);
  expect(api.validateResponse((await server.call(PREDICT, ROWS)).body, 'predict_sales', 200).valid).toBe(true);

  const metrics = await (await fetch(`${server.url}/metrics`)).text();
  expect(metrics).toMatch(/^braise_serve_requests_total\{model="sales",status="200"\} [1-9]/m);
  expect(metrics).not.toContain('"sale"');
});

test('it speaks the Open Inference Protocol', async () => {
  const rows = ROWS.slice(0, 3);
  const inputs = Object.entries({ id: 'INT64', x: 'FP64', city: 'BYTES' }).map(([name, datatype]) => ({
    name,
    datatype,
    shape: [3],
    data: rows.map((row) => row[name]),
  }));
  const data = (await server.call(PREDICT, rows)).body.rows.map(({ prediction }) => prediction);
  expect((await server.call('/v2/models/sales/infer', { id: 'a', inputs })).body).toEqual({
    model_name: 'sales',
    model_version: '1',
    id: 'a',
    outputs: [{ name: 'prediction', datatype: 'FP64', shape: [3], data }],
  });
  const infer = async (more, query = '') =>
    (await server.call(`/v2/models/sales/infer${query}`, { inputs, ...more })).body;
  const [bounded] = (await server.call(`${PREDICT}?interval=0.8`, rows)).body.rows;
  for (const { outputs } of [
    await infer({ parameters: { interval: 0.8, priority: 1 } }),
    await infer({}, '?interval=0.8'),
  ])
    expect(outputs.find(({ name }) => name === 'prediction_low').data[0]).toBe(bounded.prediction_low);
  expect((await infer({ parameters: { intervals: 0.8 } })).error).toMatch(/Did you mean "interval"/);
  expect((await infer({ interval: 0.8 })).error).toMatch(/Move it into "parameters"/);
  const asking = (parameters) => infer({ outputs: [{ name: 'prediction', parameters }] });
  expect((await asking({ content_type: 'np' })).outputs[0].data).toEqual(data);
  expect((await asking({ classification: 2 })).error).toMatch(/classification.*does not support/);
  const halves = Buffer.from(Uint16Array.of(0, 0x3e00, 0x4200).buffer);
  const asHalves = { name: 'x', datatype: 'FP16', shape: [3], parameters: { binary_data_size: halves.length } };
  const json = Buffer.from(JSON.stringify({ inputs: inputs.with(1, asHalves), outputs: [{ name: 'x' }] }));
  const binary = await fetch(`${server.url}/v2/models/sales/infer`, {
    method: 'POST',
    body: Buffer.concat([json, halves]),
    headers: { 'inference-header-content-length': json.length },
  });
  expect((await binary.json()).outputs[0].data).toEqual([0, 1.5, 4]);
  const short = await server.call('/v2/models/sales/infer', { inputs: inputs.with(1, { ...inputs[1], data: [1] }) });
  expect(short).toEqual({ status: 400, body: { error: expect.stringMatching(/"x" has 1 values/) } });
});

test('a category that the model never saw is quoted', async () => {
  const warningsOn = async (city) => (await server.call(PREDICT, [ROWS[0], { ...ROWS[0], city }])).body.warnings;
  for (const city of ['oslo', 'Oslo ', 1067])
    expect(await warningsOn(city)).toEqual([expect.stringContaining(`"city", the model never saw "${city}"`)]);
  expect([await warningsOn('Lima'), await warningsOn(null)]).toEqual([undefined, undefined]);
});

test('it goes on after its temp folder has been cleaned', async () => {
  const withLookup = serverlessProject();
  const rates = JSON.stringify(withLookup.write('rates.csv', 'city,rate\nOslo,2\n'));
  withSales(
    withLookup,
    `transformer: { transform: (c, data) => data.join(data.session.read(${rates}), 'city', 'left') }`,
  );
  await withLookup.braise.ok('train', TRAINING);
  withLookup.write('temp/keep', '');
  withLookup.env = { TMPDIR: withLookup.path('temp') };
  const { call } = await startServing(withLookup);
  const before = await call(PREDICT, ROWS);
  for (const name of readdirSync(withLookup.path('temp'))) rmSync(withLookup.path(`temp/${name}`), { recursive: true });
  expect([before.status, await call(PREDICT, ROWS)]).toEqual([200, before]);
});

test('an amount that counts as blank is told to its own request, and one in another currency is refused', async () => {
  const priced = serverlessProject();
  priced.write('flats.csv', `rent,y\n${ROWS.map(({ id }) => `${500 + id * 7} €,${id}`).join('\n')}\n`);
  await priced.braise.ok('train', { data: 'flats.csv', label: 'y', overrides: { 'automl.effort': 'fast' } });
  const { call } = await startServing(priced);
  const warning = expect.stringMatching(/^In the column "rent", "ask" counts as blank/);
  const rents = ['600 €', 'ask', null, 'N/A', '600', '$600'];
  const answers = await Promise.all(rents.map((rent) => call('/models/flats/predict', [{ rent }])));
  expect(answers.map(({ status, body }) => [status, body.warnings])).toEqual(
    rents.map((rent) => [rent === '$600' ? 422 : 200, rent === 'ask' ? [warning] : undefined]),
  );
  expect(answers.at(-1).body.error).toMatch(/"rent" has "\$600", where the model needs an amount in €/);
  const inputs = [{ name: 'rent', datatype: 'BYTES', shape: [2], data: ['600 €', 'ask'] }];
  expect((await call('/v2/models/flats/infer', { inputs })).body.parameters).toEqual({ warnings: warning });

  const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => emitted.mockRestore());
  await (await testModel(priced, 'flats')).score([{ rent: 'ask' }]);
  expect(emitted.mock.calls).toEqual([[warning, 'BraiseWarning']]);
});

test('code that throws, exits or hangs costs its own request', async () => {
  const send = (city) => server.call('/models/wild/predict', [{ x: 2, city }]);
  const [thrown, exited, good] = await Promise.all(['throw', 'exit', 'Oslo'].map(send));
  expect(thrown).toEqual({ status: 500, body: { error: 'no such city' } });
  expect(exited).toEqual({ status: 500, body: { error: expect.stringMatching(/exited with code 3/) } });
  expect(good.body.rows).toEqual([{ x: 2, city: 'Oslo', prediction: 4 }]);
  const hung = send('hang');
  await until(() => project.exists('hanging'));
  expect(await send('Oslo')).toEqual(good);
  expect(await hung).toEqual({ status: 504, body: { error: expect.stringMatching(/within 3s/) } });
});

test('it follows the registry without dropping a request, and passes over a version that cannot be opened', async () => {
  const followed = await testModel(project, 'sales', { follow: true });
  const versionOf = async (query = '') => (await server.call(PREDICT + query, [ROWS[9]])).body.model.version;
  const answers = [];
  let isDone = false;
  const load = Array.from({ length: 4 }, async () => {
    while (!isDone) answers.push(await server.call(PREDICT, [ROWS[9]]));
  });
  await braise.registry.promote('sales', 2);
  await until(async () => (await versionOf()) === 2 && followed.version === 2);
  await braise.registry.rollback('sales');
  await until(async () => (await versionOf()) === 1);
  isDone = true;
  await Promise.all(load);
  const byVersion = [];
  for (const model of [1, 2]) byVersion[model] = await batchScores(project, 'sales', [ROWS[9]], { model });
  expect(byVersion[1]).not.toEqual(byVersion[2]);
  expect(answers.map(({ body }) => body.rows)).toEqual(answers.map(({ body }) => byVersion[body.model.version]));

  await braise.registry.promote('sales', 2, { alias: 'shadow' });
  expect([await versionOf('?version=shadow'), await versionOf('?version=1')]).toEqual([2, 1]);
  await braise.registry.promote('sales', 1, { alias: 'shadow' });
  await until(async () => (await versionOf('?version=shadow')) === 1);
  await followed.close();

  rmSync(project.path(`.braise/store/${objectKey((await braise.registry.read('sales', 3)).objects.model)}`));
  await braise.registry.promote('sales', 3);
  const failures = async () =>
    (await openMatters(braise.store)).filter(({ task, event }) => task === 'serve' && event === 'failed');
  await until(async () => (await failures()).length > 0);
  expect(await failures()).toMatchObject([
    { event: 'failed', text: expect.stringMatching(/^Version 3 .* version 1 is still served/) },
  ]);
  expect(await versionOf()).toBe(1);
  await braise.registry.rollback('sales');
  await until(async () => (await failures()).length === 0);
});

test('SIGTERM lets an open request finish, and leaves no process', async () => {
  project.write('hold', '');
  const open = server.call('/models/wild/predict', [{ x: 2, city: 'wait' }]);
  await until(() => project.exists('waiting'));
  const stopped = server.command.stop();
  await until(() =>
    server.call('/health').then(
      () => false,
      () => true,
    ),
  );
  rmSync(project.path('hold'));
  expect((await open).status).toBe(200);
  expect((await stopped).code).toBe(0);
  expect(project.processes()).toEqual([]);
});
