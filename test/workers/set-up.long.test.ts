import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { TRAIN, newProject, withSales } from '../support/projects.js';
import { serverOf } from '../support/temporal.js';

/** Stands where Temporal Cloud's front door does: it wants a client certificate, and notes each call's API key. */
async function startGateway(project, port) {
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE';
  for (const name of ['server', 'client'])
    execFileSync('openssl', `${request} -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`.split(' '), {
      cwd: project.folder,
      stdio: 'pipe',
    });
  const upstream = connect(`http://127.0.0.1:${port}`).on('error', () => undefined);
  const keys = new Set();
  const calls = [];
  const tls = {
    key: project.read('server.key'),
    cert: project.read('server.pem'),
    ca: project.read('client.pem'),
    requestCert: true,
    rejectUnauthorized: true,
  };
  const gateway = createSecureServer(tls).on('stream', (stream, headers) => {
    keys.add(headers.authorization);
    calls.push(headers[':path']);
    const call = upstream.request({ ...headers, ':scheme': 'http' });
    let trailers;
    for (const side of [stream, call]) side.on('error', () => undefined);
    stream.on('close', () => call.close()).on('wantTrailers', () => stream.sendTrailers(trailers ?? {}));
    call.on('trailers', (given) => (trailers = given));
    call.on(
      'response',
      (reply) =>
        stream.destroyed ||
        stream.respond(reply, 'grpc-status' in reply ? { endStream: true } : { waitForTrailers: true }),
    );
    stream.pipe(call).pipe(stream);
  });
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (gateway.close(), upstream.destroy()));
  return { keys, calls, address: `127.0.0.1:${gateway.address().port}` };
}

test("a profile's API key and client certificate reach the cluster, heartbeats seldom do, and doctor tells what is amiss there", async () => {
  const cluster = newProject();
  await cluster.dev();
  const project = withSales(newProject(), 'transformer: { transform: (config, rows) => sleep(5000).then(() => rows) }');
  const { keys, calls, address } = await startGateway(project, serverOf(cluster).port);
  const trust = `server_ca_cert_path = "${project.path('server.pem')}"`;
  project.env.TEMPORAL_CONFIG_FILE = project.write(
    'temporal.toml',
    `[profile.cloud]\naddress = "${address}"\napi_key = "key-1"\n[profile.cloud.tls]\n${trust}
    client_cert_path = "${project.path('client.pem')}"\nclient_key_path = "${project.path('client.key')}"
    [profile.bare]\naddress = "${address}"\n[profile.bare.tls]\n${trust}\n`,
  );
  expect((await project.ok(...TRAIN, '--profile', 'cloud')).model.version).toBe(1);
  expect([...keys]).toEqual(['Bearer key-1']);
  const count = (call) => calls.filter((path) => path.endsWith(call)).length;
  expect(count('/RecordActivityTaskHeartbeat')).toBeGreaterThan(0);
  expect(count('/RecordActivityTaskHeartbeat')).toBeLessThanOrEqual(count('/RespondActivityTaskCompleted'));
  expect((await project.run(...TRAIN, '--profile', 'bare')).stderr).toMatch(
    /Cannot use the namespace "default".*credentials/,
  );

  await project.ok(...TRAIN, '--profile', 'cloud', '--detach');
  const { checks } = await project.ok('doctor', '--profile', 'cloud');
  expect(checks.find(({ name }) => name === 'Temporal server').status).toBe('ok');
  expect(checks.find(({ name }) => name === 'Workers')).toMatchObject({
    status: 'warning',
    message: expect.stringContaining('"sales"'),
  });
  expect((await project.ok('runs', 'list')).map(({ status }) => status)).toEqual(['running', 'completed']);
});

test('a half-made database and a busy port are got round, and a damaged database is explained', async () => {
  const project = withSales(newProject());
  project.write('.braise/server/temporal.db', 'half made');
  await project.ok(...TRAIN);

  const before = serverOf(project);
  const squatter = createServer();
  await once(squatter.listen(before.port, '127.0.0.1'), 'listening');
  onTestFinished(() => void squatter.close());
  project.write('.braise/server/server.json', JSON.stringify({ ...before, uiPort: before.port }));
  expect(await project.run(...TRAIN)).toMatchObject({ code: 0, stderr: expect.stringContaining('UI moves to port') });
  expect(serverOf(project).port).not.toBe(before.port);

  for (const suffix of ['-wal', '-shm']) rmSync(project.path(`.braise/server/temporal.db${suffix}`), { force: true });
  project.write('.braise/server/temporal.db', 'damaged'.repeat(1000));
  expect((await project.run(...TRAIN)).stderr).toMatch(/did not start.*move .*server away/);
  rmSync(project.path('.braise/server'), { recursive: true });
  expect((await project.ok(...TRAIN)).model.version).toBe(3);
});
