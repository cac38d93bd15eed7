// SeaweedFS behind a proxy that loses answers, or gives Amazon's errors.
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { EventLog } from '../../../src/alerts/event-log.js';
import { Bucket } from '../../../src/connectors/s3/bucket.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { Registry } from '../../../src/registry/registry.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { newProject } from '../../support/projects.js';
import { WRITER_KEYS, network, useS3, type Mishap } from '../../support/s3.js';
import { useSession } from '../../support/session.js';

const noS3 = await useS3({ proxy: true });
const { file } = useSession();
const bucket = new Bucket('data');
beforeEach(({ skip }) => {
  skip(Boolean(noS3), noS3);
  network.mishap = undefined;
});

const s3Error = (status: number, code: string): Mishap => ({
  status,
  body: `<Error><Code>${code}</Code><Message>In the service's words.</Message></Error>`,
});

/** The first `times` conditional writes of each key go wrong. Gives the count of tries by key. */
function spoilCreates(mishap: Mishap, times = 1) {
  const tries = new Map<string, number>();
  network.mishap = ({ headers, url }) =>
    headers['if-none-match'] === '*' && tries.set(url, (tries.get(url) ?? 0) + 1).get(url) <= times && mishap;
  return tries;
}

describe.each([
  ['a 500 after it landed', { land: true, status: 500 }, 1],
  ['a reset after it landed', { land: true }, 1],
  ['no answer to any attempt', { land: true }, 9],
  ['a 500 before it landed', { status: 500 }, 1],
  ['a conflict', s3Error(409, 'ConditionalRequestConflict'), 2],
])('a conditional write that meets %s', (name, mishap, times) => {
  const folder = name.replaceAll(' ', '-');

  test('is known as its own, and not as that of another with the same bytes', async () => {
    spoilCreates(mishap, times);
    expect(await bucket.create(`${folder}/key`, 'same')).toBe(true);
    spoilCreates(mishap, Math.min(times, 2));
    expect(await bucket.create(`${folder}/key`, 'same')).toBe(false);
  });

  test('counts once in every log of the store', async () => {
    vi.stubEnv('BRAISE_STORE', `s3://data/${folder}`);
    const store = openStore(findHome(file(folder)));
    const registry = new Registry(store);
    const tries = spoilCreates(mishap, times);
    const objects = { model: '', modelCode: '', transformerCode: '', settings: '', schema: '', trainingKeys: '' };
    const model = {
      name: 'm',
      recipe: 'm',
      createdAt: '',
      workflowId: '',
      runId: '',
      metrics: {},
      trainingRows: 1,
      objects,
    };
    for (const version of [1, 2, 3]) {
      await registry.register({ ...model, idempotencyKey: String(version) });
      await registry.promote('m', version);
    }
    expect(await registry.rollback('m')).toMatchObject({ version: 2, previous: 3 });
    expect((await registry.history('m')).map(({ version }) => version)).toEqual([1, 2, 3, 2]);
    await new Catalog(store).add('d', 's3://data/d.csv', {});
    expect(await store.listDocuments('datasets')).toHaveLength(1);
    const event = { name: 'm', task: 'train', workflowId: 'w', event: 'failed' };
    expect(await new EventLog(store).add(event, '2024-01-01')).toBe(true);
    expect(tries.size).toBe(9);
  });
});

test('a write whose fate cannot be learned says so', async () => {
  network.mishap = () => ({ land: true, status: 503 });
  await expect(bucket.create('unknown', 'x')).rejects.toThrow(/HTTP 503.*may have been made/);
});

test('an upload in parts whose last answer is lost is done', async () => {
  let completions = 0;
  network.mishap = ({ method, url }) =>
    method === 'POST' && url.includes('uploadId') && (completions++ ? s3Error(404, 'NoSuchUpload') : { land: true });
  await bucket.upload('parts', file('parts', Buffer.alloc(17 * 2 ** 20)));
  expect([completions, (await bucket.head('parts')).bytes]).toEqual([2, 17 * 2 ** 20]);
});

test.each([
  [s3Error(400, 'ExpiredToken'), 'BraiseError', /ExpiredToken: In the service's words.*Renew/],
  [s3Error(400, 'InvalidToken'), 'BraiseError', /InvalidToken.*Renew/],
  [s3Error(400, 'AuthorizationHeaderMalformed'), 'BraiseError', /Malformed.*Set AWS_REGION/],
  [s3Error(403, 'InvalidAccessKeyId'), 'BraiseError', /InvalidAccessKeyId.*AWS_ACCESS_KEY_ID/],
  [s3Error(501, 'NotImplemented'), 'BraiseError', /NotImplemented.*AWS_ENDPOINT_URL/],
  [{ status: 400, body: '<html>Not S3' }, 'BraiseError', /HTTP 400.*AWS_ENDPOINT_URL/],
  [s3Error(400, 'RequestTimeout'), 'Error', /RequestTimeout.*Try again/],
  [s3Error(500, 'InternalError'), 'Error', /(InternalError|HTTP 500).*Try again/],
  [{}, 'Error', /socket hang up.*Try again/],
])('%j is told with its cause, and retried only if it may pass', async (mishap, name, pattern) => {
  network.mishap = () => mishap;
  const requests = [
    bucket.head('k'),
    bucket.read('k'),
    bucket.list('k'),
    bucket.create('k', 'x'),
    bucket.requireExists(),
  ];
  for (const { reason } of await Promise.allSettled(requests))
    expect([reason.name, reason.message]).toEqual([name, expect.stringMatching(pattern)]);
});

test('a wrong secret is named on the command line, and the right to list is not needed to write', async () => {
  const project = newProject();
  project.write('in.csv', 'n\n1\n');
  project.env = WRITER_KEYS;
  await project.ok('datasets', 'export', 'in.csv', '--out', 's3://data/out.csv');
  project.env = { AWS_SECRET_ACCESS_KEY: 'wrong-word' };
  const { stderr } = await project.run('datasets', 'show', 's3://data/out.csv');
  expect(stderr).toMatch(/SignatureDoesNotMatch.*AWS_SECRET_ACCESS_KEY/);
  expect(stderr).not.toContain('wrong-word');
});
