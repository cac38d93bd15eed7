import { afterEach, expect, test, vi } from 'vitest';
import { freePort } from '../../support/postgres.js';
import { newProject } from '../../support/projects.js';

afterEach(() => vi.unstubAllEnvs());

/** No request is sent, since there is nothing to sign it with. */
async function errorWith(variables: Record<string, string>, profile = '') {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const project = newProject();
  project.env = {
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ENDPOINT_URL: `http://127.0.0.1:${await freePort()}`,
    AWS_REGION: 'us-east-1',
    AWS_CONFIG_FILE: project.write('config', `[profile work]\n${profile}\n`),
    AWS_SHARED_CREDENTIALS_FILE: project.write('credentials', ''),
    HOME: project.path(''),
    ...variables,
  };
  return (await project.run('datasets', 'show', 's3://data/a.csv')).stderr;
}

test('no credentials at all are told from a provider that fails, and from a login that has lapsed', async () => {
  expect(await errorWith({})).toMatch(/there are no credentials/);
  const profile = { AWS_PROFILE: 'work' };
  expect(await errorWith(profile, 'credential_process = sh -c "echo the vault is sealed >&2; exit 1"')).toMatch(
    /provider of credentials failed \(.*the vault is sealed.*Try again/s,
  );
  const container = { AWS_CONTAINER_CREDENTIALS_FULL_URI: `http://127.0.0.1:${await freePort()}/` };
  expect(await errorWith(container)).toMatch(/provider of credentials failed \(.*ECONNREFUSED/);
  const sso = ['start_url = https://127.0.0.1/start', 'region = us-east-1', 'account_id = 1', 'role_name = r'];
  expect(await errorWith(profile, sso.map((line) => `sso_${line}`).join('\n'))).toMatch(
    /login has lapsed.*aws sso login/,
  );
});
