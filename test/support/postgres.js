// A real Postgres on loopback, in a scratch folder. Plain JavaScript, so that bench/ can use it too.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { until } from './project.js';

export const PASSWORD = 'correct-horse-battery';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const DEBIAN = '/usr/lib/postgresql';
const debianFolders = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [];
export const postgresFolder = [...debianFolders, ...process.env.PATH.split(delimiter)].find((folder) =>
  existsSync(join(folder, 'initdb')),
);

/** Why tests that need Postgres are skipped, if they are. In CI they never are. */
export const noPostgres = !postgresFolder && !process.env.CI && 'Postgres is not installed (initdb was not found)';

/** With `tls`, it has a private certificate for 127.0.0.1, which the user `tls.only` must use and `tls.never` may not. */
export async function startPostgres({ tls } = {}) {
  if (!postgresFolder) throw new Error('Postgres is not installed: initdb was not found.');
  const folder = mkdtempSync(join(tmpdir(), 'braise-postgres-'));
  // Postgres refuses to run as root.
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const owner = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  writeFileSync(join(folder, 'password'), PASSWORD);
  chmodSync(join(folder, 'password'), 0o644);
  const options = { ...owner, cwd: folder };
  const setup = '-D data -U ann -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync';
  execFileSync(join(postgresFolder, 'initdb'), setup.split(' '), options);

  const port = await freePort();
  // A zone and a date style that Braise must not depend on.
  const settings = [
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'fsync=off',
    'timezone=Asia/Kolkata',
    'datestyle=SQL,DMY',
  ];
  if (tls) {
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout data/server.key -out data/server.crt -subj /CN=private -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', request.split(' '), { ...options, stdio: 'pipe' });
    const rules = [
      `hostnossl all ${tls.only} all reject`,
      `hostssl all ${tls.never} all reject`,
      'host all all all scram-sha-256',
    ];
    writeFileSync(join(folder, 'data/pg_hba.conf'), `${rules.join('\n')}\n`);
    settings.push('ssl=on');
  }
  const flags = ['-D', 'data', '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
  const server = spawn(join(postgresFolder, 'postgres'), flags, { ...options, stdio: 'ignore' });
  const exited = once(server, 'exit');
  const pool = new pg.Pool({ host: '127.0.0.1', port, user: 'ann', password: PASSWORD, database: 'postgres' });
  pool.on('error', () => undefined);
  await until(() => pool.query('select 1').catch(() => false), 'Postgres to start');
  return {
    port,
    certificate: join(folder, 'data/server.crt'),
    address: (parameters, password) =>
      `postgres://ann${password ? `:${password}` : ''}@127.0.0.1:${port}/postgres?${parameters}`,
    query: async (text) => (await pool.query(text)).rows,
    async stop() {
      await pool.end();
      server.kill('SIGQUIT');
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
