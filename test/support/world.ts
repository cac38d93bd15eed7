// A synthetic world whose true relation is known, so that a model can be judged on fresh rows.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './project.js';
import { serverlessProject } from './projects.js';
import { seededRandom } from './session.js';

export const round = (value) => Math.round(value * 1000) / 1000;

export function normal(random) {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** y = 3a + b²/3, with noise of deviation 3. */
export function gen(count, seed, first = 0) {
  const random = seededRandom(seed * 7919 + 1);
  return Array.from({ length: count }, (_, i) => {
    const a = round(10 * random());
    const b = round(10 * random());
    return { id: first + i, a, b, y: round(3 * a + (b * b) / 3 + 3 * normal(random)) };
  });
}

export function shuffle(rows, seed = 1) {
  const random = seededRandom(seed);
  return rows
    .map((row) => [random(), row])
    .sort(([a], [b]) => a - b)
    .map(([, row]) => row);
}

export const change = (rows, changes) => rows.map((row, i) => ({ ...row, ...changes(row, i) }));
export const without = (rows, name) => rows.map(({ [name]: _, ...row }) => row);
export const day = (n) => new Date(Date.UTC(2025, 0, 1 + n)).toISOString().slice(0, 10);

export function csvOf(rows) {
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join()}\n`).join('');
}

export const OVERFIT = { depth: 12, trees: 100, step: 0.5 };

export function recipeOf(parts = '', learner = 'GBTRegressor') {
  return `import * as braise from 'braise';
const pipeline = (config) => new braise.Pipeline([
  new braise.VectorAssembler({ inputCols: config.list('inputs', ['a', 'b']) }),
  new braise.${learner}({ labelCol: 'y', maxIter: config.number('trees', 50), maxDepth: config.number('depth', 3), stepSize: config.number('step', 0.1) }),
]);
export default braise.defineRecipe({ name: 'm', pipeline: { apply: pipeline }, ...{ ${parts} } });
`;
}

/** A project with the recipe of the model `m`. Its `retrain`, `train` and `score` take rows. */
export function worldProject(parts, learner) {
  const project = serverlessProject();
  project.write('recipe.ts', recipeOf(parts, learner));
  const run = (kind) => (rows, overrides, request, options) => {
    project.write(request?.data ?? 'd.csv', csvOf(rows));
    const out = kind === 'score' ? 'out.csv' : undefined;
    return project.braise.run(kind, { recipe: 'recipe.ts', data: 'd.csv', out, overrides, ...request }, options);
  };
  return Object.assign(project, {
    retrain: run('retrain'),
    train: run('train'),
    score: run('score'),
    /** The RMSE of a version, or of the live one, on rows that no model saw. */
    async trueError(version, fresh = gen(3000, 999)) {
      const { loadModel } = await import(pathToFileURL(join(root, 'dist/index.js')).href);
      const model = await loadModel('m', { home: project.home, version });
      const scored = await model.predict(fresh);
      return Math.sqrt(scored.reduce((sum, { y, prediction }) => sum + (y - prediction) ** 2, 0) / scored.length);
    },
  });
}

export const warningsOf = ({ warnings = [] }) => warnings.join('\n');
