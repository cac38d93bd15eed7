import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Home } from '../../../../src/base/home.js';
import { ConfigProperties } from '../../../../src/config/properties.js';
import { ingest } from '../../../../src/connectors/aep/ingestion.js';
import { Platform } from '../../../../src/connectors/aep/platform.js';
import { connect } from '../../../../src/connectors/connect.js';
import { PlatformSaver } from '../../../../src/recipe/platform.js';
import { journalIn } from '../../../../src/store/journal.js';
import { openStore } from '../../../../src/store/open-store.js';
import { usePlatform } from '../../../support/aep/stand-in.js';
import { useReading } from '../../../support/reading.js';

const { lake, settings, calls, count, fault } = await usePlatform();
const { session, file, read } = useReading();
const store = openStore(new Home(file('home')));

const NOW = new Date('2024-05-06T07:08:09.123Z');
const ROWS = 'select 1 as n from range(3)';
const save = (id: string, query = ROWS, options = {}) =>
  connect(`aep://${id}`).write(session.database, query, {
    tenantId: 'acme',
    idempotencyKey: 'key',
    now: () => NOW,
    ...options,
  });
const statuses = (id: string) => lake.batchesOf(id).map(({ status }) => status);
const saved = async (id: string) => (await read(`aep://${id}`)).rows;

const STEPS = {
  'looking for an earlier batch': /externalId=/,
  'opening the batch': /^POST \/import\/batches$/,
  uploading: /^PUT/,
  completing: /action=COMPLETE/,
  'waiting for the verdict': /^GET \/catalog\/batches\/\w/,
};

test("columns go under the tenant, in XDM's Parquet types", async () => {
  const id = lake.addDataset();
  await save(
    id,
    `select 'a' "TEXT", 1.5::FLOAT f, 1.25 "de'c", 'nan'::DOUBLE nan, 7::HUGEINT h, 1::UTINYINT u, DATE '2024-02-01' "day",
    TIMESTAMPTZ '2024-02-01 12:00:00+02' "at", [0.5, 1]::FLOAT[2] v, {'FLOAT': 1::FLOAT, 'e': 'x'::ENUM('x', 'y')} s`,
  );
  const schema = await lake.sql(
    `select name, concat_ws(' ', type, converted_type) as type from parquet_schema(${lake.pathsOf(lake.batchesOf(id))})`,
  );
  expect(Object.fromEntries(schema.map(({ name, type }) => [name, type]))).toMatchObject({
    ...{
      _id: 'BYTE_ARRAY UTF8',
      eventType: 'BYTE_ARRAY UTF8',
      timestamp: 'INT64 TIMESTAMP_MILLIS',
      _acme: '',
      TEXT: 'BYTE_ARRAY UTF8',
    },
    ...{
      f: 'DOUBLE',
      "de'c": 'DOUBLE',
      h: 'INT64 INT_64',
      u: 'INT32 INT_32',
      day: 'INT32 DATE',
      at: 'INT64 TIMESTAMP_MILLIS',
    },
    ...{ v: 'LIST', element: 'DOUBLE', FLOAT: 'DOUBLE', e: 'BYTE_ARRAY UTF8' },
  });
  expect(await saved(id)).toMatchObject([
    { timestamp: NOW, eventType: 'braise.result', nan: null, "de'c": 1.25, at: new Date('2024-02-01T10:00Z') },
  ]);
});

test('_id is unique for equal rows, the same on a retry, and new in another run', async () => {
  const idsWith = async (idempotencyKey: string) => {
    const id = lake.addDataset();
    await save(id, `select 'dummy' as _id, 1 as n from range(3)`, { idempotencyKey });
    return (await saved(id)).map((row) => row._id);
  };
  const first = await idsWith('a');
  expect(await idsWith('a')).toEqual(first);
  expect(new Set([...first, ...(await idsWith('b'))]).size).toBe(6);
});

test('events keep their own time, type and tenant struct', async () => {
  const id = lake.addDataset();
  await save(id, `select {'n': 1} as _acme, 2 as m, '2019-11-01T00:00:00.000-08:00' as timestamp, 'sale' as eventType`);
  expect(await saved(id)).toMatchObject([{ n: 1, m: 2, timestamp: new Date('2019-11-01T08:00Z'), eventType: 'sale' }]);
});

test('no rows, no batch; nor for what XDM cannot hold', async () => {
  const id = lake.addDataset();
  expect(await save(id, `${ROWS} limit 0`)).toBe(0);
  await expect(save(id, 'select 9007199254740993 as big')).rejects.toThrow(/"big" holds a whole number beyond/);
  await expect(save(id, `select 'a'::BLOB as b`)).rejects.toThrow('base64');
  await expect(save(id, ROWS, { tenantId: undefined })).rejects.toThrow('tenantId=');
  expect(calls.filter((call) => !call.startsWith('GET'))).toEqual([]);
});

test('a large file goes in parts, of which one is sent twice', async () => {
  const [id, path] = [lake.addDataset(), file('large.parquet')];
  await session.sql(`select 'e' || range as _id, now() as timestamp from range(1000)`).write(path);
  fault(/^PATCH/, async (usual) => void (await usual()));
  await ingest(new Platform(), id, path, 'key', {}, { wholeBytes: 2000, partBytes: 1000 });
  const [{ status, files }] = lake.batchesOf(id);
  expect([status, [...files.values()]]).toEqual(['success', [readFileSync(path)]]);
  expect(count(/^PATCH/)).toBe(Math.ceil(readFileSync(path).length / 1000) + 1);
});

test("a failed batch is reported in Adobe's words, and is not sent again", async () => {
  const id = lake.addDataset({ fields: { n: { type: 'string', pattern: '^x' } } });
  const message = expect.stringContaining(
    'failed: INGEST-1555-400: A value breaks the constraints of _acme.n (rows 1)',
  );
  for (let i = 0; i < 2; i++) await expect(save(id)).rejects.toMatchObject({ name: 'BraiseError', message });
  expect(statuses(id)).toEqual(['failed']);
});

describe('a batch that succeeds without some of its rows', () => {
  test("fails the save, with Adobe's count and errors, on every attempt", async () => {
    const id = lake.addDataset({ fields: { code: { type: 'string', pattern: '^ok' } }, partialPercent: 5 });
    const rows = `select if(range < 12, 'bad', 'ok') as code from range(300)`;
    for (let i = 0; i < 2; i++)
      await expect(save(id, rows)).rejects.toThrow(
        /rejected 12 of the 300 rows.*INGEST-1555-400.*_acme.code \(12 rows\).*other rows are in/,
      );
    expect([statuses(id), (await saved(id)).length]).toEqual([['success'], 288]);
  });

  test.each([{ failedRecordCount: 2 }, { metrics: { inputRecordCount: 3, outputRecordCount: 1 } }])(
    'is known by %j',
    async (counts) => {
      fault(STEPS['waiting for the verdict'], () => ({ status: 200, json: { b: { status: 'success', ...counts } } }));
      await expect(save(lake.addDataset())).rejects.toThrow('rejected 2 ');
    },
  );
});

test('a search for earlier batches may answer 404', async () => {
  settings.emptyIsMissing = true;
  expect(await save(lake.addDataset())).toBe(3);
});

describe.each(Object.entries(STEPS))('%s', (_, step) => {
  test('a lost reply makes no second batch', async () => {
    const id = lake.addDataset();
    fault(step, async (usual) => void (await usual()));
    await save(id);
    expect(statuses(id).filter((status) => status !== 'aborted')).toEqual(['success']);
  });

  // The first attempt stalls, the second does the save, and then the first goes on. Catalog's search finds nothing meanwhile.
  test.each(['before', 'after'])('nor does an attempt that stalls %s it', async (when) => {
    const id = lake.addDataset();
    settings.searchLags = true;
    let second;
    fault(step, async (usual) => {
      const reply = when === 'after' && (await usual());
      await (second = save(id, ROWS, { journal: journalIn(store, id, 2) }));
      return reply || usual();
    });
    const confirm = () => (second ? Promise.reject(new Error('superseded')) : Promise.resolve());
    await save(id, ROWS, { journal: journalIn(store, id, 1), confirm }).catch(() => undefined);
    expect(await second).toBe(3);
    expect(statuses(id).filter((status) => status !== 'aborted')).toEqual(['success']);
  });
});

test('the saver picks columns, and names the events', async () => {
  const id = lake.addDataset({ fields: { day: 'string' } });
  const config = new ConfigProperties({ scoringResultsDataSetId: id, tenant_id: '_acme' }, 'score');
  await new PlatformSaver({ columns: ['day::VARCHAR as day'], eventType: "it's scored" }).save(
    config,
    session.sql(`select DATE '2024-02-01' as day, 1 as n`),
  );
  expect(await lake.sql(`select _acme, eventType from ${lake.scan(id)}`)).toEqual([
    { _acme: { day: '2024-02-01' }, eventType: "it's scored" },
  ]);
});
