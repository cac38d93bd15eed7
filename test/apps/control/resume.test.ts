import { expect, test } from 'vitest';
import { heldProject, release, startUntil, startedId } from '../../support/held.js';
import { until } from '../../support/project.js';
import { TRAIN } from '../../support/projects.js';
import { connectTo } from '../../support/temporal.js';

test('kill -9 of the child, the server, the worker and all at once costs no attempt and no finished stage', async () => {
  const project = heldProject();
  const trainBegins = (times) => until(() => project.lines('trains').length >= times, `train to begin ${times} times`);
  let command = await startUntil(project, 'trains', 1, ...TRAIN, '--no-cache');
  const workflowId = await startedId(command);
  project.kill('child');
  await trainBegins(2);
  project.kill('server');
  await command.says(/server stopped. Starting it again/);
  project.kill('child');
  await trainBegins(3);

  await command.stop('SIGKILL');
  // The child dies with its worker, and the server stops with its last user.
  await until(() => project.processes().length === 0, 'all processes to end by themselves');
  command = await startUntil(project, 'trains', 4, ...TRAIN, '--no-cache');
  const { pendingActivities } = await (await connectTo(project)).describe(workflowId);
  expect(pendingActivities[0].lastFailure.message).toBe('Its worker died.');
  project.kill();
  await command.done;

  release(project);
  const { json, stderr } = await project.run(...TRAIN, '--no-cache', '--json');
  expect(stderr).toContain(`Continuing the interrupted run ${workflowId}`);
  expect(json).toMatchObject({ status: 'completed', workflowId, model: { version: 1 } });
  expect(project.lines('transforms')).toHaveLength(1);
  expect(project.processes()).toEqual([]);
});

test("a user's stage gets its own state back", async () => {
  const project = heldProject(
    `transformer: { async transform(c, d) {
        const state = (await d.session.restoreState()) ?? { done: new Int32Array(1) };
        for (; state.done[0] < 6; state.done[0]++) {
          await d.session.saveState(state);
          note('steps', state.done[0]);
          if (state.done[0] === 3) await waitWhile('hold');
        }
        return d;
      } }`,
  );
  const command = await startUntil(project, 'steps', 4, ...TRAIN);
  project.kill('child');
  await command.says(/attempt 2/);
  release(project);
  expect((await command.done).code).toBe(0);
  expect(project.lines('steps').join('')).toBe('0123345');
});
