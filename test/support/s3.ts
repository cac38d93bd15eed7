// SeaweedFS is the S3 service, on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { S3 } from '@aws-sdk/client-s3';
import { afterAll, vi } from 'vitest';
import { freePort } from './postgres.js';
import { condaProgram } from './programs.js';
import { until } from './project.js';

const KEYS = { accessKeyId: 'test', secretAccessKey: 'test-secret' };
/** May use objects, but not list them. */
export const WRITER_KEYS = { AWS_ACCESS_KEY_ID: 'writer', AWS_SECRET_ACCESS_KEY: 'writer-secret' };

async function startSeaweed(weed: string): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'braise-s3-'));
  const identity = ([accessKey, secretKey]: string[], actions: string[]) => ({
    name: accessKey,
    credentials: [{ accessKey, secretKey }],
    actions,
  });
  const identities = [
    identity(Object.values(KEYS), ['Admin']),
    identity(Object.values(WRITER_KEYS), ['Read', 'Write']),
  ];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));
  const ports = new Set<number>();
  while (ports.size < 8) ports.add(await freePort());
  const listeners = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const flags = [
    '-dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none',
    '-master.volumeSizeLimitMB=256 -volume.max=64 -volume.minFreeSpace=0',
    '-s3 -s3.config=s3.json -s3.port.iceberg=0 -s3.localSocket=s3.sock -filer.localSocket=filer.sock',
    ...[...ports].map((port, i) => `-${listeners[i]}=${port}`),
  ];
  const server = spawn(weed, ['-logdir=.', 'server', ...flags.join(' ').split(' ')], { cwd: folder, stdio: 'ignore' });
  const exited = once(server, 'exit');
  afterAll(async () => {
    server.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  });

  const endpoint = `http://127.0.0.1:${[...ports][0]}`;
  const s3 = new S3({ endpoint, region: 'us-east-1', credentials: KEYS, forcePathStyle: true, maxAttempts: 1 });
  const place = { Bucket: 'data', Key: 'ready' };
  await until(async () => {
    if (server.exitCode !== null) throw new Error(`SeaweedFS exited with ${server.exitCode}.`);
    await s3.createBucket({ Bucket: 'data' }).catch(() => undefined);
    return s3.putObject({ ...place, Body: Buffer.alloc(4096) }).catch(() => false);
  }, 'SeaweedFS to start');
  // The next write waits some ten seconds more, for the master to warm up.
  await s3.deleteObject(place);
  s3.destroy();
  return endpoint;
}

/** `land` lets the request reach the store first. Then the client gets `status` and `body`, or a dead connection. */
export interface Mishap {
  land?: boolean;
  status?: number;
  body?: string;
}

/** What happens to each request, if `useS3` was asked for a proxy. */
export const network: {
  mishap?: (request: IncomingMessage) => Mishap | false | undefined;
  /** How many milliseconds it is held up. */
  delay?: (request: IncomingMessage) => number | Promise<number>;
} = {};

async function startProxy(endpoint: string): Promise<string> {
  const relay = async (incoming: IncomingMessage, response: ServerResponse) => {
    if (network.delay) await sleep(await network.delay(incoming));
    const mishap = network.mishap?.(incoming);
    const fail = ({ status, body }: Mishap) => (status ? response.writeHead(status).end(body) : response.destroy());
    if (mishap && !mishap.land) return incoming.resume().on('end', () => fail(mishap));
    const { method, headers, url: path } = incoming;
    const onward = request(endpoint, { method, headers, path }, (answer) => {
      if (mishap) answer.resume().on('end', () => fail(mishap));
      else answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    incoming.pipe(onward.on('error', () => response.destroy()));
  };
  const proxy = createServer(relay).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  afterAll(() => void proxy.close().closeAllConnections());
  return `http://127.0.0.1:${proxy.address().port}`;
}

/**
 * Starts SeaweedFS for this test file, with the bucket `data`, and points this process and its commands at it. Gives
 * the reason to skip where it cannot be installed.
 */
export async function useS3({ proxy = false } = {}): Promise<string | false> {
  const { path, missing } = await condaProgram('weed');
  if (missing) return missing;
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED', 'true');
  const endpoint = await startSeaweed(path);
  vi.stubEnv('AWS_ENDPOINT_URL', proxy ? await startProxy(endpoint) : endpoint);
  vi.stubEnv('AWS_ACCESS_KEY_ID', KEYS.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', KEYS.secretAccessKey);
  return false;
}
