// What keeps a write to Postgres from losing rows, columns or digits unnoticed.
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { Output } from '../../../src/outputs/output.js';
import { watch } from '../../../src/outputs/reads.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { PASSWORD, noPostgres, startPostgres } from '../../support/postgres.js';
import { useReading } from '../../support/reading.js';
import { gen, worldProject } from '../../support/world.js';

const { session, file } = useReading();
const server = noPostgres ? undefined : await startPostgres();
afterAll(() => server?.stop());
beforeEach(({ skip }) => {
  skip(Boolean(noPostgres), noPostgres);
  vi.stubEnv('PGPASSWORD', PASSWORD);
});
const at = (parameters: string, user = 'ann') => server.address(parameters).replace('ann', user);

const jobOf = (reads = [], name = 'm') => {
  const now = new Date().toISOString();
  return { note: async () => ({ workflowId: now, name, startedAt: now, now }), reads: async () => reads };
};

describe('saving over the input', () => {
  beforeAll(() =>
    server?.query(`create table t as select i as id, i * 2 as n from generate_series(1, 10) i;
      create view few as select * from t where id < 3; create view fewer as select * from few;
      create schema other; create table other.t as table t;
      create table days (id int, n int) partition by range (id);
      create table early partition of days for values from (1) to (5);
      create table late partition of days for values from (5) to (99); insert into days table t;
      create role writer login password '${PASSWORD}'; grant insert, delete on t to writer; grant select on few to writer`),
  );

  /** What saving two rows of these columns would lose. */
  async function lossOf(input: string, out: string, columns = ['id', 'n'], rows = 2) {
    const store = openStore(findHome(file('home')));
    const watched = await watch(connect(input), { output: () => connect(out), mayWriteAnywhere: false });
    const output = await Output.open(store, out, jobOf(watched ? [{ ...watched, use: 'rows' }] : []));
    try {
      return await output.refuseLoss(async () => ({ columns, rows }));
    } catch (error) {
      if (!/would lose[ .]/.test(error.message) || /GRANT/.test(error.message)) throw error;
      return /would lose (.*?)\./.exec(error.message)?.[1] ?? 'a lookup table';
    }
  }

  test.each([
    ['table=t', 'table=public.t', '8 rows'],
    ['table=t&mode=append', 'schema=public&table=t&mode=replace&sslmode=disable', '8 rows'],
    ['query=select * from t where id < 3 -- two', 'table=t', '8 rows'],
    ['table=fewer', 'table=t', '8 rows'],
    ['table=t&options=-csearch_path%3Dother', 'table=other.t', '8 rows'],
    ['table=early', 'table=days', '8 rows'],
    ['table=days', 'table=late', '4 rows'],
    ['table=early', 'table=late', undefined],
    ['table=t', 'table=other.t', undefined],
    ['table=t', 'table=t&mode=append', undefined],
    ['table=t', 'table=fresh', undefined],
    ['table=only_a_loader_knows', 'table=t', undefined],
  ])('from %s to %s loses %s', async (input, output, loss) => {
    expect(await lossOf(at(input), at(output))).toBe(loss);
  });

  test('another name for the host, or another user, is the same table', async () => {
    const alias = at('table=t').replace('postgres://', 'postgresql://').replace('127.0.0.1', 'localhost');
    expect(await lossOf(at('query=select id from t'), alias, ['id'])).toBe('the column "n" and 8 rows');
    expect(await lossOf(at('table=few', 'writer'), at('table=t'))).toBe('8 rows');
    await expect(lossOf(at('table=t'), at('table=t', 'writer'))).rejects.toThrow(/may not count.*SELECT/);
  });

  test('the last output may be joined to other rows and replaced, but not be its own only source', async () => {
    const save = async (table: string, name: string) => {
      const output = await Output.open(openStore(findHome(file('home'))), at(table), jobOf([], name));
      await output.write(session.database, 'select range as id from range(10)', {});
    };
    await save('table=scores', 'm');
    await save('table=stores', 'another job');
    const lookup = at('query=select id, n from t join stores using (id)');
    expect(await lossOf(lookup, at('table=stores'), ['id', 'n'], 50)).toBe('a lookup table');
    expect(await lossOf(at('query=select id, n from t join scores using (id)'), at('table=scores'))).toBeUndefined();
    expect(await lossOf(at('query=select * from scores where id < 2'), at('table=scores'))).toBe('8 rows');
    expect(await lossOf(at('query=select id, n from t join scores using (id)'), at('table=t'))).toBe('8 rows');
  });

  test('a copy of the database, whose tables have the same numbers, is another place', async () => {
    const within = (name: string) => at('table=t').replace('/postgres?', `/${name}?`);
    await server.query('create database one');
    await session.sql('select range as id from range(10)').write(within('one'));
    await server.query('create database two template one');
    expect(await lossOf(within('one'), within('two'))).toBeUndefined();
  });
});

describe('a narrower column', () => {
  beforeAll(() => server?.query('create domain whole as numeric(10,0)'));

  /** Why the write is refused, if it is. The table then keeps its row. */
  async function refusalOf(value: string, type: string, input?: string) {
    await server.query(
      `drop table if exists narrow; create table narrow (v ${type}); insert into narrow values (null)`,
    );
    const refusal = await connect(at('table=narrow&mode=replace'))
      .write(session.database, `select ${value} as "V" union all select null`, {
        input: input ? () => Promise.resolve(input) : undefined,
      })
      .then(
        () => undefined,
        (error) => error.message,
      );
    expect(await server.query('select from narrow')).toHaveLength(refusal ? 1 : 2);
    return refusal;
  }

  test.each([
    ['9007199254740993', 'float8', 'rounds values such as 9007199254740993', 'bigint'],
    ['16777217', 'real', 'rounds', 'integer'],
    ['132.31', 'numeric(10,0)', 'rounds values such as 132.31', 'numeric(5,2)'],
    ['1.5e-7', 'numeric(10,7)', 'rounds', 'double precision'],
    ['1250', 'numeric(5,-2)', 'rounds', 'integer'],
    ['1.005', 'money', 'rounds', 'numeric(4,3)'],
    ['1.5', 'whole', 'rounds', 'numeric(2,1)'],
    ['[1, 1.25]', 'numeric(5,1)[]', 'rounds values such as 1.25', 'numeric(12,2)[]'],
    ["'00123'", 'int', 'drops the leading zeros', 'text'],
    ["TIMESTAMPTZ '2024-02-01 01:02:03+02'", 'timestamp', 'drops the time zone', 'timestamp with time zone'],
    ["TIMESTAMPTZ '2024-02-01 01:02:03+02'", 'date', 'drops the time of', 'timestamp with time zone'],
    ["TIMESTAMP '2024-02-01 01:02:03'", 'time', 'drops the date', 'timestamp without time zone'],
    ["TIMESTAMP '2024-02-01 01:02:03.0004'", 'timestamp(3)', 'rounds', 'timestamp without time zone'],
    ["INTERVAL '1 day 2 hours'", 'interval day', 'cuts short', 'interval'],
    ["'+4930123'", 'bigint', 'drops the plus sign', 'text'],
    ['1.5', 'integer', 'cannot hold values such as 1.5', 'numeric(2,1)'],
    ['40000', 'smallint', 'cannot hold', 'integer'],
    ['1000', 'numeric(5,2)', 'cannot hold', 'integer'],
    ["'ab  '", 'varchar(2)', 'is too short for', 'text'],
    ["'ab'", '"char"', 'is too short for', 'text'],
  ])('%s in %s is refused', async (value, type, effect, wide) => {
    const refusal = await refusalOf(value, type);
    expect(refusal).toMatch(new RegExp(`^The column "v" .* which ${effect}`));
    expect(refusal).toContain(`ALTER TABLE "narrow" ALTER "v" TYPE ${wide} and`);
  });

  test.each([
    ['9007199254740992', 'float8'],
    ['9007199254740993', 'numeric'],
    ['132.31', 'real'],
    ['132.310', 'numeric(10,2)'],
    ['132::DOUBLE', 'numeric(10,0)'],
    ['0.000', 'numeric(10,0)'],
    ['1.5e-7', 'numeric(10,8)'],
    ["'nan'::DOUBLE", 'real'],
    ['1200', 'numeric(5,-2)'],
    ["'0.5'", 'float8'],
    ['32767', 'smallint'],
    ["'ab'", 'varchar(2)'],
    ["TIMESTAMP '2024-02-01'", 'date'],
    ["TIMESTAMP '2024-02-01 01:02:03.456'", 'timestamptz(3)'],
    ["TIMESTAMPTZ '2024-02-01 01:02:03+02'", 'text'],
  ])('%s fits in %s', async (value, type) => {
    expect(await refusalOf(value, type)).toBeUndefined();
  });

  test('only a fraction that the run worked out is rounded without a word', async () => {
    expect(await refusalOf('1 / 3', 'real', 'select 1 as id')).toBeUndefined();
    expect(await refusalOf('1 / 3', 'numeric(5,4)', 'select 0.3333 as v')).toBeUndefined();
    expect(await refusalOf('1 / 3', 'numeric(5,4)', 'select 1 / 3 as v')).toMatch('rounds');
    expect(await refusalOf('9007199254740993', 'float8', 'select 1 as id')).toMatch('rounds');
  });
});

test('a run keeps the rows of its input, and is refused before scoring where another table would round them', async () => {
  const project = worldProject();
  await project.train(gen(200, 0), { trees: 3 });
  await session.read(project.path('d.csv')).write(at('table=world'));
  const score = (data: string, out: string, where?: string) =>
    project.braise.run('score', { recipe: 'recipe.ts', data: at(data), out: at(out), where });
  const count = async () => (await server.query('select count(*)::int from world'))[0].count;

  expect((await score('table=world', 'table=public.world', 'id < 50')).error.message).toMatch(/lose 150 rows/);
  const part = 'query=select * from world where id < 50';
  expect((await score(part, 'table=world')).error.message).toMatch(/lose 150 rows/);
  const exported = await project.run(
    'datasets',
    'export',
    at('query=select id, a, b from world'),
    '--out',
    at('table=world'),
  );
  expect(exported.stderr).toContain('lose the column "y"');
  expect(await count()).toBe(200);

  await server.query('create table rounded (id int, a numeric(5,1), b numeric(6,3), y real, prediction numeric(6,2))');
  const rounded = await score('table=world', 'table=rounded');
  expect(rounded.error).toEqual({ stage: 'check', message: expect.stringMatching(/^The column "a" .* rounds/) });
  await server.query('alter table rounded alter a type float8');
  // The prediction is rounded, since the run worked it out. The next run knows the rows for Braise's.
  for (let run = 0; run < 2; run++) expect((await score('table=world', 'table=rounded')).output.rows).toBe(200);
  expect((await score('table=world', 'table=public.world')).status).toBe('completed');
  expect(await count()).toBe(200);
});
