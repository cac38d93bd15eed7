// Runs on the real server, with a webhook or an S3 store that answers late.
import { describe, expect, test } from 'vitest';
import { EventLog } from '../../src/alerts/event-log.js';
import { Home } from '../../src/base/home.js';
import { openStore } from '../../src/store/open-store.js';
import { heldProject, release, startUntil } from '../support/held.js';
import { until } from '../support/project.js';
import { TRAIN, newProject, withSales } from '../support/projects.js';
import { network, useS3 } from '../support/s3.js';
import { statusOf } from '../support/schedules.js';
import { connectTo } from '../support/temporal.js';
import { startWebhook } from '../support/webhook.js';

const noS3 = await useS3({ proxy: true });
const alertsTo = ({ url }) => ['--set', `webhook=${url}`, '--set', 'alerts.events=all'];

describe.each([150, 4000])('with a delay of %i ms', (delayMs) => {
  test('a webhook gets an alert again only when it has refused it, and under the same key', async () => {
    const webhook = Object.assign(await startWebhook(503), { delayMs });
    const { warnings } = await withSales(newProject()).ok(...TRAIN, ...alertsTo(webhook));
    expect(webhook.calls.map(({ event, status }) => `${event} ${status}`)).toEqual(['completed 503', 'completed 200']);
    expect([webhook.calls[1].key, warnings]).toEqual([webhook.calls[0].key, undefined]);
  });

  test.skipIf(noS3)('a tuning in S3 picks its winner at the first attempt', async ({ onTestFinished }) => {
    const project = withSales(newProject(), `tuning: { config: { depth: [1, 2, 3, 4], trees: [2, 3] }, folds: 2 }`);
    project.env.BRAISE_STORE = `s3://data/tuning-${delayMs}`;
    await project.dev();
    const runs = await connectTo(project);
    const command = project.start(...TRAIN, '--json');
    const [, workflowId] = await command.says(/Started (\S+)/);
    // Only the activity that runs in the worker itself is slowed. With all of them it would take a quarter of an hour.
    const pending = async () => (await runs.describe(workflowId)).pendingActivities;
    let delayed = 0;
    network.delay = async ({ url }) => {
      const isChoosing = (await pending()).some(({ activityType }) => activityType.name === 'choose');
      return isChoosing && url.includes('/objects/') && ++delayed ? delayMs : 0;
    };
    onTestFinished(() => void (network.delay = undefined));
    expect((await command.done).json.tuning).toMatchObject({ trials: 8 });
    network.delay = undefined;
    const [{ history }] = await runs.histories(workflowId);
    const attempts = history.events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? []);
    expect([Math.max(...attempts), delayed > 16]).toEqual([1, true]);
  });

  test.skipIf(noS3)('of writers that race for a key in S3, one wins', async ({ onTestFinished }) => {
    network.delay = () => delayMs;
    onTestFinished(() => void (network.delay = undefined));
    const log = new EventLog(openStore(new Home(newProject().home, `s3://data/race-${delayMs}`)));
    const add = () => log.add({ event: 'missed', text: 'Missed.', name: 'm', task: 'score' }, '2026-01-01T00:00:00Z');
    expect((await Promise.all([add(), add(), add()])).sort()).toEqual([false, false, true]);
    expect(await log.keys()).toHaveLength(1);
  });
});

test('a run does not wait out a long Retry-After, and the outbox keeps its key and the pause', async () => {
  const webhook = await startWebhook({ status: 429, headers: { 'retry-after': '300' } });
  const project = withSales(newProject());
  const { warnings } = await project.ok(...TRAIN, ...alertsTo(webhook));
  expect([webhook.calls.length, warnings]).toEqual([1, [expect.stringMatching(/not told.*429/)]]);
  const store = openStore(new Home(project.home));
  const [key] = await store.listDocuments('outbox');
  const { idempotencyKey, at, pause } = JSON.parse(await store.backend.read(key));
  expect([idempotencyKey, Math.round((pause.until - Date.parse(at)) / 10_000)]).toEqual([webhook.calls[0].key, 30]);
});

test("a stage that keeps losing its process is told to the recipe's webhook, until the run succeeds", async () => {
  const { url, calls } = await startWebhook();
  const project = heldProject(`config: { webhook: '${url}' },
    pipeline: { async apply(c) { note('trains', process.pid); await waitWhile('hold'); return trees(c); } }`);
  await project.dev();
  const command = await startUntil(project, 'trains', 1, ...TRAIN);
  for (let kills = 1; kills <= 5; kills++) {
    process.kill(Number(project.lines('trains').at(-1)), 'SIGKILL');
    await until(() => project.lines('trains').length > kills);
  }
  await until(() => calls.length > 0);
  expect((await statusOf(project)).events).toEqual(['warned']);
  release(project);
  expect((await command.done).code).toBe(0);
  expect(calls).toMatchObject([{ event: 'warned', text: expect.stringMatching(/no headway: train .* 5 times/) }]);
  expect((await statusOf(project)).events).toEqual([]);
});
