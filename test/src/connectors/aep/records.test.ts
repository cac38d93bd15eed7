// Datasets with standard fields, system columns and a schema, read and saved.
import { describe, expect, test } from 'vitest';
import { ConfigProperties } from '../../../../src/config/properties.js';
import { connect } from '../../../../src/connectors/connect.js';
import { checkResults } from '../../../../src/recipe/check-results.js';
import { PlatformSaver } from '../../../../src/recipe/platform.js';
import { addLikePurchases, addPurchases, purchases } from '../../../support/aep/purchases.js';
import { array, map, object } from '../../../support/aep/schemas.js';
import { usePlatform } from '../../../support/aep/stand-in.js';
import { noPostgres } from '../../../support/postgres.js';
import { useReading } from '../../../support/reading.js';

const { lake, queryService, count, fault } = await usePlatform({ queries: true });
const { session, read, parse } = useReading();

const source = await addPurchases(lake, 8);
await queryService?.publish(source);
const WAYS = ['files', 'batch', ...(noPostgres ? [] : ['interactive'])];

async function save(address: string, query: string, input?: string) {
  const warnings: string[] = [];
  await connect(`aep://${address}`).write(session.database, query, {
    tenantId: 'acme',
    input: input && (async () => input),
    warn: (text) => warnings.push(text),
  });
  return warnings;
}
const records = (id: string) => lake.records(`select * exclude (_id, timestamp, eventType) from ${lake.scan(id)}`);

describe.each(WAYS)('read by %s', (via) => {
  test('the columns, types and values are the same', async () => {
    const { types, rows } = await read(`aep://${source}`, { via });
    expect(Object.keys(types).join(' ')).toBe(
      '_id timestamp eventType eventMergeId identityMap _experience channel commerce productListItems ' +
        'customer _acme.channel visits loyalty tags churned',
    );
    expect(types).toMatchObject({ timestamp: 'TIMESTAMP', visits: 'TINYINT', tags: 'VARCHAR[]' });
    const files = await read(`aep://${source}`);
    expect([types, rows]).toEqual([files.types, files.rows]);
    const none = await read(`aep://${source}`, { via, timeframe: 1 });
    expect([none.types, none.rows]).toEqual([types, []]);
  });

  test.each(['with', 'without'])('a save %s a schema puts each field back', async (which) => {
    const target = which === 'with' ? await addLikePurchases(lake) : lake.addDataset();
    const { data } = await read(`aep://${source}`, { via, nested: ['commerce', 'loyalty.points'] });
    await data.write(`aep://${target}${which === 'with' ? '' : '?tenantId=acme'}`);
    const plain = (rows) => JSON.parse(JSON.stringify(rows).replaceAll('+00"', '"'));
    const given = `select * exclude (_id, _acp_system_metadata, _ACP_BATCHID) from (${purchases(8)})`;
    expect(await lake.records(`select * exclude (_id) from ${lake.scan(target)}`)).toEqual(
      plain(await lake.records(given)),
    );
  });

  test('nested fields become columns where a setting, the label or a model names them', async () => {
    const expected = ['loyalty.points', '_acme.visits'].map((name) => ({ name, type: 'BIGINT' }));
    const { rows } = await read(`aep://${source}`, {
      via,
      expected,
      nested: ['commerce'],
      label: () => 'channel.typeAtSource',
    });
    expect(rows[1]).toMatchObject({
      'loyalty.points': 10,
      '_acme.visits': 1,
      'commerce.order.priceTotal': 10.5,
      'channel.typeAtSource': 'paid',
    });
    await expect(read(`aep://${source}`, { via, nested: ['comerce'] })).rejects.toThrow('Did you mean "commerce"');
  });
});

test.skipIf(noPostgres)('a model that knows an array as text goes on getting text', async () => {
  const expected = ['tags', 'identityMap'].map((name) => ({ name, type: 'VARCHAR' }));
  const { types } = await read(`aep://${source}`, { via: 'interactive', expected });
  expect(types).toMatchObject({ tags: 'VARCHAR', identityMap: expect.stringMatching(/^MAP/) });
});

test('in a file too, no standard or system struct is taken for the tenant', async () => {
  const event = { _experience: { a: 1 }, _acp_system_metadata: { b: 2 }, channel: { c: 3 } };
  const columns = async (row: object) =>
    Object.keys((await parse(JSON.stringify(row), { tenantId: 'acme' }, 'jsonl')).types);
  expect(await columns(event)).toEqual(Object.keys(event));
  expect(await columns({ ...event, _acme: { Channel: 'web', n: 1 } })).toEqual([
    ...Object.keys(event),
    '_acme.Channel',
    'n',
  ]);
});

describe('a result', () => {
  const input = `select 'commerce.purchases' as eventType, 'm' as eventMergeId, 1 as n`;
  const saved = async (rows: string, search = '') => {
    const id = lake.addDataset();
    await save(id + search, rows, input);
    return (await lake.records(`select * exclude (_id, timestamp, _acme) from ${lake.scan(id)}`))[0];
  };

  test('has neither the type nor the merge ID of its event', async () => {
    expect(await saved(input)).toEqual({ eventType: 'braise.result' });
  });

  test('has the type that the recipe or the address gives it', async () => {
    expect(await saved(`select 'acme.score' as eventType, 1 as n`)).toEqual({ eventType: 'acme.score' });
    expect(await saved(input, '?eventType=acme.churn')).toEqual({ eventType: 'acme.churn' });
  });
});

test('NaN and infinity become null at any depth, and a number too large is refused there too', async () => {
  const id = lake.addDataset();
  await save(
    id,
    `select [1, 'nan'::FLOAT]::FLOAT[] as l, {'s': [{'x': 'inf'::DOUBLE}]} as s, map {'k': 'nan'::DOUBLE} as m`,
  );
  expect(await records(id)).toEqual([{ _acme: { l: [1, null], s: { s: [{ x: null }] }, m: { k: null } } }]);
  await expect(save(id, `select {'a': [-9007199254740993]} as s`)).rejects.toThrow('"s.a" holds a whole number beyond');
});

describe("the target's schema", () => {
  const fields = {
    n: 'byte',
    x: { type: 'number', minimum: 0, maximum: 1 },
    ok: 'boolean',
    at: 'date-time',
    day: 'string',
    tier: { type: 'string', enum: ['gold', "it's"] },
    code: { type: 'string', minLength: 2, maxLength: 3 },
    list: array('number'),
    counts: map('int'),
    address: object({ city: 'string', zip: 'string' }, ['city']),
  };

  test('gives the values their types and the fields their spelling', async () => {
    const id = lake.addDataset({ fields });
    const warnings = await save(
      id,
      `select 2.0 as N, '0.5' as x, '2024-02-01T12:00:00+02:00' as "at", DATE '2024-02-01' as "day", 42 as code,
      {'a': 1, 'b': null::INT} as counts, 'Oslo' as "address.city", {'ECID': [{'id': 'v'}]} as identityMap`,
    );
    const _acme = {
      n: 2,
      x: 0.5,
      at: '2024-02-01 10:00:00',
      day: '2024-02-01',
      code: '42',
      counts: { a: 1 },
      address: { city: 'Oslo' },
    };
    expect(await records(id)).toEqual([{ _acme, identityMap: { ECID: [{ id: 'v' }] } }]);
    expect(warnings).toEqual([expect.stringMatching(/"day" are saved as ISO 8601.*read.text/)]);
  });

  test.each([
    [`1 as n, 1 as teir`, /no field for "teir". Did you mean "tier"\?.*unknown=drop/],
    [`{'city': 'a', 'street': 'b'} as address`, /no field for "address.street"/],
    [`1 as ok, true as x, 1 as list`, /"ok" is an integer, but its field is a boolean; "x" is a boolean.*"list" is/],
    [`'[ECID -> x]' as identityMap`, /"identityMap" is a string, but its field is a map/],
    [`'1' as "address.zip"`, /address.city" is required/],
    [`{'zip': '1'} as address`, /address.city" is required/],
    [`{'city': null::VARCHAR, 'zip': '1'} as address`, /"address.city" holds a blank, but the schema requires/],
    [`1.5 as n`, /^Cannot save to \S+ "n" holds "1.5", but the schema wants an integer/],
    [`300 as n`, /"n" holds "300".*8 bits/],
    [`'many' as x`, /"x" holds "many", but the schema wants a number/],
    [`-1 as x`, /at least 0/],
    [`2 as x`, /at most 1/],
    [`'a' as code`, /at least 2 characters/],
    [`'abcd' as code`, /at most 3 characters/],
    [`'tin' as tier`, /one of "gold", "it's"/],
    [`'soon' as timestamp, 1 as n`, /"timestamp" holds "soon"/],
  ])('refuses %s before any upload', async (selection, message) => {
    await expect(save(lake.addDataset({ fields }), `select ${selection}`)).rejects.toThrow(message);
    expect(count(/import/)).toBe(0);
  });

  test('has the columns that it lacks left out on request, but never all that the run made', async () => {
    const id = lake.addDataset({ fields });
    const input = `select 1 as n, 2 as other, {'city': 'a', 'street': 'b'} as address`;
    expect(await save(`${id}?unknown=drop`, `select *, 1 as x from (${input})`, input)).toEqual([
      expect.stringContaining('"other", "address.street"'),
    ]);
    expect(await records(id)).toEqual([{ _acme: { n: 1, address: { city: 'a' }, x: 1 } }]);
    await expect(save(`${id}?unknown=drop`, `select *, 1 as prediction from (${input})`, input)).rejects.toThrow(
      /no field for "prediction".*another dataset/,
    );
    await expect(save(`${id}?unknown=keep`, input)).rejects.toThrow('must read aep://');
  });

  test("tells a standard field from the tenant's of that name by its shape", async () => {
    const standard = { channel: object({ mode: 'string' }), device: object({ model: 'string' }) };
    const id = lake.addDataset({ standard, fields: { channel: 'string', device: object({ own: 'int' }) } });
    await save(id, `select {'mode': 'a'} as channel, {'model': 'b'} as device`);
    expect(await records(id)).toEqual([{ channel: { mode: 'a' }, device: { model: 'b' } }]);
  });

  test('names the tenant', async () => {
    await expect(save(lake.addDataset({ fields, tenant: '_other' }), 'select 1 as n')).rejects.toThrow(
      'tenantId=_other',
    );
  });

  test('of another class than events gets no time and type', async () => {
    const id = lake.addDataset({ schema: object({ _id: 'string', _acme: object({ n: 'int' }) }) });
    await save(id, 'select 1 as n');
    expect(await lake.records(`from ${lake.scan(id)}`)).toEqual([{ _id: expect.any(String), _acme: { n: 1 } }]);
  });

  test('may be hidden from the credential, which only warns', async () => {
    fault(/schemaregistry/, () => ({ status: 403, json: {} }));
    expect(await save(lake.addDataset({ fields }), 'select 1 as n')).toEqual([expect.stringContaining('view schemas')]);
  });

  describe('is checked ahead of scoring', () => {
    let scored = 0;
    const ahead = (prediction: string, recipe = {}, input = 'select 1 as n') => {
      const config = new ConfigProperties({ scoringResultsDataSetId: `aep://${lake.addDataset({ fields })}` }, 'score');
      const score = async (rows) => ((scored += await rows.count()), rows.select('*', prediction));
      return checkResults({ recipe, config }, connect, session.sql(input), score);
    };

    test("by the columns, and by a few of the model's values", async () => {
      await expect(ahead('1 as prediction')).rejects.toThrow('no field for "prediction"');
      expect(scored).toBe(0);
      await expect(ahead(`'yes' as x`)).rejects.toThrow('"x" holds "yes"');
      // A filter may yet take that row away.
      await expect(ahead('1 as x', {}, 'select 300 as n')).resolves.toBeUndefined();
    });

    test('for the columns that the saver picks, where those are known', async () => {
      await expect(ahead('1 as p', { saver: new PlatformSaver({ columns: ['p as x'] }) })).resolves.toBeUndefined();
      await expect(ahead('1 as p', { saver: new PlatformSaver({ columns: ['p as ok'] }) })).rejects.toThrow('"ok" is');
      await expect(ahead('1 as p', { saver: { save() {} } })).resolves.toBeUndefined();
    });
  });
});
