// What replacing a table's rows means for its owner and its readers.
import pg from 'pg';
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Home } from '../../../src/base/home.js';
import { connect } from '../../../src/connectors/connect.js';
import { OutputLog } from '../../../src/outputs/output-log.js';
import { watch } from '../../../src/outputs/reads.js';
import { openStore } from '../../../src/store/open-store.js';
import { prepareSave } from '../../support/faulty-write.js';
import { PASSWORD, noPostgres, startPostgres } from '../../support/postgres.js';
import { until } from '../../support/project.js';
import { useReading } from '../../support/reading.js';

const { session, file } = useReading();
const server = noPostgres ? undefined : await startPostgres();
await server?.query(`create role app login password '${PASSWORD}'; create role reports`);
afterAll(() => server?.stop());
beforeEach(({ skip }) => {
  skip(Boolean(noPostgres), noPostgres);
  vi.stubEnv('PGPASSWORD', PASSWORD);
});

const write = (parameters: string, query: string, options = {}) =>
  connect(server.address(parameters)).write(session.database, query, options);
const values = async (table: string) => (await server.query(`select n from ${table} order by n`)).map(({ n }) => +n);
const store = openStore(new Home(file('home')));
const save = async (out: string, first: number, more = {}) =>
  (await prepareSave(store, session.database, { out, firsts: [first], ...more }))();

async function openTransaction(start: string) {
  const client = new pg.Client(server.address('', PASSWORD));
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(start);
  return client;
}

describe('a first write', () => {
  test('empties a table of the user only with mode=replace, and later ones need none', async () => {
    await server.query('create table precious (n int); insert into precious values (1)');
    const refusal = /holds rows that Braise did not write.*mode=replace/;
    await expect(connect(server.address('table=precious')).checkWritable()).rejects.toThrow(refusal);
    await expect(write('table=precious', 'select 2 as n')).rejects.toThrow(refusal);
    await write('table=precious&mode=append', 'select 2 as n');
    await expect(write('table=precious', 'select 3 as n')).rejects.toThrow(refusal);
    expect(await values('precious')).toEqual([1, 2]);
    await write('table=precious&mode=replace', 'select 3 as n');
    await write('table=precious', 'select 4 as n');
    expect(await values('precious')).toEqual([4]);
  });

  test('by a user who may neither read nor comment is remembered by the store, for that very table', async () => {
    const create = 'create table granted (n int); grant insert, delete on granted to app';
    const out = server.address('table=granted').replace('ann', 'app');
    await server.query(create);
    await save(out, 1);
    await save(out, 4, { job: 1 });
    expect(await values('granted')).toEqual([4, 5, 6]);
    await server.query(`drop table granted; ${create}; insert into granted values (0)`);
    await expect(save(out, 7, { job: 2 })).rejects.toThrow('did not write');
    expect(await values('granted')).toEqual([0]);
  });

  test('is none if a store of format 2 has a note of an earlier one', async () => {
    await server.query("create table nightly (n int); insert into nightly values (0); comment on table nightly is 'x'");
    const out = server.address('table=nightly');
    const then = new Date(0).toISOString();
    await new OutputLog(store, out).add({ workflowId: 'old', startedAt: then, now: then, rows: 1 });
    for (const job of [1, 2]) await save(out, job, { job });
    expect(await values('nightly')).toEqual([2, 3, 4]);
    expect(await server.query("select obj_description('nightly'::regclass) as text")).toEqual([{ text: 'x' }]);
  });
});

describe("Braise's own table", () => {
  const columnsOf = async (table: string) =>
    (
      await server.query(`select attname || ' ' || format_type(atttypid, atttypmod) as text from pg_attribute
        where attrelid = '${table}'::regclass and attnum > 0 and not attisdropped order by attnum`)
    ).map(({ text }) => text);

  test('keeps its grants, its indexes and the columns of the user when its own change', async () => {
    await write('table=sc', 'select 1 as n, 2 as months, 3 as gone');
    await server.query(`grant select on sc to reports; create unique index on sc (n); create index on sc (months);
      alter table sc add saved_at date default '2024-01-01', add note text`);
    await write('table=sc', 'select 2.5::DOUBLE as months, 1 as n, true as added');
    expect(await columnsOf('sc')).toEqual([
      'n integer',
      'months double precision',
      'saved_at date',
      'note text',
      'added boolean',
    ]);
    const kept = `select has_table_privilege('reports', 'sc', 'select') as may, count(*)::int as indexes from pg_indexes where tablename = 'sc'`;
    expect(await server.query(kept)).toEqual([{ may: true, indexes: 2 }]);
    expect(await server.query('select months, saved_at::text from sc')).toEqual([
      { months: 2.5, saved_at: '01/01/2024' },
    ]);
  });

  test.each([
    ['1.5::DOUBLE', '2::BIGINT', 'double precision'],
    ['1::BIGINT', '2::INTEGER', 'bigint'],
    ['1::INTEGER', '2::BIGINT', 'integer'],
    ['1.5::DOUBLE', 'null::VARCHAR', 'double precision'],
    ["TIMESTAMP '2024-01-01 10:00'", "DATE '2024-01-02'", 'timestamp without time zone'],
    ['1::INTEGER', '3000000000', 'bigint'],
    ['1.5::DOUBLE', '9007199254740993', 'bigint'],
    ['1.25', '1 / 3', 'double precision'],
    ['1', "'007'", 'text'],
    ["'a'", '1', 'integer'],
  ])('has, after %s and then %s, a column of %s', async (first, second, type) => {
    await server.query('drop table if exists widened');
    for (const value of [first, second]) await write('table=widened', `select ${value} as v`);
    expect(await columnsOf('widened')).toEqual([`v ${type}`]);
  });

  test('takes a new column beside a view, and names the view that keeps a type from changing, ahead of the write', async () => {
    await write('table=viewed', 'select 1 as n');
    await server.query('create view report as select * from viewed');
    await write('table=viewed', 'select 2 as n, 0.5::DOUBLE as probability_new');
    const query = async () => 'select 2.5::DOUBLE as n';
    const preview = { rows: query, input: query, loaded: query };
    await expect(connect(server.address('table=viewed')).checkResults(session.database, preview)).rejects.toThrow(
      /"n" .* is integer, and must become double precision.*the view report\./,
    );
    expect(await values('report')).toEqual([2]);
  });
});

describe.each([
  ['the same columns', 'select 2 as n', false],
  ['a new column', 'select 2 as n, 1 as more', true],
  ['a wider column', 'select 2.5::DOUBLE as n', true],
])('while a table gets %s', (_, query, mustWait) => {
  beforeEach(async () => {
    await server?.query('drop table if exists busy');
    if (server) await write('table=busy', 'select 1 as n');
  });

  test('a transaction that began earlier does not see it empty', async () => {
    const reader = await openTransaction('begin isolation level repeatable read; select 1');
    await write('table=busy', query);
    expect((await reader.query('select n from busy')).rows).toHaveLength(1);
  });

  test('a long reader holds up no other reader', async () => {
    const reader = await openTransaction('begin; select from busy');
    const warnings = [];
    const saving = write('table=busy', query, { warn: (text) => warnings.push(text) });
    if (mustWait) {
      await until(async () => (await server.query('select from pg_locks where not granted')).length > 0, 'the lock');
      expect(await values('busy')).toEqual([1]);
      await until(() => warnings.length > 0, 'the warning');
      await reader.query('commit');
    }
    await saving;
    expect((await values('busy'))[0]).toBeGreaterThan(1);
    expect(warnings).toEqual(mustWait ? [expect.stringContaining(`(process ${reader.processID})`)] : []);
  });
});

test.each(['', 'on delete cascade', 'on delete set null'])(
  'a foreign key "%s" stops a write only if a row refers to the table',
  async (action) => {
    await server.query(`drop table if exists child, parent; create table parent (n int primary key);
      create table child (n int references parent ${action}); insert into child values (null)`);
    await write('table=parent', 'select 1 as n');
    await server.query('update child set n = 1');
    await expect(connect(server.address('table=parent')).checkWritable()).rejects.toThrow('Rows of child refer');
    await expect(write('table=parent', 'select 1 as n')).rejects.toThrow('Rows of child refer');
    expect(await values('child')).toEqual([1]);
  },
);

test.each([
  ['update live set n = 9 where n = 1', [2, 3, 9]],
  ['delete from live where n = 1', [2, 3]],
  ['delete from live where n = 1; insert into live values (0)', [0, 2, 3]],
])('a save in place does not undo "%s", even if that is committed while it waits', async (change, rows) => {
  await server.query('drop table if exists live');
  const out = server.address('table=live');
  await save(out, 1);
  const query = connect(server.address('query=select * from live'));
  const reads = [{ ...(await watch(query, { output: () => connect(out), mayWriteAnywhere: false })), use: 'rows' }];
  const other = await openTransaction(`begin; ${change}`);
  const saving = save(out, 4, { reads, job: 1 }).catch((error) => error.message);
  await until(async () => (await server.query('select from pg_locks where not granted')).length > 0, 'the lock');
  await other.query('commit');
  expect(await saving).toMatch('has changed since it was read');
  expect(await values('live')).toEqual(rows);
});
