import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** A loopback webhook for the length of the test. It answers with `statuses` in turn, and then with 200. */
export async function startWebhook(...statuses) {
  const calls = [];
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    const status = statuses.shift() ?? 200;
    calls.push({ ...body, status, path: request.url, key: request.headers['idempotency-key'] });
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { calls, url: `http://127.0.0.1:${server.address().port}/hook/s3cr3t-path` };
}
