import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { root, until } from '../../support/project.js';
import { newProject, withSales } from '../../support/projects.js';

test('a program that is killed continues its run, and another connection can see one through', async () => {
  const transformer = `transformer: { transform: async (c, d) => (note('began'), await waitWhile('hold'), d) }`;
  const project = withSales(newProject(), transformer);
  mkdirSync(project.path('node_modules'));
  symlinkSync(root, project.path('node_modules/braise'));
  const program = project.write(
    'program.mjs',
    `import { connect } from 'braise/client';
    const first = await connect();
    const id = await first.start('train', { recipe: 'recipe.ts', data: 'sales.csv', where: 'x > 1' });
    console.error('run', id);
    await first.watch(id);
    const next = await first.start('retrain', { recipe: 'sales', overrides: { trees: 60 } });
    await first.close();
    const second = await connect();
    console.log(JSON.stringify({ id, next: await second.watch(next) }));
    await second.close();`,
  );
  project.write('hold', '');
  const killed = project.startNode(program);
  await until(() => project.exists('began'));
  const [, id] = /run (\S+)/.exec((await killed.stop('SIGKILL')).stderr);
  await until(() => project.processes().length === 0);
  rmSync(project.path('hold'));

  const { stdout, stderr } = await project.startNode(program).done;
  expect(stderr).toContain('"where" has no effect on train');
  expect(JSON.parse(stdout)).toMatchObject({ id, next: { status: 'completed', model: { version: 2 } } });
});
