import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/**
 * A loopback webhook for the length of the test. It gives `answers` in turn, and then 200. An answer is a status, or
 * `{ status, headers }`. Set `delayMs` on the result to have it answer late.
 */
export async function startWebhook(...answers) {
  const webhook = { calls: [], url: '', delayMs: 0 };
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    const answer = answers.shift() ?? 200;
    const { status = answer, headers } = answer;
    webhook.calls.push({ ...body, status, path: request.url, key: request.headers['idempotency-key'] });
    await sleep(webhook.delayMs);
    response.writeHead(status, headers).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  webhook.url = `http://127.0.0.1:${server.address().port}/hook/s3cr3t-path`;
  return webhook;
}
