import { PassThrough } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Intake } from '../../../apps/server/intake.js';
import { MAX_BODY_BYTES, MAX_OPEN_REQUESTS, MAX_PINNED, MAX_UPLOAD_MS } from '../../../apps/server/limits.js';
import { PinnedVersions } from '../../../apps/server/pinned-versions.js';

/** Sends a body, and gives the answer's status. One that stalls never ends. */
function send(intake, body, { stalls, headers = {} } = {}) {
  const incoming = Object.assign(new PassThrough(), { headers });
  incoming[stalls ? 'write' : 'end'](body);
  onTestFinished(() => incoming.destroy(new Error('closed')));
  return intake
    .admit(incoming, async () => ({ status: 200 }))
    .then(
      ({ status }) => status,
      ({ status }) => status,
    );
}

test.each(['{}', '[]', '"[]"'])('millions of %s are refused before they are parsed', async (item) => {
  const body = gzipSync(`[${`${item},`.repeat(3_000_000)}0]`);
  expect(await send(new Intake(), body, { headers: { 'content-encoding': 'gzip' } })).toBe(413);
});

test.each([
  [8, MAX_BODY_BYTES - 1],
  [MAX_OPEN_REQUESTS, 1],
])('%i uploads that stall keep no request out', async (count, bytes) => {
  const [intake, body] = [new Intake(), Buffer.alloc(bytes)];
  const [first] = Array.from({ length: count }, () => send(intake, body, { stalls: true }));
  await turn();
  expect([await send(intake, '[{ "x": 1, "y": 2 }]'), await first]).toEqual([200, 503]);
});

test('an upload has a deadline', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const intake = new Intake();
  const status = send(intake, '[', { stalls: true });
  vi.advanceTimersByTime(MAX_UPLOAD_MS);
  expect([await status, intake.requests]).toEqual([408, 0]);
});

test('however many versions are asked for at once, only so many are open, and none closes under its request', async () => {
  const versions = new PinnedVersions();
  const open = new Set();
  let most = 0;
  const ask = (key) =>
    versions.use(
      key,
      () => {
        most = Math.max(most, open.add(key).size);
        return { close: () => turn().then(() => open.delete(key)) };
      },
      () =>
        turn()
          .then(turn)
          .then(turn)
          .then(() => open.has(key)),
    );
  const answers = await Promise.all(Array.from({ length: 46 }, (_, i) => ask(String(i % 23))));
  expect([most, answers.every(Boolean)]).toEqual([MAX_PINNED, true]);
});
