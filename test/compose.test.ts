// What can be checked of docker-compose.yml without a Docker engine. machines.long.test.ts runs its topology.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { condaProgram } from './support/programs.js';
import { root } from './support/project.js';

const compose = await condaProgram('docker-compose');
beforeEach(({ skip }) => skip(Boolean(compose.missing), compose.missing));

/** The file as Compose itself reads it, which it must do without a warning. */
function config(env = {}) {
  const words = ['--env-file', '/dev/null', 'config', '--format', 'json'];
  const { stdout, stderr, status } = spawnSync(compose.path, words, { cwd: root, env, encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, '']);
  return JSON.parse(stdout).services;
}

test('every service is pinned, on loopback and on named volumes', () => {
  for (const [name, service] of Object.entries(config())) {
    if (!service.build) expect(service.image, name).toMatch(/:\d/);
    for (const port of service.ports ?? []) expect(port.host_ip, name).toBe('127.0.0.1');
    for (const { type, source, read_only } of service.volumes ?? [])
      expect(type === 'volume' || (read_only && existsSync(source)), source).toBe(true);
    if (service.entrypoint) execFileSync('sh', ['-nc', service.command[0].replaceAll('$$', '$')]);
  }
});

test("the workers can be scaled, and find their recipe and the store's bucket", () => {
  const { worker, s3 } = config();
  expect([worker.ports, worker.container_name]).toEqual([undefined, undefined]);
  expect(existsSync(join(worker.volumes[0].source, worker.command[1]))).toBe(true);
  expect(new URL(worker.environment.BRAISE_STORE).host).toBe(s3.environment.S3_BUCKET);
});

test("the server has the workers' store, a token and its port, and needs no Temporal", () => {
  const { serve, worker } = config({ BRAISE_TOKEN: 'three' });
  const { TEMPORAL_ADDRESS, ...store } = worker.environment;
  expect(serve.environment).toEqual({ ...store, BRAISE_TOKEN: 'three' });
  expect(Object.keys(serve.depends_on)).toEqual(['s3']);
  expect(serve.command.join(' ')).toBe(`serve --host 0.0.0.0 --port ${serve.ports[0].target}`);
});

test('the store reports to nobody', () => {
  expect(config().s3.command).toContain('-master.telemetry=false');
});

test('each variable reaches every service that needs it', () => {
  const { worker, s3, postgres, schema, temporal } = config({
    BRAISE_S3_SECRET: 'one',
    BRAISE_DATABASE_PASSWORD: 'two',
    BRAISE_RECIPES: 'a.ts b.ts',
  });
  expect([worker, s3].map(({ environment }) => environment.AWS_SECRET_ACCESS_KEY)).toEqual(['one', 'one']);
  expect([
    postgres.environment.POSTGRES_PASSWORD,
    schema.environment.SQL_PASSWORD,
    temporal.environment.POSTGRES_PWD,
  ]).toEqual(['two', 'two', 'two']);
  expect(worker.command).toEqual(['worker', 'a.ts', 'b.ts']);
});
