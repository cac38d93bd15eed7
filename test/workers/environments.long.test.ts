// A command's job is done with the command's own PG* and AWS_* variables, or not at all.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { release, startUntil, startedId } from '../support/held.js';
import { signal } from '../support/project.js';
import { TRAIN, newProject, withSales } from '../support/projects.js';
import { RARELY, statusOf } from '../support/schedules.js';
import { serverOf } from '../support/temporal.js';

const NOTING = `transformer: { async transform(c, d) {
  note('seen', process.env.PGDATABASE + ' ' + process.env.AWS_PROFILE);
  await waitWhile('hold');
  return d;
} }`;
const FRESH = [...TRAIN, '--no-cache'];

async function beside(...worker) {
  const project = withSales(newProject(), NOTING);
  project.env = { PGDATABASE: 'prod', AWS_PROFILE: 'prod' };
  await project.start(...worker).says(/Ready\./);
  return project;
}

test.each([[['dev']], [['worker', 'recipe.ts']]])('beside braise %j, a command gets its own result', async (worker) => {
  const project = await beside(...worker);
  project.env = { PGDATABASE: 'staging', AWS_PROFILE: 'prod', PGPASSWORD: 'hunter22' };
  const { workflowId } = await project.ok(...FRESH);
  project.env = { PGDATABASE: 'prod' };
  await project.ok('runs', 'reset', workflowId, '--from', 'transform');
  expect([...new Set(project.lines('seen'))]).toEqual(['staging prod', 'prod undefined']);
  expect(spawnSync('grep', ['-r', '-l', 'hunter22', project.home], { encoding: 'utf8' })).toMatchObject({ status: 1 });
  const created = await project.run('schedule', 'create', 'nightly', 'recipe.ts', ...RARELY, '--data', 'sales.csv');
  expect(created.stderr).toMatch(/take their worker's variables.*"AWS_PROFILE"/);
  for (const flag of ['--detach', '--no-worker'])
    expect(await project.run(...FRESH, flag)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('in "AWS_PROFILE"'),
    });
});

test("a command without credentials of its own relies on the worker's", async () => {
  const project = withSales(newProject());
  project.env = { PGDATABASE: 'prod', PGPASSWORD: 'hunter22' };
  await project.dev();
  project.env = { PGDATABASE: 'prod' };
  expect((await project.ok(...FRESH, '--no-worker')).status).toBe('completed');
});

test('dev does not finish the run of an interrupted command that had other variables', async () => {
  const project = await beside('dev');
  const { env } = project;
  project.env = { ...env, PGDATABASE: 'staging' };
  project.write('hold', '');
  const command = await startUntil(project, 'seen', 1, ...FRESH);
  await command.stop('SIGINT');
  release(project);
  project.env = env;
  const { json } = await project.run('runs', 'watch', await startedId(command), '--json');
  expect(json.error.message).toMatch(/differs from the run's command in "PGDATABASE"/);
  expect(project.lines('seen')).toEqual(['staging prod']);
});

test('commands reach their own server though a proxy is set, and tell when its version changes', async () => {
  const project = newProject();
  let tunnels = 0;
  const proxy = createServer((socket) => (tunnels++, socket.destroy())).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => void proxy.close());
  project.env = { https_proxy: `http://127.0.0.1:${proxy.address().port}`, no_proxy: '', no_grpc_proxy: '' };
  const listed = await Promise.race([project.ok('schedule', 'list'), once(proxy, 'connection')]);
  expect([tunnels, listed]).toEqual([0, []]);
  const mark = JSON.parse(project.read('.braise/server/set-up'));
  project.write('.braise/server/set-up', JSON.stringify({ ...mark, serverVersion: '1.29.0' }));
  expect((await project.run('schedule', 'list')).stderr).toContain(
    `now version ${mark.serverVersion}, but its database was last used by 1.29.0`,
  );
  expect((await project.run('schedule', 'list')).stderr).not.toContain('1.29.0');
});

test.each([
  ['the server', (project) => serverOf(project).pid, /Temporal server \(process \d+\) does not answer/],
  ['dev', (_, dev) => dev.pid, /"braise dev" is there but does not answer/],
])('while %s is stopped, a command and status say so', async (_, pidOf, words) => {
  const project = withSales(newProject());
  const pid = pidOf(project, await project.dev());
  signal(pid, 'SIGSTOP');
  const command = project.start(...TRAIN);
  const [status] = await Promise.all([statusOf(project), command.says(words)]);
  expect(status).toMatchObject({ code: 1, attention: [{ text: expect.stringMatching(words) }] });
  signal(pid, 'SIGCONT');
  expect([(await command.done).code, (await statusOf(project)).code]).toEqual([0, 0]);
});
