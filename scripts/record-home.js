// Records a small home as a fixture that every later version must open: node scripts/record-home.js LABEL.
// Run it whenever what Braise stores changes. Never replace an older one: users have such homes too.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, root } from '../test/support/project.js';

const archive = join(root, `test/fixtures/homes/${process.argv[2]}.tar.gz`);
if (!process.argv[2] || existsSync(archive)) throw new Error('Give a new label for the fixture, such as the version.');

const project = new Project();
const copy = (from, to) => cpSync(join(root, 'examples', from), project.path(to));
const head = (from, lines) =>
  `${readFileSync(join(root, 'examples', from), 'utf8')
    .split('\n')
    .slice(0, lines)
    .join('\n')}\n`;
// Relative paths, so that nothing stored depends on where the fixture is unpacked.
const data = (key, file) => ['--set', `${key}DataSetId=${file}`];
const MODELS = {
  retail: 'sales.csv',
  stores: 'sales.csv',
  sentiment: 'reviews.csv',
  own: 'sales.csv',
  ahead: 'sales.csv',
};

copy('retail/recipe.ts', 'retail.ts');
copy('sentiment/recipe.ts', 'sentiment.ts');
copy('retail/synthetic-sales.csv', 'sales.csv');
project.write('reviews.csv', head('sentiment/synthetic-reviews.csv', 200));
project.write(
  'own.ts',
  `import { defineRecipe, sql } from 'braise';
  export default defineRecipe({ name: 'own', config: { 'evaluation.labelColumn': 'weeklySales' }, pipeline: {
    train: async (config, sales) => Float64Array.of((await sales.select('avg(weeklySales / storeSize) as rate').collect())[0].rate),
    score: (config, sales, [rate]) => sales.withColumn('prediction', sql\`storeSize * \${rate}\`),
  } });`,
);

try {
  const retail = ['retail.ts', ...data('training', 'sales.csv')];
  await project.ok('train', ...retail, '--set', 'n_estimators=5');
  await project.ok('retrain', ...retail, '--set', 'n_estimators=40');
  await project.ok('retrain', ...retail, '--set', 'n_estimators=1');
  await project.ok('models', 'promote', 'retail', '1', '--alias', 'first');
  await project.ok('train', ...data('training', 'sales.csv'), '--label', 'isHoliday', '--name', 'stores');
  const series = ['--label', 'weeklySales', '--time', 'date', '--series', 'store', '--horizon', '4'];
  await project.ok('train', ...data('training', 'sales.csv'), ...series, '--name', 'ahead');
  await project.ok('train', 'sentiment.ts', ...data('training', 'reviews.csv'));
  await project.ok('train', 'own.ts', ...data('training', 'sales.csv'));
  await project.run('train', 'own.ts', ...data('training', 'absent.csv'));
  await project.ok('datasets', 'add', 'sales', 'sales.csv');
  for (const [name, file] of Object.entries(MODELS))
    await project.ok('score', name, ...data('scoring', file), ...data('scoringResults', `${name}-scored.csv`));
  const lists = ['models list', 'models list retail', 'models history retail', 'runs list', 'datasets list'];
  const expected = { scored: MODELS, lists: {} };
  for (const words of lists) expected.lists[words] = await project.ok(...words.split(' '));
  project.write('expected.json', JSON.stringify(expected));
  const files = [
    '.braise/store',
    'expected.json',
    'retail.ts',
    'sales.csv',
    'reviews.csv',
    ...Object.keys(MODELS).map((name) => `${name}-scored.csv`),
  ];
  execFileSync('tar', ['--owner=0', '--group=0', '--numeric-owner', '-czf', archive, ...files], {
    cwd: project.folder,
  });
} finally {
  await project.dispose();
}
