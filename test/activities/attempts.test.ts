import { asyncLocalStorage } from '@temporalio/activity';
import { expect, test } from 'vitest';
import { wrapActivities } from '../../activities/attempts.js';
import { whyStuck } from '../../apps/control/stuck-runs.js';

function attempt(work, info) {
  const heartbeats = [];
  const context = { info: { attempt: 1, ...info }, heartbeat: (tally) => heartbeats.push(tally) };
  const { any } = wrapActivities({ any: () => work(heartbeats) }, () => undefined);
  return asyncLocalStorage.run(context, any);
}

test('any activity sends heartbeats while it works, with the tally of its earlier attempts', async () => {
  const heartbeatDetails = { failures: 1, kills: 2, passes: 3 };
  const waitForTwo = (heartbeats) => expect.poll(() => heartbeats.slice(0, 2), { timeout: 20_000 });
  await attempt((sent) => waitForTwo(sent).toEqual([heartbeatDetails, heartbeatDetails]), { heartbeatDetails });
});

test('any activity fails for good once 100 attempts were lost, which passes and failures are not', async () => {
  const done = async () => 'done';
  await expect(attempt(done, { attempt: 101 })).rejects.toMatchObject({ nonRetryable: true, type: 'WorkerLost' });
  expect(await attempt(done, { attempt: 600, heartbeatDetails: { passes: 490, failures: 10 } })).toBe('done');
});

test.each([
  [{ attempt: 5 }, undefined],
  [{ attempt: 6, lastFailure: { message: 'activity Heartbeat timeout' } }, /choose .* 5 times .*Heartbeat timeout/],
  [{ attempt: 50, heartbeatDetails: { failures: 20, passes: 29 } }, undefined],
  [{ attempt: 451, heartbeatDetails: { passes: 450 } }, /no worker that may do choose/],
])('whether a run is stuck on the activity %j', async (activity, cause) => {
  const pendingActivities = [{ activityType: { name: 'choose' }, ...activity }];
  expect(await whyStuck({ decode: async (tally) => tally }, { pendingActivities })).toEqual(
    cause && expect.stringMatching(cause),
  );
});

test('a run whose workflow task keeps failing is stuck', async () => {
  expect(await whyStuck({}, { pendingWorkflowTask: { attempt: 11 } })).toMatch(/failed to go on 10 times/);
});
