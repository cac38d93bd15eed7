// The Open Inference Protocol, through NVIDIA's own client.
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { run } from '../../../workers/programs.js';
import { pythonWith } from '../../support/programs.js';
import { TRAINING, serverlessProject, withSales } from '../../support/projects.js';
import { asLines, batchScores, startServing } from '../../support/serving.js';

const { path, missing } = await pythonWith('tritonclient[http]==2.73.0');
const project = serverlessProject(afterAll);
const ROWS = Array.from({ length: 90 }, (_, id) => ({
  id,
  x: id % 7 === 3 ? null : id * 1.1,
  city: ['Oslo', 'São Paulo', 'Pune'][id % 3],
}));
const PRELUDE = `import json, sys, numpy as np, tritonclient.http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype
client, rows = triton.InferenceServerClient(sys.argv[1]), json.loads(sys.argv[2])
def inputs(binary=True, rows=rows, **types):
    arrays = {name: np.array([row[name] for row in rows], dtype=kind) for name, kind in {'id': np.int64, 'x': float, 'city': object, **types}.items() if kind}
    return [triton.InferInput(name, array.shape, np_to_triton_dtype(array.dtype)).set_data_from_numpy(array, binary) for name, array in arrays.items()]
def refusal(*args):
    try: client.infer(*args)
    except InferenceServerException as error: return [error.status(), error.message()]
predictions = lambda *args, **options: client.infer(*args, **options).as_numpy('prediction').tolist()
`;
let server;

/** The value of a Python expression. */
async function python(expression) {
  const words = ['-c', `${PRELUDE}print(json.dumps(${expression}))`, new URL(server.url).host, JSON.stringify(ROWS)];
  return JSON.parse((await run(path, words)).stdout);
}
const column = (rows, name = 'prediction') => rows.map((row) => row[name]);

beforeAll(async () => {
  if (missing) return;
  withSales(project, `transformer: { transform: (config, data) => data.withColumn('x', 'x + id // 2') }`);
  for (const trees of [3, 6]) await project.braise.ok('train', { ...TRAINING, overrides: { trees } });
  withSales(
    project,
    `name: 'lags', transformer: { transform: (config, data) => data.withColumn('x', 'lag(x) over (order by id)') }`,
  );
  await project.braise.ok('train', TRAINING);
  project.write(
    'sizes.jsonl',
    asLines(ROWS.map((row) => ({ ...row, size: ['süß', 'mid', 'top'][Math.floor(row.id / 30)] }))),
  );
  await project.braise.ok('train', { data: 'sizes.jsonl', label: 'size', name: 'sizes' });
  server = await startServing(project);
});
beforeEach(({ skip }) => skip(Boolean(missing), missing));

test('health and metadata', async () => {
  const ready = ['sales', 'sales", "1', 'sales", "9', 'none'].map((model) => `client.is_model_ready("${model}")`);
  expect(await python(`[client.is_server_live(), client.is_server_ready(), ${ready.join()}]`)).toEqual([
    true,
    true,
    true,
    true,
    false,
    false,
  ]);
  expect(await python(`[client.get_server_metadata(), client.get_model_metadata('sales')]`)).toMatchObject([
    { name: 'braise' },
    {
      versions: ['2'],
      inputs: Object.entries({ id: 'INT64', x: 'FP64', city: 'BYTES' }).map(([name, datatype]) => ({ name, datatype })),
      outputs: [{ name: 'prediction', datatype: 'FP64' }],
    },
  ]);
});

test('binary, JSON and compressed requests get what score gives', async () => {
  const expected = column(await batchScores(project, 'sales', ROWS));
  const calls = [
    `inputs()`,
    `inputs(id=np.int32)`,
    `inputs(False), outputs=[triton.InferRequestedOutput('prediction', binary_data=False)]`,
    `inputs(), request_compression_algorithm='gzip'`,
    `inputs(), request_compression_algorithm='deflate', response_compression_algorithm='gzip'`,
  ];
  for (const call of calls) expect(await python(`predictions('sales', ${call})`), call).toEqual(expected);
  const first = column(await batchScores(project, 'sales', ROWS, { model: 1 }));
  expect(first).not.toEqual(expected);
  expect(await python(`predictions('sales', inputs(), model_version='1')`)).toEqual(first);
});

test('a no-code classifier gives text and probabilities', async () => {
  const expected = await batchScores(project, 'sizes', ROWS);
  expect(new Set(column(expected)).size).toBe(3);
  expect(await python(`[each.decode() for each in predictions('sizes', inputs())]`)).toEqual(column(expected));
  expect(await python(`client.infer('sizes', inputs()).as_numpy('probability_top').tolist()`)).toEqual(
    column(expected, 'probability_top'),
  );
});

test('the first rows may be history, and a refusal has its reason', async () => {
  expect(await python(`predictions('lags', inputs(), parameters={'history_rows': 80})`)).toEqual(
    column(await batchScores(project, 'lags', ROWS, { where: 'id >= 80' })),
  );
  expect(
    await python(`[refusal('lags', inputs()), refusal('sales', inputs(city=None)), refusal('sale', inputs())]`),
  ).toEqual([
    ['422', expect.stringMatching(/looks across rows/)],
    ['422', expect.stringMatching(/lack the column "city"/)],
    ['404', expect.stringMatching(/Did you mean "sales"/)],
  ]);
});
