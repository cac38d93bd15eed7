import { request, type OutgoingHttpHeaders } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Hono } from 'hono';
import { expect, onTestFinished, test } from 'vitest';
import { createGuard } from '../../../apps/server/guard.js';
import { listen, type ListenOptions } from '../../../apps/server/listen.js';

const hello = new Hono().get('/', (c) => c.text('hello'));

async function start(options: Partial<ListenOptions> = {}, app = hello) {
  const server = await listen(app, { port: 0, token: '', ...options });
  onTestFinished(() => server.close());
  return server;
}

/** `fetch` would not send another Host. */
function statusOf(url: string, headers: OutgoingHttpHeaders = {}): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    request(url, { headers }, (reply) => resolve(reply.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

test('on loopback, a foreign Host or Origin is refused', async () => {
  const { url } = await start();
  expect(await statusOf(url)).toBe(200);
  expect(await statusOf(url, { host: 'localhost:1234', origin: 'http://localhost:1234' })).toBe(200);
  for (const host of ['example.com', '127.0.0.1.example.com', 'localhost.example.com:80'])
    expect(await statusOf(url, { host })).toBe(403);
  for (const origin of ['https://example.com', 'null', 'http://localhost:1'])
    expect(await statusOf(url, { origin })).toBe(403);
});

test('any other address needs a token, as a bearer or as a password', async () => {
  await expect(listen(hello, { host: '0.0.0.0', port: 0, token: '' })).rejects.toThrow('Set BRAISE_TOKEN');
  const guard = createGuard('open:sesame');
  const statusWith = (authorization?: string) => guard({ host: 'models.example', authorization })?.status;
  expect([undefined, 'Bearer open', 'open:sesame'].map(statusWith)).toEqual([401, 401, 401]);
  expect(statusWith('Bearer open:sesame')).toBeUndefined();
  expect(statusWith(`Basic ${btoa('anyone:open:sesame')}`)).toBeUndefined();
  expect(await statusOf((await start({ token: 'open:sesame' })).url)).toBe(401);
});

test("with a token, a proxy in front may pass its caller's Host on", async () => {
  const { url } = await start({ token: 'sesame' });
  const host = 'models.example.com';
  expect(await statusOf(url, { host, origin: `https://${host}`, authorization: 'Bearer sesame' })).toBe(200);
  expect(await statusOf(url, { host })).toBe(401);
});

test('a port in use is named', async () => {
  const port = Number(new URL((await start()).url).port);
  await expect(start({ port })).rejects.toThrow(`Port ${port} is in use`);
});

test.each([
  ['unread', () => undefined],
  ['partly read', (c) => c.req.raw.body.getReader().read()],
])('a slow upload that is refused %s leaves its connection fit for the next request', async (_, read) => {
  const refusing = new Hono().route('/', hello).post('/', async (c) => (await read(c), c.text('too much', 413)));
  const socket = connect(Number(new URL((await start({}, refusing)).url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  let answers = '';
  socket.on('data', (text) => (answers += text)).on('error', () => undefined);
  const half = ' '.repeat(500_000);
  socket.write(`POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${2 * half.length}\r\n\r\n${half}`);
  await expect.poll(() => answers, { timeout: 20_000 }).toContain('too much');
  await sleep(1000);
  socket.write(`${half}GET / HTTP/1.1\r\nhost: localhost\r\n\r\n`);
  await expect.poll(() => answers, { timeout: 20_000 }).toContain('hello');
});

test('an idle connection outlasts the minute for which a proxy keeps it', async () => {
  const { headers } = await fetch((await start()).url);
  expect(Number(/timeout=(\d+)/.exec(headers.get('keep-alive'))[1])).toBeGreaterThan(60);
});

test('closing lets an open request finish', async () => {
  let closed: Promise<void> | undefined;
  const slow = new Hono().get('/', async (c) => {
    closed = server.close();
    await new Promise((resolve) => setTimeout(resolve, 200));
    return c.text('late');
  });
  const server = await start({}, slow);
  expect(await (await fetch(server.url)).text()).toBe('late');
  await closed;
  await expect(fetch(server.url)).rejects.toThrow();
});
