import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { PASSWORD, noPostgres, startPostgres } from '../../support/postgres.js';
import { newProject } from '../../support/projects.js';
import { useReading } from '../../support/reading.js';

const { session, file, read } = useReading();
const server = noPostgres ? undefined : await startPostgres({ tls: { only: 'guarded', never: 'plain' } });
afterAll(() => server?.stop());
beforeAll(async () => {
  for (const role of ['guarded', 'plain', 'app'])
    await server?.query(`create role ${role} login password '${PASSWORD}'`);
});
beforeEach(({ skip }) => {
  skip(Boolean(noPostgres), noPostgres);
  vi.stubEnv('PGPASSWORD', PASSWORD);
  vi.stubEnv('HOME', file(''));
  for (const name of ['PGSSLMODE', 'PGSSLROOTCERT']) vi.stubEnv(name, undefined);
});
const addressOf = (user: string, parameters: string) => server.address(parameters).replace('ann', user);

describe('sslmode', () => {
  /** Whether the connection is encrypted. The certificate is not for the host `localhost`. */
  async function isEncrypted(user: string, parameters: string, host = '127.0.0.1') {
    const query = encodeURIComponent('select ssl from pg_stat_ssl where pid = pg_backend_pid()');
    const given = parameters.replace('OURS', server.certificate).replace('OTHER', file('other.crt'));
    return (await read(addressOf(user, `query=${query}&${given}`).replace('127.0.0.1', host))).first[0];
  }
  beforeAll(() => {
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout other.key -out other.crt';
    if (server) execFileSync('openssl', `${request} -subj /CN=other`.split(' '), { cwd: file(''), stdio: 'pipe' });
  });

  test.each([
    ['guarded', '', true],
    ['guarded', 'sslmode=allow', true],
    ['guarded', 'sslmode=prefer', true],
    ['guarded', 'sslmode=require', true],
    ['guarded', 'sslmode=require&uselibpqcompat=true', true],
    ['guarded', 'sslmode=no-verify', true],
    ['guarded', 'sslmode=verify-ca&sslrootcert=OURS', true, 'localhost'],
    ['guarded', 'sslmode=verify-full&sslrootcert=OURS', true],
    ['guarded', 'sslmode=require&channel_binding=require&sslrootcert=OURS', true],
    ['guarded', 'sslmode=require&channel_binding=prefer', true],
    ['plain', '', false],
    ['app', '', true],
    ['app', 'sslmode=allow', false],
    ['app', 'sslmode=disable', false],
    ['app', 'ssl=0', false],
  ])('%s connects with "%s"', async (user, parameters, encrypted, host = undefined) => {
    expect(await isEncrypted(user, parameters, host)).toBe(encrypted);
  });

  const UNPROVED = /did not prove who it is.*sslrootcert=/;
  test.each([
    ['app', 'sslmode=verify-full', UNPROVED],
    ['app', 'sslmode=verify-ca', UNPROVED],
    ['app', 'ssl=true', UNPROVED],
    ['app', 'sslmode=require&channel_binding=require', UNPROVED],
    ['app', 'channel_binding=require', UNPROVED],
    ['app', 'require_auth=scram-sha-256', /cannot enforce require_auth.*verify-full/],
    ['app', 'sslrootcert=OTHER', UNPROVED],
    ['app', 'sslmode=require&sslrootcert=OTHER', UNPROVED],
    ['app', 'sslmode=require&sslrootcert=system', UNPROVED],
    ['app', 'sslmode=verify-full&sslrootcert=OURS', UNPROVED, 'localhost'],
    ['app', 'sslmode=verify-ca&sslrootcert=absent.crt', /Cannot read absent.crt, the sslrootcert/],
    ['app', 'sslmode=required', /"required" is unknown.*verify-full/],
    ['guarded', 'sslmode=disable', /no encryption.*sslmode/],
    ['plain', 'sslmode=require', /SSL encryption.*sslmode/],
  ])('%s is refused with "%s"', async (user, parameters, message, host = undefined) => {
    await expect(isEncrypted(user, parameters, host)).rejects.toMatchObject({
      name: 'BraiseError',
      message: expect.stringMatching(message),
    });
  });

  test("libpq's variables count, and the address wins", async () => {
    vi.stubEnv('PGSSLMODE', 'verify-full');
    await expect(isEncrypted('app', '')).rejects.toThrow(UNPROVED);
    expect(await isEncrypted('app', 'sslmode=disable')).toBe(false);
    vi.stubEnv('PGSSLROOTCERT', server.certificate);
    expect(await isEncrypted('app', '')).toBe(true);
  });
});

describe('rights', () => {
  const write = (user: string, parameters: string, idempotencyKey?: string, query = 'select 2 as n') =>
    connect(addressOf(user, parameters)).write(session.database, query, { idempotencyKey });
  const values = async (table: string) => (await server.query(`select n from ${table}`)).map(({ n }) => n);
  const tableIn = (schema: string, grants: string) =>
    server.query(`create schema ${schema}; grant usage on schema ${schema} to app;
      create table ${schema}.t (n int); insert into ${schema}.t values (1); ${grants}`);

  test.each([
    ['a', 'grant select on a.t to app', 'table=a.t&mode=replace', 'GRANT INSERT, DELETE ON', [2]],
    ['b', 'grant insert, truncate on b.t to app', 'table=b.t&mode=replace', 'GRANT DELETE ON', [2]],
    ['c', '', 'table=c.fresh', 'GRANT CREATE ON SCHEMA c', [2]],
    [
      'd',
      'grant all on d.t to app; revoke usage on schema d from app',
      'table=d.t&mode=replace',
      'GRANT USAGE ON SCHEMA d',
      [2],
    ],
    ['e', 'grant insert on e.t to app', 'table=e.t&mode=append', 'CREATE TABLE', [1, 2]],
    [
      'f',
      'grant insert on f.t to app; create table f.braise_appends (key text primary key, target text)',
      'table=f.t&mode=append',
      'GRANT INSERT ON "f".braise_appends',
      [1, 2],
    ],
  ])(
    'the early check names what is lacking, and its SQL is enough: %s',
    async (schema, grants, target, right, rows) => {
      await tableIn(schema, grants);
      const connector = connect(addressOf('app', target));
      const { message } = await connector.checkWritable().catch((error) => error);
      expect(message).toContain(`run: ${right}`);
      await server.query(/run: (.*?)(; or: .*)?\.$/.exec(message)[1]);
      await connector.checkWritable();
      for (let attempt = 0; attempt < 2; attempt++) await write('app', target, 'key');
      expect(await values(/table=([\w.]+)/.exec(target)[1])).toEqual(rows);
    },
  );

  test("another user's table of Braise's keeps its shape", async () => {
    await tableIn('g', 'grant create on schema g to app');
    await write('ann', 'table=g.ours', undefined, 'select 1 as n, 1 as more');
    await server.query('grant insert, delete on g.ours to app');
    await write('app', 'table=g.ours');
    expect(await server.query('select * from g.ours')).toEqual([{ n: 2, more: null }]);
  });

  test("a user appends once beside another's notes, even if those are opened to them meanwhile", async () => {
    await tableIn('h', 'grant create on schema h to app');
    await write('ann', 'table=h.t&mode=append', 'first');
    await write('app', 'table=h.mine&mode=append', 'second');
    await server.query('grant insert on h.braise_appends to app');
    await write('app', 'table=h.mine&mode=append', 'second');
    expect(await values('h.mine')).toEqual([2]);
  });

  test('an export appends with INSERT alone', async () => {
    await tableIn('i', 'grant insert on i.t to app');
    const project = newProject();
    project.write('in.csv', 'n\n2\n');
    await project.ok('datasets', 'export', 'in.csv', '--out', addressOf('app', 'table=i.t&mode=append'));
    expect(await values('i.t')).toEqual([1, 2]);
  });

  test('row-level security is found early, and a refused read names the right', async () => {
    await tableIn('j', 'grant insert, delete on j.t to app; alter table j.t enable row level security');
    await expect(connect(addressOf('app', 'table=j.t')).checkWritable()).rejects.toThrow('row-level security');
    await expect(read(addressOf('app', 'table=j.t'))).rejects.toThrow(/denied for table t.*SELECT/);
  });
});
