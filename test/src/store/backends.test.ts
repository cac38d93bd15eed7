import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { S3 } from '@aws-sdk/client-s3';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { fileSignature } from '../../../src/base/files.js';
import { connect } from '../../../src/connectors/connect.js';
import { Bucket } from '../../../src/connectors/s3/bucket.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { collectGarbage } from '../../../src/registry/gc.js';
import { Registry } from '../../../src/registry/registry.js';
import { RunLog } from '../../../src/registry/runs.js';
import { openStore } from '../../../src/store/open-store.js';
import { objectKey, type Store } from '../../../src/store/store.js';
import { findHome } from '../../../workers/find-home.js';
import { until } from '../../support/project.js';
import { useReading } from '../../support/reading.js';
import { useS3 } from '../../support/s3.js';

const noS3 = await useS3();
const { session, file, read } = useReading();
const bucket = new Bucket('data');
let stores = 0;

describe.each(['folder', 'S3'])('the store in %s', (kind) => {
  /** Each name is a machine with a home of its own. */
  const on = (machine: string) => openStore(findHome(file(`home-${stores}-${machine}`)));
  beforeEach(({ skip }) => {
    skip(kind === 'S3' && Boolean(noS3), noS3);
    stores++;
    vi.stubEnv('BRAISE_STORE', kind === 'S3' ? `s3://data/stores/${stores}/` : file(`store-${stores}`));
  });

  test('writes, lists and removes keys', async () => {
    const { backend } = on('a');
    expect([await backend.read('a/1'), await backend.localFile('a/1'), await backend.list('a')]).toEqual([
      undefined,
      undefined,
      [],
    ]);
    for (const key of ['a/1', 'a/b/2', 'ab/3']) await backend.write(key, key);
    await backend.write('a/1', 'again');
    expect(String(await backend.read('a/1'))).toBe('again');
    await backend.remove('a/1', Date.now() - 60_000);
    expect((await backend.list('a')).map(({ key, bytes }) => [key, bytes])).toEqual([
      ['a/1', 5],
      ['a/b/2', 5],
    ]);
    await backend.remove('a/1');
    expect(await backend.read('a/1')).toBeUndefined();
  });

  test('creates a key once', async () => {
    expect([await on('a').backend.create('k/1', 'first'), await on('b').backend.create('k/1', 'second')]).toEqual([
      true,
      false,
    ]);
    expect(String(await on('b').backend.read('k/1'))).toBe('first');
  });

  test('a writer that loses the race for a version takes the next, and a retry keeps its own', async () => {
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
    const register = async (store: Store, idempotencyKey: string) =>
      (await new Registry(store).register({ ...model, idempotencyKey })).version;
    const slow = on('a');
    const create = slow.backend.create.bind(slow.backend);
    vi.spyOn(slow.backend, 'create').mockImplementationOnce(
      async (...args) => (await register(on('b'), 'quick'), create(...args)),
    );
    expect([await register(slow, 'slow'), await register(on('b'), 'quick'), await register(on('b'), 'slow')]).toEqual([
      2, 1, 2,
    ]);
  });

  test('a large file reaches another machine, and its loss shows even where a copy is left', async () => {
    const bytes = randomBytes(17 * 2 ** 20);
    const ref = await on('a').putFile(file(`large-${stores}`, bytes));
    expect(readFileSync(await on('b').file(ref)).equals(bytes)).toBe(true);
    await on('a').backend.remove(objectKey(ref));
    await expect(on('b').file(ref)).rejects.toThrow(/is missing.*different store/);
  });

  test('damage is noticed', async () => {
    const ref = await on('a').put('whole');
    await on('a').backend.write(objectKey(ref), 'wrong');
    await expect(on('b').file(ref)).rejects.toThrow('is damaged');
  });

  test('a collection frees what nothing holds, and touching renews', async () => {
    const store = on('a');
    const [held, free] = [await store.put('held'), await store.put('free')];
    const modified = async () =>
      (await store.backend.list('objects')).find(({ key }) => key === objectKey(held)).modified;
    const written = await modified();
    await until(() => Date.now() > written + 3100);
    await new RunLog(store).claim('run', [held]);
    // Only the collection's own look at the clock: S3 refuses a request that is signed with another time.
    const inTwoHours = Date.now() + 2 * 3600_000;
    const later = vi.spyOn(Date, 'now').mockReturnValueOnce(inTwoHours);
    await collectGarbage(store, { keepMs: 24 * 3600_000 }).finally(() => later.mockRestore());
    expect([await store.backend.read(objectKey(free)), String(await store.get(held))]).toEqual([undefined, 'held']);
    await store.backend.touch(objectKey(held), Date.now());
    expect(await modified()).toBeGreaterThan(written);
  });

  test("a name stands for its latest address and options, which are part of the dataset's fingerprint", async () => {
    const [catalog, path] = [new Catalog(on('a')), file('days.csv', 'd\n01/02/2024\n')];
    await catalog.add('days', path, { dateFormat: '%m/%d/%Y' });
    const before = await catalog.connect('days').fingerprint();
    await new Catalog(on('b')).add('days', path, { dateFormat: '%d/%m/%Y' });
    const { layout, fingerprint } = await catalog.connect('days').read(session.database, {});
    expect(await session.fromLayout(layout).collect()).toEqual([{ d: new Date('2024-02-01') }]);
    expect(fingerprint).not.toBe(before);
    expect(fingerprint).toBe(await catalog.connect('days').fingerprint());
    expect(await catalog.list()).toMatchObject([{ name: 'days', address: path }]);
    await expect(catalog.connect('dayz').fingerprint()).rejects.toThrow('Did you mean "days"?');
    await expect(catalog.add('../x', path, {})).rejects.toThrow('not a valid name');
    await expect(catalog.add('db', 'postgres://ann:a b@127.0.0.1/db?table=t', {})).rejects.toThrow('PGPASSWORD');
  });
});

describe('datasets in S3', () => {
  beforeEach(({ skip }) => skip(Boolean(noS3), noS3));

  test('an object, a prefix and a glob', async () => {
    for (const n of [1, 2]) await session.sql(`select ${n} as n`).write(`s3://data/t/year=202${n}/a b+c%.parquet`);
    await bucket.write('t/_SUCCESS', 'x');
    await bucket.write('t2/other.csv', 'm\n1\n');
    expect((await read('s3://data/t/year=2021/a b+c%.parquet')).rows).toEqual([{ n: 1 }]);
    expect((await read('s3://data/t')).values).toEqual([
      [1, 2021],
      [2, 2022],
    ]);
    expect((await read('s3://data/t/*2/*.parquet')).values).toEqual([[2, 2022]]);
  });

  test('the fingerprint follows the content', async () => {
    const fingerprintWith = async (content: string) => (
      await bucket.write('f.csv', content),
      connect('s3://data/f.csv').fingerprint()
    );
    const first = await fingerprintWith('a\n1\n');
    expect(await fingerprintWith('a\n2\n')).not.toBe(first);
    expect(await fingerprintWith('a\n1\n')).toBe(first);
  });

  test('faults name the address', async () => {
    await bucket.write('bad.csv', 'a,b\n1\n');
    await expect(read('s3://data/bad.csv')).rejects.toThrow('s3://data/bad.csv. Line 2');
    await expect(read('s3://data/none.csv')).rejects.toThrow('no data file at s3://data/none.csv');
    await expect(read('s3://absent/a.csv')).rejects.toThrow('no such bucket');
    await expect(connect('s3://absent/a.csv').checkWritable()).rejects.toThrow('no such bucket');
  });

  test.each([
    ['delta', '_delta_log/0.json', 'a Delta Lake'],
    ['hudi', '.hoodie/hoodie.properties', 'a Hudi'],
    ['iceberg', 'metadata/00000-a.metadata.json', 'an Iceberg'],
  ])('a %s table is refused from above and from within', async (name, log, format) => {
    await session.sql('select 1 as n').write(`s3://data/lake-${name}/t/day=1/a.parquet`);
    expect((await read(`s3://data/lake-${name}/t/`)).first).toEqual([1]);
    await bucket.write(`lake-${name}/t/${log}`, '{}');
    for (const below of ['', 't', 't/day=1/', 't/*/*.parquet'])
      await expect(read(`s3://data/lake-${name}/${below}`)).rejects.toThrow(`lake-${name}/t is ${format} table`);
  });

  test('an upload in parts appears only once it is published', async () => {
    const path = file('parts', Buffer.alloc(17 * 2 ** 20));
    const draft = await bucket.draft('parts', path);
    expect(await bucket.head('parts')).toBeUndefined();
    await draft.publish();
    expect((await bucket.head('parts')).etag).toMatch(/-2"$/);
  });
});

describe.each(['folder', 'S3'])('a part of an output in %s', (kind) => {
  beforeEach(({ skip }) => skip(kind === 'S3' && Boolean(noS3), noS3));
  const isLocal = kind === 'folder';
  const filesOf = async (place: string) => (await connect(place).sources()).names.map(([name]) => name);

  test('is kept while it is intact, and written again once it is not', async () => {
    const [out, aside] = ['kept', 'aside'].map((name) => (isLocal ? `${file(name)}/` : `s3://data/${name}/`));
    const save = (place: string, first: number) =>
      session.sql(`select range + ${first} as n from range(3)`).write(place);
    await Promise.all([save(out, 1), save(aside, 7)]);
    const [[part], [other]] = await Promise.all([out, aside].map(filesOf));
    const keyOf = (address: string) => address.replace('s3://data/', '');
    const bytes = isLocal ? readFileSync(part) : await bucket.read(keyOf(part));
    const put = (content: Buffer) => (isLocal ? writeFileSync(part, content) : bucket.write(keyOf(part), content));
    const CopySource = `data/${keyOf(other)}`;
    const copy = () =>
      isLocal
        ? copyFileSync(other, part)
        : new S3({ region: 'us-east-1', forcePathStyle: true }).copyObject({
            Bucket: 'data',
            Key: keyOf(part),
            CopySource,
          });
    const flip = () => put(Buffer.from(bytes).fill(~bytes[30] & 255, 30, 31));
    // As a release without seals left it.
    const unseal = () => {
      const footer = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
      return put(Buffer.concat([bytes.subarray(0, footer - 32), bytes.subarray(footer)]));
    };

    for (const damage of [copy, flip, unseal, () => put(bytes.subarray(0, 50)), () => put(Buffer.alloc(0))]) {
      await damage();
      await save(out, 1);
      expect(await filesOf(out)).toEqual([part]);
      expect(isLocal ? readFileSync(part) : await bucket.read(keyOf(part))).toEqual(bytes);
    }
    expect((await read(out)).first).toEqual([1, 2, 3]);

    const uploads = vi.spyOn(Bucket.prototype, 'draft');
    const signature = () => (isLocal ? fileSignature(part) : uploads.mock.calls.length);
    const before = await signature();
    await save(out, 1);
    expect(await signature()).toBe(before);
    uploads.mockRestore();
  });
});
