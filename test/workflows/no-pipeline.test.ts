import { afterAll, expect, test } from 'vitest';
import { loadModel } from '../../apps/sdk/index.js';
import { serverlessProject } from '../support/projects.js';
import { seededRandom } from '../support/session.js';

const project = serverlessProject(afterAll);
const random = seededRandom(2);
const FAST = { 'automl.effort': 'fast', 'automl.loss': 'squared' };

function writeRecipe(name, parts) {
  project.write(
    `${name}.ts`,
    `import { Bucketizer, Pipeline, defineRecipe } from 'braise';
    export default defineRecipe({ name: '${name}', ${parts} });`,
  );
}
const AREA = `transformer: { transform: (_, data) => data.withColumn('area', 'width * depth') }`;
writeRecipe('plots', AREA);

const plots = Array.from({ length: 300 }, (_, row) => {
  const [width, depth] = [1 + 9 * random(), 1 + 9 * random()];
  return { width, depth, price: row % 20 === 0 ? '' : 10 * width * depth + random() };
});
project.write('plots.csv', ['width,depth,price', ...plots.map((plot) => Object.values(plot).join())].join('\n'));
project.write(
  'areas.csv',
  ['width,depth,price,area', ...plots.map((plot) => [...Object.values(plot), plot.width * plot.depth].join())].join(
    '\n',
  ),
);

test('a recipe with a label and no pipeline learns as no recipe does from the transformed table', async () => {
  const asked = { label: 'price', overrides: { ...FAST, exclude: 'depth' } };
  const told = ({ notes, warnings, refit }) => ({ notes, warnings, refit });
  const plain = await project.braise.ok('train', { ...asked, name: 'plain', data: 'areas.csv' });
  const shaped = await project.braise.ok('train', { ...asked, recipe: 'plots.ts', data: 'plots.csv' });
  expect(shaped.refit).toEqual({ rows: 285 });
  expect(shaped.notes).toContain('Numbers: "width", "area".');
  expect(told(shaped)).toEqual(told(plain));
  expect(shaped.warnings.join()).toContain('--set exclude=COLUMN');

  // The transformer runs in scoring, and a row needs no label there.
  const model = await loadModel('plots', { home: project.path('.braise') });
  const [{ area, prediction }] = await model.score([{ width: 5, depth: 6 }]);
  await model.close();
  expect([area, Math.round(prediction / 50)]).toEqual([30, 6]);
});

test('it learns from the columns of a feature pipeline too', async () => {
  const bands = `new Bucketizer({ inputCol: 'width', outputCol: 'band', splits: [0, 3, 6, 11] })`;
  writeRecipe(
    'banded',
    `config: { 'evaluation.labelColumn': 'price' }, featurePipeline: { createPipeline: () => new Pipeline([${bands}]) }`,
  );
  const { notes } = await project.braise.ok('train', { recipe: 'banded.ts', data: 'plots.csv', overrides: FAST });
  expect(notes.join()).toContain('"band"');
});

test('a recipe with neither a label nor a pipeline is refused before any work', async () => {
  await expect(project.braise.run('train', { recipe: 'plots.ts', data: 'plots.csv' })).rejects.toThrow(
    /"plots" has no pipeline and no label.*--label COLUMN/,
  );
});
