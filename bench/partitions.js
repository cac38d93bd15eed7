// What a partition costs beyond its work: the same 5,000 rows scored as one partition, and as 5,000.
import { Project } from '../test/support/project.js';
import { machine, seconds } from './support.js';

const ROWS = 5000;
const project = new Project();
project.write('rows.csv', ['x,y', ...Array.from({ length: ROWS }, (_, i) => `${i},${i % 7}`)].join('\n'));
project.write(
  'recipe.ts',
  `import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
  const apply = () => new Pipeline([new VectorAssembler({ inputCols: ['x'] }), new GBTRegressor({ labelCol: 'y' })]);
  export default defineRecipe({ name: 'rows', pipeline: { apply } });`,
);
try {
  await project.ok('train', 'recipe.ts', '--data', 'rows.csv');
  const score = (rows) =>
    seconds(() => project.ok('score', 'rows', '--data', 'rows.csv', '--out', 'out.csv', '--partition-rows', rows));
  const [one, many] = [await score(ROWS), await score(1)];
  const each = ((many - one) / (ROWS - 1)) * 1000;
  console.log(
    `${machine}\n1 partition: ${one.toFixed(1)} s; ${ROWS}: ${many.toFixed(1)} s; ${each.toFixed(1)} ms for each one more`,
  );
} finally {
  await project.dispose();
}
