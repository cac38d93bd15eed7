import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadModel } from '../../apps/sdk/index.js';
import { serverlessProject } from '../support/projects.js';
import { seededRandom } from '../support/session.js';

const project = serverlessProject(afterAll);
const { braise } = project;
const CENTRES = [0, 10, 20, 30, 40].map((x, at) => ({ x, y: 10 * (at % 2) }));

/** Synthetic customers, so many round each centre. */
function writeCustomers(file, sizes) {
  const random = seededRandom(sizes.length);
  const points = sizes.flatMap((size, at) =>
    Array.from({ length: size }, () => [CENTRES[at].x + random(), CENTRES[at].y + random()]),
  );
  const shuffled = points.map((point) => [random(), String(point)]).sort(([a], [b]) => a - b);
  project.write(file, ['x,y', ...shuffled.map(([, line]) => line)].join('\n'));
}

function writeRecipe(file, scaled) {
  project.write(
    file,
    `import { KMeans, Pipeline, StandardScaler, VectorAssembler, defineRecipe } from 'braise';
    export default defineRecipe({
      name: 'segments',
      transformer: { transform: (_, data) => data.withColumn('scaled', '${scaled}') },
      pipeline: { apply: (config) => new Pipeline([
        new VectorAssembler({ inputCols: ['scaled', 'y'], outputCol: 'raw' }),
        new StandardScaler({ inputCol: 'raw', outputCol: 'features', withMean: true }),
        new KMeans({ k: config.number('k', 4), seed: config.number('start', 0) }),
      ]) },
    });`,
  );
}

/** Trains a version, and gives its number for each of the centres. */
async function train(data, overrides, recipe = 'segments.ts') {
  const { model } = await braise.ok('train', { recipe, data, overrides });
  const loaded = await loadModel('segments', { home: project.home, version: model.version });
  const scored = await loaded.score(CENTRES).finally(() => loaded.close());
  return scored.map(({ prediction }) => prediction);
}

let first;

beforeAll(async () => {
  writeRecipe('segments.ts', 'x');
  writeCustomers('four.csv', [40, 40, 40, 40]);
  first = (await train('four.csv', {})).slice(0, 4);
  await braise.registry.promote('segments', 1);
});

test.each([true, false])('the same segments keep their numbers, with retrain.refit=%s', async (refit) => {
  // Other sizes give another scale.
  writeCustomers('later.csv', [120, 20, 30, 20]);
  const numbers = await train('later.csv', { start: 3, 'retrain.refit': refit });
  expect(numbers.slice(0, 4)).toEqual(first);
});

test("a first version's refit has the numbers of the model that was tested", async () => {
  await braise.ok('train', { recipe: 'segments.ts', name: 'first', data: 'four.csv', overrides: { start: 5 } });
  const { objects } = await braise.registry.live('first');
  const numbersFromLeft = async (ref) => {
    const { clusterCenters } = (await braise.store.getValue(ref)).pipeline.at(-1).params;
    return [...clusterCenters.keys()].sort((a, b) => clusterCenters[a][0] - clusterCenters[b][0]);
  };
  expect(await numbersFromLeft(objects.model)).toEqual(await numbersFromLeft(objects.tested));
});

test('they keep them where the transformer turns a feature round', async () => {
  writeRecipe('turned.ts', '-100 * x');
  const numbers = await train('four.csv', { start: 3 }, 'turned.ts');
  expect(numbers.slice(0, 4)).toEqual(first);
});

test('a new segment gets a new number, and one that is gone leaves a gap', async () => {
  writeCustomers('five.csv', [40, 40, 40, 40, 15]);
  expect(await train('five.csv', { k: 5, start: 3 })).toEqual([...first, 4]);

  const gone = first.indexOf(1);
  writeCustomers(
    'three.csv',
    first.map((number) => (number === 1 ? 0 : 40)),
  );
  const numbers = await train('three.csv', { k: 3, start: 3 });
  expect(numbers.slice(0, 4).toSpliced(gone, 1)).toEqual(first.toSpliced(gone, 1));
});

test('a live version that cannot read the rows gives a warning, and no failure', async () => {
  writeRecipe('renamed.ts', 'z');
  project.write('renamed.csv', project.read('four.csv').replace('x,y', 'z,y'));
  const { warnings } = await braise.ok('train', { recipe: 'renamed.ts', data: 'renamed.csv' });
  expect(warnings.join()).toMatch(/could not be matched to the live version's/);
});
