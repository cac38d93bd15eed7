// Whatever a recipe is made of, each way to score gives the values of the whole table, or a clear refusal.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadModel } from '../dist/index.js';
import { salesCsv, salesRecipe, serverlessProject } from './support/projects.js';
import { startServing } from './support/serving.js';
import { useSession } from './support/session.js';
import { ACROSS_ROWS, ROW_BY_ROW } from './support/verbs.js';

const VERBS = { ...ROW_BY_ROW, ...ACROSS_ROWS };
const PLACES = {
  transformer: 'transformer: { transform: (config, data) => shape(data) }',
  stage: 'customStages: [Shape], featurePipeline: { createPipeline: () => new Pipeline([new Shape({})]) }',
  score: `pipeline: { apply: (config) => trees(config), score: async (config, data, model) => model.transform(await shape(data)).drop('cityIndex') }`,
};
const REFUSAL = /looks across rows|keeps no column by which to tell/;

const project = serverlessProject(afterAll);
const { braise } = project;
const { session } = useSession();
/** Unlike the training rows, they have blanks and a rare city. */
const ROWS = Array.from({ length: 200 }, (_, id) => ({
  id,
  x: id % 7 === 3 ? null : ((id * 37) % 100) + 0.5,
  city: id % 25 === 9 ? 'Rome' : ['Oslo', 'Lima', 'Pune'][id % 3],
}));
let server;
let models = 0;

beforeAll(async () => {
  project.write('sales.csv', salesCsv(300));
  project.write('rates.csv', 'city,rate\nOslo,2\nLima,3\nRome,4\n');
  project.write('new.csv', ['id,x,city', ...ROWS.map((row) => Object.values(row).join()), ''].join('\n'));
  server = await startServing(project, '--no-log');
});

async function train(place, verbs) {
  const name = `m${++models}`;
  const top = `const RATES = ${JSON.stringify(project.path('rates.csv'))};
    async function shape(d) { ${verbs.map((verb) => `d = await (${VERBS[verb]});`).join('\n')} return d; }
    class Shape extends braise.Transformer { transform(data) { return shape(data); } }`;
  project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${PLACES[place]}`, top));
  await braise.ok('train', { recipe: `${name}.ts`, data: 'sales.csv', label: 'y', overrides: { trees: 3 } });
  return name;
}

async function score(name, out, request) {
  const { output } = await braise.ok('score', { recipe: name, data: 'new.csv', out: `${name}/${out}`, ...request });
  return { rows: await session.read(project.path(`${name}/${out}`)).collect(), partitions: output.partitions };
}

async function checkRuns(name, isRowByRow) {
  const whole = await score(name, 'whole.parquet');
  const inPieces = { overrides: { 'read.pieceBytes': 1000 } };
  const parted = await score(name, 'parted.parquet', { partitionRows: 70 });
  expect(parted.rows, 'in partitions').toEqual(whole.rows);
  if (isRowByRow) expect(parted.partitions).toBeGreaterThan(1);
  expect((await score(name, 'pieces.parquet', inPieces)).rows, 'in pieces').toEqual(whole.rows);
  expect((await score(name, 'folder/', inPieces)).rows, 'into a folder').toEqual(whole.rows);
  expect((await score(name, 'cached.parquet')).rows, 'from the cache').toEqual(whole.rows);
  return whole.rows;
}

async function checkRequests(name, whole, isRowByRow) {
  const model = await loadModel(name, { home: project.home });
  const served = async (rows, options) => {
    const { status, body } = await server.call(`/models/${name}/predict`, { rows, ...options });
    return status === 200 ? body.rows : Promise.reject(new Error(status === 422 ? body.error : `Status ${status}`));
  };
  const requests = [[[ROWS[0]]], [ROWS.slice(2, 5)], [ROWS.slice(195), { history: ROWS.slice(0, 195) }]];
  for (const ask of [served, model.score]) {
    for (const [rows, options] of requests) {
      const answer = await ask(rows, options).catch((error) => error);
      if (answer instanceof Error && !isRowByRow) expect(answer.message).toMatch(REFUSAL);
      else expect(answer).toEqual(rows.flatMap(({ id }) => whole.filter((row) => row.id === id)));
    }
  }
  await model.close();
}

async function checkRecipe(place, verbs) {
  const name = await train(place, verbs);
  const isRowByRow = verbs.every((verb) => verb in ROW_BY_ROW);
  // Serving takes any aggregate in a transformer for a look across rows.
  const isServable = isRowByRow && !(place === 'transformer' && verbs.includes('logged'));
  await checkRequests(name, await checkRuns(name, isRowByRow), isServable);
}

test('each way to score gives one answer', { timeout: 600_000 }, async () => {
  const verbs = fc.array(fc.constantFrom(...Object.keys(VERBS)), { minLength: 1, maxLength: 3 });
  const examples = [
    ['transformer', ['rareCount']],
    ['transformer', ['caught']],
    ['stage', ['filled']],
    ['stage', ['union', 'withColumn']],
    ['stage', ['rareRows']],
    ['score', ['mapBatches', 'rareCount']],
    ['score', ['guard', 'logged', 'mapBatches']],
  ];
  await fc.assert(fc.asyncProperty(fc.constantFrom(...Object.keys(PLACES)), verbs, checkRecipe), {
    seed: 1,
    numRuns: 11,
    examples,
    endOnFailure: true,
  });
});

test.each([
  ['filled', false],
  ['mapBatches', true],
])('a version that training did not probe is probed when it scores: %s', async (verb, isRowByRow) => {
  const name = await train('stage', [verb]);
  const path = `.braise/store/models/${name}/1.json`;
  project.write(
    path,
    JSON.stringify(JSON.parse(project.read(path)), (key, value) => (key === 'usage' ? undefined : value)),
  );
  await checkRequests(name, await checkRuns(name, isRowByRow), isRowByRow);
});
