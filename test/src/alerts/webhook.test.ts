import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test, vi } from 'vitest';
import { bodyFor, postNotice } from '../../../src/alerts/webhook.js';
import { startWebhook } from '../../support/webhook.js';

const notice = { event: 'warned', text: 'R&D: <!channel> *a*', task: 'train', name: 'm' };
const escaped = { ...notice, text: 'R&amp;D: &lt;!channel&gt; *a*' };

test('the text is escaped for Slack, which gets no attachments', async () => {
  const { calls, url } = await startWebhook();
  await postNotice(url, notice, 'key');
  expect(calls).toEqual([{ ...escaped, status: 200, path: expect.any(String), key: 'key' }]);
  for (const host of ['hooks.slack.com', 'logic.azure.com.example'])
    expect(bodyFor(new URL(`https://${host}/x`), notice)).toEqual(escaped);
});

test.each(['prod-1.westeurope.logic.azure.com:443', 'default1.2.environment.api.powerplatform.com'])(
  "Teams' Workflows at %s also get a card, with the text as it is",
  (host) => {
    const content = { type: 'AdaptiveCard', body: [{ inlines: [{ type: 'TextRun', text: notice.text }] }] };
    expect(bodyFor(new URL(`https://${host}/x`), notice)).toMatchObject({
      ...escaped,
      type: 'message',
      attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
    });
  },
);

test('where a proxy is set, a call that fails says how to have it used', async ({ onTestFinished }) => {
  const hangingUp = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(hangingUp, 'listening');
  onTestFinished(() => void hangingUp.close());
  const url = `http://127.0.0.1:${hangingUp.address().port}`;
  vi.stubEnv('https_proxy', url);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(postNotice(url, notice, 'key')).rejects.toThrow(
    /could not be reached.*https_proxy only with NODE_USE_ENV_PROXY=1/,
  );
});
