// Under `braise dev`: a monitoring schedule finds decay and starts a retraining, and a person answers in the console.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NO_BROWSER, launchBrowser } from '../../support/browser.js';
import { phoneOn, press } from '../../support/console.js';
import { outcomesOf, sales, toCsv, withoutLabel } from '../../support/outcomes.js';
import { until } from '../../support/project.js';
import { salesRecipe, sharedProject } from '../../support/projects.js';
import { RARELY, statusOf, tick } from '../../support/schedules.js';
import { connectTo } from '../../support/temporal.js';
import { startWebhook } from '../../support/webhook.js';

const project = sharedProject();
const changed = (rows) => rows.map((row) => ({ ...row, y: row.y + 300 - 4 * row.x }));
const fresh = sales(2000, 400);
const waitingRun = () =>
  until(async () => (await statusOf(project)).runs.find(({ outcome }) => outcome === 'waiting')?.workflowId);
const liveVersion = async () => (await statusOf(project)).models[0].version;
let url;

beforeAll(async () => {
  project.write('recipe.ts', salesRecipe(`config: { 'evaluation.idColumns': 'id' }`));
  project.write('sales.csv', toCsv(sales(0, 600)));
  project.write('new.csv', toCsv(withoutLabel(fresh)));
  project.write('outcomes.csv', toCsv(outcomesOf(fresh)));
  [, url] = /Console: (\S+)/.exec((await project.dev('--console-port', 0)).stderr);
  await project.ok('retrain', 'recipe.ts', '--data', 'sales.csv');
  await project.ok('score', 'sales', '--data', 'new.csv', '--out', 'out.csv');
  const approval = ['--set', 'retrain.approval=1h'];
  await project.ok('schedule', 'create', 'nightly', 'recipe.ts', ...RARELY, '--data', 'sales.csv', ...approval);
});

test('a monitoring schedule is quiet while the model holds up, and then tells the webhook and retrains', async () => {
  const hook = await startWebhook();
  const settings = ['--set', `webhook=${hook.url}`, '--set', 'monitor.retrain=nightly'];
  const task = ['--task', 'monitor', '--data', 'outcomes.csv'];
  await project.ok('schedule', 'create', 'watch', 'sales', ...task, ...RARELY, ...settings);
  const calm = (await tick(project, 'watch')).monitoring;
  expect([calm.rows, calm.degraded, calm.triggered, hook.calls]).toEqual([400, false, undefined, []]);

  project.write('outcomes.csv', toCsv(outcomesOf(changed(fresh))));
  project.write('sales.csv', toCsv(changed(sales(3000, 600))));
  const astray = await project.ok('monitor', 'sales', '--data', 'outcomes.csv', '--set', 'monitor.retrain=watch');
  expect(astray.warnings.join()).toMatch(/no schedule "watch" that retrains/);
  await project.ok('schedule', 'pause', 'nightly');
  const paused = await project.ok('monitor', 'sales', '--data', 'outcomes.csv', '--set', 'monitor.retrain=nightly');
  expect(paused.warnings.join()).toMatch(/"nightly" is paused/);
  await project.ok('schedule', 'resume', 'nightly');

  expect((await tick(project, 'watch')).monitoring).toMatchObject({ degraded: true, triggered: 'nightly' });
  expect(hook.calls).toMatchObject([{ event: 'degraded', schedule: 'watch', text: expect.stringMatching(/RMSE/) }]);
  expect(await waitingRun()).toMatch(/^nightly-/);
  expect((await statusOf(project)).events).toContain('degraded');
});

describe.skipIf(NO_BROWSER)('the console of braise dev (needs Chromium)', () => {
  let browser, phone;
  beforeAll(async () => void (phone = await phoneOn((browser = await launchBrowser()), url, project)));
  afterAll(() => browser?.close());
  const confirm = async (label) => {
    await press(phone.page, label);
    await press(phone.page, label);
    return phone.text();
  };

  test('a run links to the Temporal UI, and back', async () => {
    const id = await waitingRun();
    const path = `/runs/${encodeURIComponent(id)}`;
    await phone.open(path);
    const link = await phone.page.getByText('Open in the Temporal UI').getAttribute('href');
    expect([link.endsWith(`/workflows/${encodeURIComponent(id)}`), (await fetch(link)).status]).toEqual([true, 200]);
    const handle = (await connectTo(project)).client.workflow.getHandle(id);
    expect((await handle.query('__temporal_workflow_metadata')).currentDetails).toContain(url + path);
  });

  test('a person rejects, triggers, approves, pauses and resumes', async () => {
    const first = await waitingRun();
    await phone.open('/');
    expect(await confirm('Reject')).toMatch(/is held back/);
    await project.ok('runs', 'watch', first);
    expect(await liveVersion()).toBe(1);
    expect(await phone.open(`/runs/${encodeURIComponent(first)}/approve`, 404)).toMatch(/not waiting for approval/);

    project.write('sales.csv', toCsv(changed(sales(5000, 600))));
    await phone.open('/schedules');
    expect(await confirm('Trigger')).toMatch(/nightly was triggered/);
    const second = await waitingRun();
    expect(await phone.open('/models/sales')).toMatch(/Version 3\s+waiting/);
    await confirm('Approve');
    await project.ok('runs', 'watch', second);
    expect(await liveVersion()).toBe(3);

    await phone.open('/schedules');
    await confirm('Pause');
    expect((await project.ok('schedule', 'show', 'nightly')).paused).toBe(true);
    await confirm('Resume');
    expect((await project.ok('schedule', 'show', 'nightly')).paused).toBe(false);
  });
});
