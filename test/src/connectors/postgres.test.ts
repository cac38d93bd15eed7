import { chmodSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { piecesOf } from '../../../src/connectors/postgres/pieces.js';
import { scanLayout } from '../../../src/data/layout.js';
import { PASSWORD, noPostgres, startPostgres } from '../../support/postgres.js';
import { newProject, withSales } from '../../support/projects.js';
import { useReading } from '../../support/reading.js';

const { session, file, read } = useReading();
const { database } = session;
const server = noPostgres ? undefined : await startPostgres();
afterAll(() => server?.stop());
beforeEach(({ skip }) => {
  skip(Boolean(noPostgres), noPostgres);
  vi.stubEnv('PGPASSWORD', PASSWORD);
});

const write = (parameters: string, query: string, options = {}) =>
  connect(server.address(parameters)).write(database, query, options);
const column = async (query: string) => (await server.query(query)).map((row) => Object.values(row)[0]);
const asText = (query: string) => database.textRows(`select columns(*)::VARCHAR from (${query})`);

test('types and values survive the round trip', async () => {
  const values = String.raw`true a, 1::SMALLINT b, 2::INTEGER c, 9007199254740993 d, 0.1::FLOAT e, 0.1::DOUBLE + 0.2 f, '-inf'::DOUBLE g,
    12345678901234567890.123::DECIMAL(30,3) h, '' i, e'a,"b"\r\n\\.\n é' "J ""j"".", DATE '2024-02-01' k, TIME '01:02:03.456' l,
    TIMESTAMP '2024-02-01 01:02:03.456789' m, TIMESTAMPTZ '2024-02-01 01:02:03+02' n, uuid '00000000-0000-0000-0000-000000000001' o,
    '\x00\xFF'::BLOB p, [0.1, null, 'nan'::DOUBLE] q, ['a"\,{', 'NULL', null] r, []::BIGINT[] s, INTERVAL '14 months 3 days 1 hour' t,
    '{"a": 1}'::JSON u, '00123' v, DATE '0044-03-15 (BC)' w,
    TIMESTAMPTZ '0044-03-15 (BC) 12:00:00+00' x, [DATE '0044-03-15 (BC)', DATE 'infinity'] y`;
  const query = `select ${values} union all by name select null::BOOLEAN a`;
  expect(await write('table=kinds', query)).toBe(2);
  const { layout } = await connect(server.address('table=kinds')).read(database, {});
  expect(await database.describe(scanLayout(layout))).toEqual(await database.describe(query));
  expect(await asText(scanLayout(layout))).toEqual(await asText(query));
});

test('a query is read, with exact numerics, and cannot write', async () => {
  const query = (text: string) => read(server.address(`query=${encodeURIComponent(text)}`));
  const { data } = await query("select 9007199254740993.25::numeric as n, 'x'::varchar(3) as t, 1 + 1 as two; ");
  expect(await data.select('n::VARCHAR as n', 't', 'two').collect()).toEqual([
    { n: '9007199254740993.25', t: 'x', two: 2 },
  ]);
  await server.query('create sequence counter');
  await expect(query("select nextval('counter')")).rejects.toThrow('read-only');
  await expect(read(server.address('table=absent'))).rejects.toMatchObject({
    name: 'BraiseError',
    message: expect.stringContaining('does not exist'),
  });
});

const INTERVALS = [
  '-1 days +02:00:00',
  '1 day -02:00:00',
  '-1 years -2 mons +3 days -04:05:06.000007',
  '1 mon -1 days',
  '-00:00:00.000001',
  '1200:00:00',
  '-87660000:00:00.123456',
  '178000000 years',
  '00:00:00',
];

test.each(['postgres', 'postgres_verbose', 'sql_standard', 'iso_8601'])(
  'intervals cross both ways exactly, where the IntervalStyle is %s',
  async (style) => {
    const options = `options=${encodeURIComponent(`-cintervalstyle=${style}`)}`;
    const list = `array['${INTERVALS.join("', '")}']::interval[]`;
    const query = encodeURIComponent(`select unnest(${list}) as one, ${list} as many`);
    const { layout } = await connect(server.address(`query=${query}&${options}`)).read(database, {});
    await write(`table=spans&${options}`, scanLayout(layout));
    expect(await column('select one::text from spans')).toEqual(INTERVALS);
    expect((await column('select many::text[] from spans'))[0]).toEqual(INTERVALS);
  },
);

const readValue = async (value: string, warn?: (message: string) => void) => {
  const address = server.address(`query=${encodeURIComponent(`select 1 as n, ${value} as odd`)}`);
  const { layout } = await connect(address).read(database, { warn });
  return [layout.columns[1].type, (await asText(scanLayout(layout)))[0][1]];
};

test.each([
  ["'1 day 02:03:04'::interval day to second", 'INTERVAL', '1 day 02:03:04'],
  ["'02:03:04.5678'::interval hour to second(2)", 'INTERVAL', '02:03:04.57'],
  ["'14 months'::interval year to month", 'INTERVAL', '1 year 2 months'],
  ["'{3 days}'::interval day[]", 'INTERVAL[]', '[3 days]'],
  ["'{123456789012345678.123456789,NULL}'::numeric[]", 'DECIMAL(38,9)[]', '[123456789012345678.123456789, NULL]'],
  ["'{1.5}'::numeric(50,1)[]", 'DECIMAL(18,1)[]', '[1.5]'],
  ["'{1.5,NaN}'::numeric[]", 'DOUBLE[]', '[1.5, nan]'],
  ["'01:02:03+05:30'::timetz", 'TIME WITH TIME ZONE', '01:02:03+05:30'],
  ["'{01:02:03-08}'::timetz[]", 'TIME WITH TIME ZONE[]', "['01:02:03-08']"],
  ['(-1234.56)::money', 'DECIMAL(18,2)', '-1234.56'],
  ['array[1234.5::money]', 'DECIMAL(18,2)[]', '[1234.50]'],
])('%s is read as %s', async (value, type, text) => {
  const warn = vi.fn();
  expect(await readValue(value, warn)).toEqual([type, text]);
  expect(warn).not.toHaveBeenCalled();
});

test.each([`1.${'1'.repeat(40)}`, "'{NaN,1234567890.123456789}'::numeric[]"])(
  'rounding %s is warned of',
  async (value) => {
    const warn = vi.fn();
    await readValue(value, warn);
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/"odd".*rounded.*cast it to text/));
  },
);

test.each([
  ["'{{1,2},{3,4}}'::int[]", 'more than one dimension'],
  ["'{{a},{b}}'::text[]", 'more than one dimension'],
  ["'{NaN}'::numeric(5,2)[]", 'NaN'],
  ["'2000000000 hours'::interval", '2000000000:00:00'],
])('%s is refused by the name of its column', async (value, cause) => {
  await expect(readValue(value)).rejects.toThrow(new RegExp(`column "odd".*${cause}.*Cast that column`));
});

test('a number is written into a column of money', async () => {
  await server.query('create table prices (price money)');
  await write('table=prices', 'select -1234.56 as price');
  expect(await column('select price::numeric from prices')).toEqual(['-1234.56']);
});

test('a server without TLS is refused where the address asks for it', async () => {
  await expect(read(server.address('query=select 1&sslmode=require'))).rejects.toThrow(/offers no TLS.*sslmode=prefer/);
});

test('one column of awkward text, under an awkward name, loses no row', async () => {
  const table = `table=${encodeURIComponent('x"; drop table y; --')}`;
  await write(table, String.raw`from (values ('\.'), (null), (''), ('last'), (null))`);
  expect((await read(server.address(table))).first).toEqual(['\\.', null, '', 'last', null]);
});

test('a table of many pieces arrives whole and in order, and a fault in a late one is named', async () => {
  await server.query(
    `create table long as select i, repeat('x', 500) || e'"\\n' || repeat('y', 500) as t from generate_series(1, 20000) i`,
  );
  const { layout } = await connect(server.address('table=long')).read(database, {});
  expect(layout.groups[0].length).toBeGreaterThan(2);
  const whole = `select count(*), count(distinct t), max(strlen(t)), bool_and(i = place) from (select *, row_number() over () as place from (${scanLayout(layout)}))`;
  expect(await asText(whole)).toEqual([['20000', '1', '1002', 'true']]);
  const late = (value: string) =>
    read(server.address(`query=${encodeURIComponent(`select t, ${value} as odd from long`)}`));
  await expect(late('1 / (i - 15000)')).rejects.toThrow('division by zero');
  await expect(late(`case when i = 9000 then 'NaN' else '1' end::numeric(5,2)`)).rejects.toThrow(
    /"odd".*Cast that column/,
  );
});

test('pieces end with a row, at the same places however the bytes arrive', async () => {
  const rows = ['"a\n""\n",1\n', 'b,"2222\n"\n', 'cccccccc,3\n'];
  const bytes = Buffer.from(rows.join(''));
  for (let size = 1; size <= bytes.length; size++) {
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
      bytes.subarray(i * size, (i + 1) * size),
    );
    const pieces = [];
    for await (const piece of piecesOf(Readable.from(chunks), 2)) pieces.push(piece.join(''));
    expect(pieces).toEqual([...rows, '']);
  }
});

test('an append happens once for each key, even when its retries race', async () => {
  const append = (idempotencyKey: string) => write('table=log&mode=append', 'select 1 as n', { idempotencyKey });
  expect(await Promise.all([append('a'), append('a'), append('a')])).toEqual([1, 1, 1]);
  await append('b');
  expect(await column('select n from log')).toEqual([1, 1]);
});

test('a write that is not confirmed, or fails midway, changes nothing and can be retried', async () => {
  await server.query(
    'create table kept (n int check (n < 5), note text); create view seen as select n from kept; insert into kept values (1)',
  );
  const confirm = () => Promise.reject(new Error('superseded'));
  await expect(write('table=kept&mode=replace', 'select 2 as n', { confirm })).rejects.toThrow('superseded');
  await expect(write('table=kept&mode=append', 'select 2 as n', { confirm, idempotencyKey: 'c' })).rejects.toThrow(
    'superseded',
  );
  await expect(write('table=kept&mode=replace', 'select range as n from range(9)')).rejects.toThrow('check constraint');
  await expect(write('table=kept&mode=replace', 'select 2 as other')).rejects.toThrow('lacks "other"');
  expect(await column('select n from seen')).toEqual([1]);
  await write('table=kept&mode=append', 'select 2 as n', { idempotencyKey: 'c' });
  expect(await column('select n from seen')).toEqual([1, 2]);
  await write('table=public.kept&mode=replace', 'select 3 as N');
  expect(await column('select n from seen')).toEqual([3]);
});

test('a table that Braise made takes a new shape', async () => {
  await write('table=ours', 'select 1 as n');
  await write('table=ours', "select 'a' as t");
  expect(await server.query('select * from ours')).toEqual([{ t: 'a' }]);
});

test('an output that cannot be written is found before the work', async () => {
  await connect(server.address('table=fresh')).checkWritable();
  await expect(connect(server.address('table=nowhere.t')).checkWritable()).rejects.toThrow('no such schema');
  await expect(connect(server.address('query=select 1')).checkWritable()).rejects.toThrow('table=NAME');
});

test('the password may come from a password file, and a wrong one is not repeated', async () => {
  vi.stubEnv('PGPASSWORD', undefined);
  vi.stubEnv('PGPASSFILE', file('pgpass', `127.0.0.1:${server.port}:*:ann:${PASSWORD}\n`));
  chmodSync(file('pgpass'), 0o600);
  expect((await read(server.address('query=select 1'))).first).toEqual([1]);
  const { message } = await read(server.address('table=t', 'wrong-word')).catch((error) => error);
  expect(message).toContain('PGPASSWORD');
  expect(message).not.toContain('wrong-word');
});

test('a password in an address reaches neither history, store nor output, and a retried save appends once', async () => {
  vi.stubEnv('PGPASSWORD', undefined);
  const saver = `saver: { async save(config, rows) {
    await rows.write(config.require('scoringResultsDataSetId'));
    console.log('saved to', config.require('scoringResultsDataSetId'));
    note('saves', 'once');
    if (times('saves') === 1) throw new Error('lost after the commit');
  } }`;
  const project = withSales(newProject(), saver);
  const [data, out] = ['table=sales', 'table=scored&mode=append'].map((table) => server.address(table, PASSWORD));
  await session.read(project.path('sales.csv')).write(data);
  const runs = [
    await project.run('train', 'recipe.ts', '--data', data, '--json'),
    await project.run('score', 'sales', '--data', data, '--out', out, '--json'),
  ];
  expect(
    runs.map(({ code }) => code),
    runs[0].stderr + runs[1].stderr,
  ).toEqual([0, 0]);
  expect(project.lines('saves')).toHaveLength(2);
  expect(await column('select count(*)::int from scored where prediction is not null')).toEqual([400]);

  const kept = readdirSync(project.home, { recursive: true })
    .map((name) => join(project.home, name))
    .filter((path) => statSync(path).isFile());
  const holding = (text: string) => kept.filter((path) => readFileSync(path).includes(text));
  expect(holding(runs[1].json.workflowId).some((path) => path.includes('/server/'))).toBe(true);
  expect(holding(PASSWORD)).toEqual([]);
  expect(JSON.stringify(runs)).not.toContain(PASSWORD);
});

test('text that the model learned as booleans has an error ready, with a remedy', async () => {
  await server.query(`create table members as select 'yes'::text as member, 'x'::text as note`);
  const expected = [
    { name: 'member', type: 'BOOLEAN' },
    { name: 'note', type: 'VARCHAR' },
  ];
  const { layout } = await connect(server.address('table=members')).read(database, { expected });
  expect(layout.columns.map(({ stray }) => stray)).toEqual([
    expect.stringMatching(/"member" is text .* query=/),
    undefined,
  ]);
});
