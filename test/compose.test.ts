// What can be checked of docker-compose.yml without a Docker engine. machines.test.ts runs its topology.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { root } from './support/project.js';

const { services, volumes } = parse(readFileSync(join(root, 'docker-compose.yml'), 'utf8'));
const fallback = (text: string) => /\$\{\w+:-(.*?)\}/.exec(text)[1];

test.each(Object.entries(services))('%s is pinned, on loopback and on named volumes', (_, service) => {
  if (!service.build) expect(service.image).toMatch(/:\d/);
  for (const port of service.ports ?? []) expect(port).toMatch(/^127\.0\.0\.1:/);
  for (const volume of service.volumes ?? [])
    if (!volume.endsWith(':ro')) expect(volumes).toHaveProperty(volume.split(':')[0]);
  if (service.entrypoint) execFileSync('sh', ['-nc', service.command[0].replaceAll('$$', '$')]);
});

test("the workers can be scaled, and find their recipe and the store's bucket", () => {
  const { worker, s3 } = services;
  expect([worker.ports, worker.container_name]).toEqual([undefined, undefined]);
  expect(existsSync(join(root, fallback(worker.volumes[0]), fallback(worker.command)))).toBe(true);
  expect(new URL(worker.environment.BRAISE_STORE).host).toBe(s3.environment.S3_BUCKET);
});
