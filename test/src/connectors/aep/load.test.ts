import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Home } from '../../../../src/base/home.js';
import { ConfigProperties } from '../../../../src/config/properties.js';
import { isQueryHost } from '../../../../src/connectors/aep/query-connection.js';
import { connect } from '../../../../src/connectors/connect.js';
import { PlatformLoader } from '../../../../src/recipe/platform.js';
import { Catalog } from '../../../../src/registry/catalog.js';
import { journalIn } from '../../../../src/store/journal.js';
import { openStore } from '../../../../src/store/open-store.js';
import { violations } from '../../../support/aep/contract.js';
import { events, status, useDatasets } from '../../../support/aep/datasets.js';
import { usePlatform } from '../../../support/aep/stand-in.js';
import { noPostgres } from '../../../support/postgres.js';
import { useReading } from '../../../support/reading.js';
import { NO_REAL_DATA, realData } from '../../../support/session.js';

const { lake, settings, queryService, calls, count, fault } = await usePlatform({ queries: true });
const { session, file, read } = useReading();
const store = openStore(new Home(file('home')));
const { datasetOf, numbers, failure, small } = await useDatasets(lake, read);

describe.each(['files', 'interactive', 'batch'])('by %s', (via) => {
  const skip = via === 'interactive' && noPostgres;

  test.skipIf(skip)("the tenant's fields become columns, with their values and types", async () => {
    const fields = String.raw`{'id': '00123', 'text': e'a,"b"\r\né', 'empty': '', 'none': null::VARCHAR, 'x': 0.1::DOUBLE + 0.2, 'ok': true, 'day': '1/31/24', 'long': 9007199254740991}`;
    const id = await datasetOf(`select ${fields} as _acme, TIMESTAMP '2024-01-01 10:00:00.123' as timestamp`);
    await queryService?.publish(id);
    const row = {
      id: '00123',
      text: 'a,"b"\r\né',
      empty: '',
      none: null,
      x: 0.1 + 0.2,
      ok: true,
      day: new Date('2024-01-31'),
      long: 9007199254740991,
    };
    expect((await read(`aep://${id}`, { via })).rows).toEqual([
      { ...row, timestamp: new Date('2024-01-01T10:00:00.123Z') },
    ]);
    expect((await failure(id, { via, tenantId: '_other' })).message).toContain('tenantId=_acme');
  });

  test.skipIf(skip)('timeframe counts back from now', async () => {
    const id = await datasetOf(events(0, 200));
    await queryService?.publish(id);
    expect(await numbers(id, { via, timeframe: 120, now: () => new Date('2024-01-05T04:00Z') })).toEqual([98, 99, 100]);
  });
});

describe('batches and their files', () => {
  test('only successful batches that no replay replaced are read, through short and empty pages', async () => {
    const id = lake.addDataset();
    const add = (n: number, more = {}) => lake.addBatch(id, events(n), more);
    await lake.addBatch(
      id,
      [0, 1, 2].map((n) => events(n)),
    );
    for (const state of ['failed', 'loading', 'inactive', 'aborted']) await add(-1, { status: state });
    const first = await add(-2);
    const second = await add(-3, { status: 'inactive', replay: { predecessors: [first.id] } });
    await add(-4, { externalId: 'theirs' });
    const kept = await add(3, { status: 'active' });
    await add(4, { replay: { predecessors: [second.id], predecessorsByExternalId: ['theirs'] } });
    await add(-5, { status: 'failed', replay: { predecessors: [kept.id] } });
    Object.assign(settings, { pageSize: 2, emptyPages: true, folders: true });
    expect(await numbers(id)).toEqual([0, 1, 2, 3, 4]);
  });

  test('a list that ends too early is not taken for the whole', async () => {
    const id = await datasetOf(events(0), events(1));
    settings.pageSize = 1;
    fault(/start=1/, () => ({ status: 200, json: {} }));
    expect(await failure(id)).toMatchObject({ name: 'Error', message: expect.stringContaining('incomplete') });
  });

  test('a field that later batches add is blank in earlier ones', async () => {
    const id = await datasetOf(`select {'a': 1} as _acme`, `select {'b': 'x', 'a': 2} as _acme`);
    expect((await read(`aep://${id}`)).rows).toEqual([
      { a: 1, b: null },
      { a: 2, b: 'x' },
    ]);
  });

  test('short ranges, a cut reply and an ignored range lose no byte', async () => {
    const id = await datasetOf(events(0, 500));
    const [bytes] = lake.batchesOf(id)[0].files.values();
    settings.rangeBytes = 1000;
    fault(/path=/, async (usual) => ({ ...(await usual()), cutAfter: 10 }));
    for (let i = 0; i < 2; i++) fault(/path=/, (usual) => usual());
    fault(/path=/, () => ({ status: 200, bytes }));
    expect(await numbers(id)).toEqual([...Array(500).keys()]);
    expect(count(/path=/)).toBe(4);
  });

  test('files come several at once, and a later attempt fetches only what is left', async () => {
    const id = await datasetOf([0, 1, 2, 3].map((n) => events(n)));
    const [first, second] = [1, 2].map((attempt) => journalIn(store, id, attempt));
    const kept = vi.spyOn(first, 'keepFile');
    // The first file waits for the other three.
    fault(
      /path=part-00000/,
      async () => (await vi.waitFor(() => expect(kept).toHaveResolvedTimes(3), 20_000), status(400)()),
    );
    await failure(id, { journal: first });
    calls.length = 0;
    expect(await numbers(id, { journal: second })).toEqual([0, 1, 2, 3]);
    expect(count(/path=/)).toBe(1);
  });

  test('the fingerprint is the set of batches', async () => {
    const id = await datasetOf(events(0));
    const { fingerprint } = await connect(`aep://${id}`).read(session.database, {});
    const next = await lake.addBatch(id, events(1), { status: 'loading' });
    expect(await connect(`aep://${id}`).fingerprint()).toBe(fingerprint);
    next.status = 'success';
    expect(await connect(`aep://${id}`).fingerprint()).not.toBe(fingerprint);
  });

  test('and the last expiry of rows', async () => {
    const id = await datasetOf(events(0, 30));
    const prints = [];
    for (const before of ['2024-01-01 10:00', '2024-01-01 20:00']) {
      await lake.expireRows(id, before);
      const { layout, fingerprint } = await connect(`aep://${id}`).read(session.database, {});
      expect(await connect(`aep://${id}`).fingerprint()).toBe(fingerprint);
      prints.push([layout.rows, fingerprint]);
    }
    expect(prints).toEqual([
      [20, expect.any(String)],
      [10, expect.not.stringContaining(prints[0][1])],
    ]);
  });

  test('or the day, where Catalog does not say when that was', async () => {
    const id = await datasetOf(events(0));
    lake.datasets.get(id).rowExpiration = { ttlValue: 'P30D' };
    const today = await connect(`aep://${id}`).fingerprint();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_000 });
    onTestFinished(() => void vi.useRealTimers());
    expect(await connect(`aep://${id}`).fingerprint()).not.toBe(today);
  });

  test('a 404 ends the list of batches, unless some are known to be missing', async () => {
    const id = await datasetOf(events(0), events(1));
    Object.assign(settings, { emptyIsMissing: true, pageSize: 1 });
    expect(await numbers(id)).toEqual([0, 1]);
    fault(/start=1/, status(404));
    expect((await failure(id)).message).toContain('incomplete');
  });

  test('batches older than the timeframe cost no call, and no column', async () => {
    const id = lake.addDataset();
    const until = (day: string) => ({ availableDates: { startDate: 1, endDate: Date.parse(day) / 1000 } });
    const old = `select * replace ({'n': -1::BIGINT, 'gone': 'x'} as _acme) from (${events(0)})`;
    for (let i = 0; i < 5; i++) await lake.addBatch(id, old, until('2024-01-01'));
    const options = { timeframe: 120, now: () => new Date('2024-01-05T04:00Z') };
    expect([await numbers(id, options), count(/export/)]).toEqual([[], 3]);
    await lake.addBatch(id, events(99), until('2024-01-05T03:00Z'));
    await lake.addBatch(id, events(100));
    calls.length = 0;
    expect((await read(`aep://${id}`, options)).rows).toMatchObject([
      { n: 99, gone: null },
      { n: 100, gone: null },
    ]);
    expect(count(/export/)).toBe(6);
  });

  test('a dataset without data says so', async () => {
    expect((await failure(lake.addDataset())).message).toContain('no successful batch');
  });
});

describe.skipIf(noPostgres)('interactive queries', () => {
  const via = 'interactive';

  test('go past 50,000 rows, and never pass a cut off as the whole', async () => {
    const id = await datasetOf(events(0, 50_001));
    await queryService.publish(id);
    expect((await connect(`aep://${id}`).read(session.database, { via })).layout.rows).toBe(50_001);
    settings.alwaysCaps = true;
    expect((await failure(id, { via })).message).toMatch(/sent 50,000 of its 50,001 rows.*read\.via=batch/);
  });

  test('give the columns where the timeframe holds no row', async () => {
    await queryService.publish(small);
    const { rows, types } = await read(`aep://${small}`, { via, timeframe: 60 });
    expect([rows, Object.keys(types)]).toEqual([[], ['n', '_id', 'timestamp']]);
    expect(queryService.statements.at(-1)).toContain('WHERE timestamp >=');
  });

  test('send no token to a server that cannot prove itself, or to an unknown host', async () => {
    vi.stubEnv('PGSSLROOTCERT', undefined);
    expect((await failure(small, { via })).message).toContain('did not prove who it is');
    settings.connection.host = 'localhost';
    expect((await failure(small, { via })).message).toContain('not a known host');
    const hosts = ['acme.platform-query.adobe.io', 'acme.platform-query.adobe.io.example', 'platform-query.example'];
    expect(hosts.map((host) => isQueryHost(host, 'https://platform.adobe.io'))).toEqual([true, false, false]);
  });
});

test('a bare ID is in the Platform, unless the catalog has that name or no credentials are set', async () => {
  const catalog = new Catalog(store);
  expect(await catalog.connect(small).fingerprint()).toBe(await connect(`aep://${small}`).fingerprint());
  for (const name of Object.keys(process.env)) if (name.startsWith('ML_FRAMEWORK_')) vi.stubEnv(name, undefined);
  await expect(catalog.connect(small).fingerprint()).rejects.toThrow('no credentials are set');
  await catalog.add(small, file('local.csv', 'n\n7\n'), {});
  expect((await catalog.connect(small).read(session.database, {})).layout.rows).toBe(1);
});

test('a recipe can extend the loader', async () => {
  class Later extends PlatformLoader {
    override async load(config, session) {
      return (await super.load(config, session)).filter('n > 0').select('n');
    }
  }
  const data = await new Later({ via: 'batch' }).load(
    new ConfigProperties({ trainingDataSetId: small, tenant_id: '_acme' }),
    session,
  );
  expect([await data.collect(), count(/^POST \/query/)]).toEqual([[{ n: 1 }, { n: 2 }], 1]);
});

test("the check against Adobe's specs can fail", async ({ skip }) => {
  skip(!realData, NO_REAL_DATA);
  const request = {
    method: 'GET',
    path: '/data/foundation/catalog/batches',
    query: { unheardOf: '1' },
    headers: { 'x-api-key': 'k' },
  };
  const found = await violations(request, { status: 200, json: { b: { status: 'splendid' } } });
  expect(found.join()).toMatch(/request \/query additionalProperties.*reply \/b\/status enum/);
  expect(found.join()).toContain('request /header required');
});
