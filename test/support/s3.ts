// moto stands in for S3, on loopback.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, vi } from 'vitest';
import { Lock } from '../../src/base/lock.js';
import { freePort } from './postgres.js';
import { until } from './project.js';

const VERSION = '5.2.7';
const run = promisify(execFile);
const venv = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'braise', `moto-${VERSION}`);

async function install() {
  mkdirSync(dirname(venv), { recursive: true });
  const lock = await Lock.wait(`${venv}.lock`);
  try {
    if (existsSync(join(venv, 'ready'))) return;
    await run('python3', ['-m', 'venv', '--clear', venv]);
    await run(join(venv, 'bin/pip'), ['install', '--quiet', `moto[s3]==${VERSION}`, 'flask', 'flask-cors']);
    writeFileSync(join(venv, 'ready'), '');
  } finally {
    lock.release();
  }
}

/**
 * Starts moto for this test file, with the bucket `data`, and points this process and its commands at it. Gives the
 * reason to skip where moto cannot be installed, though never in CI.
 */
export async function useS3(): Promise<string | false> {
  try {
    await install();
  } catch (error) {
    if (process.env.CI) throw error;
    return `moto could not be installed with python3 and pip: ${error.message.split('\n')[0]}`;
  }
  const port = await freePort();
  const server = spawn(join(venv, 'bin/moto_server'), ['-H', '127.0.0.1', '-p', String(port)], { stdio: 'ignore' });
  const exited = once(server, 'exit');
  afterAll(async () => {
    server.kill('SIGKILL');
    await exited;
  });
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const endpoint = `http://127.0.0.1:${port}`;
  const settings = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  await until(
    () =>
      fetch(`${endpoint}/data`, { method: 'PUT' }).then(
        ({ ok }) => ok,
        () => false,
      ),
    'moto to start',
  );
  return false;
}
