import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EventLog, recordRun } from '../../../src/alerts/event-log.js';
import { dismissMatters, openMatters } from '../../../src/alerts/matters.js';
import { Home } from '../../../src/base/home.js';
import { RunLog } from '../../../src/registry/runs.js';
import { openStore } from '../../../src/store/open-store.js';
import { newProject } from '../../support/projects.js';

const inDays = (days) => new Date(Date.now() + days * 86_400_000);

function newLog() {
  const project = newProject();
  const store = openStore(new Home(project.home));
  /** `written` is what the file's own time says. */
  async function run(workflowId, status, began, written = began) {
    const result = { status, workflowId, runId: workflowId, stages: [] };
    const about = { task: 'score', recipe: 'm', name: 'm', execution: workflowId };
    const before = (await new EventLog(store).keys()).map(({ key }) => key);
    await recordRun(store, { ...about, startedAt: began.toISOString(), result });
    const { key } = (await new EventLog(store).keys()).find((each) => !before.includes(each.key));
    utimesSync(project.path(`.braise/store/${key}`), written, written);
  }
  return { store, run, open: async () => (await openMatters(store)).map(({ workflowId }) => workflowId) };
}

test.each([365, -2])('a success dated a year ahead, in a file of day %i, hides no later failure', async (day) => {
  const { store, run, open } = newLog();
  await run('ahead', 'completed', inDays(365), inDays(day));
  await run('failing', 'failed', inDays(-1));
  expect(await open()).toEqual(['failing']);
  expect((await new RunLog(store).require()).result.workflowId).toBe('failing');
});

test('a failure dated ahead is ended by the next success', async () => {
  const { run, open } = newLog();
  await run('ahead', 'failed', inDays(365));
  expect(await open()).toEqual(['ahead']);
  await run('next', 'completed', inDays(-1));
  expect(await open()).toEqual([]);
});

test('a dismissal dated ahead hides nothing', async () => {
  const { store, run, open } = newLog();
  await store.writeDocument('told/dismissed.json', { at: inDays(365).toISOString() });
  await run('failing', 'failed', inDays(-1));
  expect(await open()).toEqual(['failing']);
  await dismissMatters(store);
  expect(await open()).toEqual([]);
});
