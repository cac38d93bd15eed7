import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Outbox } from '../../../src/alerts/outbox.js';
import { Home } from '../../../src/base/home.js';
import { openStore } from '../../../src/store/open-store.js';
import { newProject } from '../../support/projects.js';
import { startWebhook } from '../../support/webhook.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-03-01T00:00:00Z') }));
afterEach(() => void vi.useRealTimers());

async function outboxFor(url, ...texts) {
  const store = openStore(new Home(newProject().home));
  for (const text of texts) await new Outbox(store).put(url, { event: 'missed', text, task: 'score', name: 'm' });
  const sendAfter = (seconds) => (vi.setSystemTime(Date.now() + seconds * 1000), new Outbox(store).send());
  return { store, sendAfter };
}

test.each(['300', 'Sun, 01 Mar 2026 00:05:00 GMT'])('Retry-After: %s holds back all its notices', async (pause) => {
  const { url, calls } = await startWebhook({ status: 429, headers: { 'retry-after': pause } });
  const { sendAfter } = await outboxFor(url, 'one', 'two');
  for (const seconds of [0, 100, 199]) await sendAfter(seconds);
  expect(calls).toHaveLength(1);
  await sendAfter(2);
  expect(calls.map(({ status }) => status)).toEqual([429, 200, 200]);
});

test('a notice is tried ever more rarely, under one key, and given up after a day', async () => {
  const { url, calls } = await startWebhook(...Array(100).fill(503));
  const { store, sendAfter } = await outboxFor(url, 'one');
  for (let round = 0; round < 75; round++) await sendAfter(2);
  expect(calls).toHaveLength(7);
  expect(await sendAfter(86_400)).toEqual([expect.stringMatching(/was not told of the event "missed".*503/)]);
  expect(new Set(calls.map(({ key }) => key)).size).toBe(1);
  expect([...(await store.listDocuments('outbox')), ...(await store.listDocuments('outbox-tries'))]).toEqual([]);
});

test('of several workers on one outbox, one sends each notice', async () => {
  const webhook = await startWebhook();
  webhook.delayMs = 150;
  const { sendAfter } = await outboxFor(webhook.url, 'one', 'two', 'three');
  await Promise.all([sendAfter(0), sendAfter(0), sendAfter(0)]);
  await sendAfter(3600);
  expect(webhook.calls.map(({ text }) => text).sort()).toEqual(['one', 'three', 'two']);
});
