import { afterAll, onTestFinished } from 'vitest';
import { Project } from './project.js';
import { Serverless } from './serverless/index.js';
import { seededRandom } from './session.js';

/** A project that lasts for the running test. */
export function newProject() {
  const project = new Project();
  onTestFinished(() => project.dispose());
  return project;
}

/** A project that lasts for the file or `describe` block. */
export function sharedProject() {
  const project = new Project();
  afterAll(() => project.dispose());
  return project;
}

/** A project with `braise`, which runs its jobs without a server. `until` is `afterAll` for one that tests share. */
export function serverlessProject(until = onTestFinished) {
  const project = new Project();
  project.braise = new Serverless(project.folder);
  until(async () => {
    await project.braise.close();
    await project.dispose();
  });
  return project;
}

/** A synthetic table in which y depends on x and on the city. */
export function salesCsv(rows = 400, seed = 1) {
  const random = seededRandom(seed);
  const lines = Array.from({ length: rows }, (_, id) => {
    const [x, city] = [Math.round(random() * 1000) / 10, Math.floor(random() * 3)];
    return [id, x, ['Oslo', 'Lima', 'Pune'][city], (10 + 2 * x + 30 * city + random()).toFixed(2)].join();
  });
  return ['id,x,city,y', ...lines, ''].join('\n');
}

/** A recipe for `salesCsv`. `parts` are more keys, and win over the usual ones. `top` goes before the recipe. */
export function salesRecipe(parts = '', top = '') {
  return `import * as braise from 'braise';
import * as fs from 'node:fs';
const { Pipeline, StringIndexer, VectorAssembler, GBTRegressor, SQLTransformer, ParamMap, sql } = braise;
const note = (file, line = '') => fs.appendFileSync(file, line + '\\n');
const times = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\\n').length - 1 : 0);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const waitWhile = async (file) => { while (fs.existsSync(file)) await sleep(20); };
${top}
const trees = (config, inputCols = ['x', 'cityIndex']) => new Pipeline([
  new StringIndexer({ inputCol: 'city', outputCol: 'cityIndex' }),
  new VectorAssembler({ inputCols }),
  new GBTRegressor({
    labelCol: 'y',
    maxIter: config.number('trees', 30),
    maxDepth: config.number('depth', 4),
    subsamplingRate: config.number('sample', 1),
  }),
]);
export default braise.defineRecipe({ name: 'sales', pipeline: { apply: (config) => trees(config) }, ...{ ${parts} } });
`;
}

/** Writes `recipe.ts` and `sales.csv`. */
export function withSales(project, parts = '', top = '') {
  project.write('recipe.ts', salesRecipe(parts, top));
  if (!project.exists('sales.csv')) project.write('sales.csv', salesCsv());
  return project;
}

export const TRAIN = ['train', 'recipe.ts', '--data', 'sales.csv'];
export const SCORE = ['score', 'recipe.ts', '--data', 'sales.csv', '--out', 'out.csv'];

/** `TRAIN` and `SCORE` as requests, for `project.braise`. */
export const TRAINING = { recipe: 'recipe.ts', data: 'sales.csv' };
export const SCORING = { ...TRAINING, out: 'out.csv' };

/** The names of the stages that really ran. */
export function ran(result) {
  return result.stages.filter((stage) => !stage.cached).map((stage) => stage.name);
}

export function stageOf(result, name) {
  return result.stages.find((stage) => stage.name === name);
}

/** `salesCsv` with another label. `relabel` gets a row's x, its label, and all labels. */
export function relabelled(csv, relabel) {
  const [header, ...rows] = csv
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const labels = rows.map((row) => Number(row[3]));
  const lines = rows.map(([id, x, city], i) => [id, x, city, relabel(Number(x), labels[i], labels, i)].join());
  return [header.join(), ...lines, ''].join('\n');
}

export const reversed = (csv) => relabelled(csv, (x, y) => (y + 300 - 4 * x).toFixed(2));
export const shuffled = (csv) => relabelled(csv, (x, y, labels, i) => labels[(i * 97 + 13) % labels.length]);
