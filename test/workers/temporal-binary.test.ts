// The official releases are tested against a stand-in on loopback; the wheel is what every other test runs.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { findTemporalBinary } from '../../workers/temporal-binary.js';
import { useSession } from '../support/session.js';

const { file } = useSession();
afterEach(() => vi.unstubAllEnvs());

async function standIn(name, tamper) {
  file('temporal', '#!/bin/sh\necho stand-in\n');
  const archive = execFileSync('tar', ['-czf', '-', '-C', file(''), 'temporal']);
  const sum = createHash('sha256').update(archive).digest('hex');
  const sums = ['linux_amd64', 'linux_arm64', 'darwin_amd64', 'darwin_arm64'].map(
    (each) => `${sum}  temporal_cli_1.9.1_${each}.tar.gz\n`,
  );
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    response.end(url.endsWith('checksums.txt') ? sums.join('') : Buffer.concat([archive, Buffer.from(tamper)]));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  mkdirSync(file(`${name}-bin`));
  for (const tool of ['tar', 'gzip'])
    symlinkSync(String(execFileSync('which', [tool])).trim(), file(`${name}-bin/${tool}`));
  vi.stubEnv('PATH', file(`${name}-bin`));
  vi.stubEnv('BRAISE_TEMPORAL_BIN', '');
  vi.stubEnv('BRAISE_TEMPORAL_SOURCE', 'release');
  vi.stubEnv('BRAISE_TEMPORAL_RELEASES', `http://127.0.0.1:${server.address().port}`);
  vi.stubEnv('XDG_CACHE_HOME', file(name));
  return requests;
}

test('the release is fetched once, however many ask at the same time', async () => {
  const requests = await standIn('good', '');
  const [path, again] = await Promise.all([1, 2].map(() => findTemporalBinary(() => undefined)));
  expect([again, requests.length]).toEqual([path, 2]);
  expect(readFileSync(path, 'utf8')).toContain('stand-in');
});

test('a release that does not match its checksum is refused', async () => {
  await standIn('bad', 'extra');
  await expect(findTemporalBinary(() => undefined)).rejects.toThrow(
    /does not match its checksum\n.*BRAISE_TEMPORAL_BIN/,
  );
});

test('a cache folder that cannot be made is named, with a way round', async () => {
  const requests = await standIn('blocked', '');
  file('blocked', 'a file where the folder should be');
  await expect(findTemporalBinary(() => undefined)).rejects.toThrow(/Cannot keep .*blocked.*Set XDG_CACHE_HOME/);
  expect(requests).toEqual([]);
});

test('a named binary wins, and must exist', async () => {
  vi.stubEnv('BRAISE_TEMPORAL_BIN', '/bin/sh');
  expect(await findTemporalBinary(() => undefined)).toBe('/bin/sh');
  vi.stubEnv('BRAISE_TEMPORAL_BIN', file('absent'));
  await expect(findTemporalBinary(() => undefined)).rejects.toThrow(/not a program/);
});
