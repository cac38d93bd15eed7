import { once } from 'node:events';
import { statSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { HELD, release, startUntil, startedId } from '../../support/held.js';
import { TRAIN, newProject, withSales } from '../../support/projects.js';

/** The recipe notes whose child process loads it. */
async function underDev(parts = '') {
  const project = withSales(newProject(), parts, `note('parents', process.ppid);`);
  const dev = await project.dev();
  const loadsRecipeItself = async (...args) => {
    const command = project.start(...args);
    expect((await command.done).code).toBe(0);
    return project.lines('parents').includes(String(command.pid));
  };
  return { project, dev, loadsRecipeItself };
}

test('dev acts for a command, unless it might understand the request differently', async () => {
  const { project, loadsRecipeItself } = await underDev();
  expect(await loadsRecipeItself(...TRAIN)).toBe(false);
  expect(await project.ok(...TRAIN, '--set', 'trees=5')).toMatchObject({ status: 'completed', model: { version: 2 } });

  const mistaken = await project.run('train', 'recipe.ts', '--data', 'nowhere.csv');
  expect(mistaken.code).not.toBe(0);
  expect(mistaken.stderr).toContain('nowhere.csv');

  project.env = { TZ: 'Asia/Tokyo' };
  expect(await loadsRecipeItself(...TRAIN, '--set', 'trees=6')).toBe(true);
  project.env = {};

  const file = project.path('.braise/server/relay.json');
  expect(statSync(file).mode & 0o077).toBe(0);
  const address = JSON.parse(project.read('.braise/server/relay.json'));
  project.write('.braise/server/relay.json', JSON.stringify({ ...address, token: 'mistaken' }));
  expect(await loadsRecipeItself(...TRAIN, '--set', 'trees=7')).toBe(true);

  const stray = connect(address.port, '127.0.0.1').resume();
  stray.write('GET / HTTP/1.1\r\n\r\n');
  await once(stray, 'close');
  project.write('.braise/server/relay.json', JSON.stringify(address));
  expect(await loadsRecipeItself(...TRAIN, '--set', 'trees=8')).toBe(false);
});

test('a run that dev started outlives Ctrl-C, and the death of dev', async () => {
  const { project, dev } = await underDev(HELD);
  project.write('hold', '');
  const first = await startUntil(project, 'trains', 1, ...TRAIN);
  const workflowId = await startedId(first);
  expect(await first.stop('SIGINT')).toMatchObject({ code: 130, json: { workflowId } });

  const second = project.start(...TRAIN, '--json');
  await second.says(new RegExp(workflowId));
  expect(new Set(project.lines('parents'))).toEqual(new Set([String(dev.pid)]));
  await dev.stop('SIGKILL');
  release(project);
  expect(await second.done).toMatchObject({
    code: 0,
    json: { status: 'completed', workflowId, model: { version: 1 } },
  });
  expect(project.lines('transforms')).toHaveLength(1);
});
