import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { serverlessProject } from '../support/projects.js';

const RECIPE = `import { GBTRegressor, Pipeline, StringIndexer, VectorAssembler, defineRecipe } from 'braise';
  export default defineRecipe({ name: 'rents', pipeline: { apply: () => new Pipeline([
    new StringIndexer({ inputCol: 'city', outputCol: 'index' }),
    new VectorAssembler({ inputCols: ['index'] }),
    new GBTRegressor({ labelCol: 'rent' }),
  ]) } });`;

const rents = (cities) =>
  [
    'id,city,rent',
    ...Array.from({ length: 300 }, (_, i) => `${i},${cities[i % cities.length]},${100 * (1 + (i % cities.length))}`),
  ].join('\n');

test.each([
  ['windows-1250', ['Łódź', 'Poznań', 'Gdańsk']],
  ['windows-1251', ['Москва', 'Новосибирск', 'Екатеринбург']],
])('a file in %s is scored as each version learned its text, whole or garbled', async (encoding, cities) => {
  const project = serverlessProject();
  project.write('recipe.ts', RECIPE);
  project.write('new.csv', iconv.encode(`city\n${cities.join('\n')}\n`, encoding));
  // Every file that was not Unicode used to be read as Windows-1252.
  const garbled = cities.map((city) => iconv.decode(iconv.encode(city, encoding), 'windows-1252'));
  for (const learned of [garbled, cities]) {
    project.write('rents.csv', rents(learned));
    await project.braise.ok('train', { recipe: 'recipe.ts', data: 'rents.csv' });
    await project.braise.ok('score', { recipe: 'recipe.ts', data: 'new.csv', out: 'out.csv' });
    const rows = project
      .lines('out.csv')
      .slice(1)
      .map((line) => line.split(','));
    expect(rows.map(([city, rent]) => [city, Math.round(rent / 10) * 10])).toEqual(
      learned.map((city, i) => [city, 100 * (i + 1)]),
    );
  }
});
