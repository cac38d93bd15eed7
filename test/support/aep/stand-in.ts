// Adobe Experience Platform and IMS on loopback, with faults to order.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeEach, expect, vi } from 'vitest';
import { noPostgres } from '../postgres.js';
import { violations } from './contract.js';
import { Lake } from './lake.js';
import { QUERY_TOKEN, startQueryService } from './query-service.js';
import { services } from './services.js';

const ORGANIZATION = 'ACME@AdobeOrg';
export const [USER_TOKEN, SERVICE_TOKEN, CLIENT_SECRET] = [
  'user-token-51c9e7',
  'service-token-77ab02',
  'client-secret-c04d19',
];
export const OAUTH = {
  ML_FRAMEWORK_IMS_TOKEN: '',
  ML_FRAMEWORK_IMS_ML_TOKEN: '',
  BRAISE_AEP_CLIENT_SECRET: CLIENT_SECRET,
  BRAISE_AEP_SCOPES: 'openid, AdobeID',
};

export const setEnv = (values: object) => Object.entries(values).forEach(([name, value]) => vi.stubEnv(name, value));

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => (server.closeAllConnections(), server.close()),
  };
}

/** Starts the stand-in for a test file, and points this process and its commands at it. */
export async function usePlatform({ queries = false } = {}) {
  const lake = new Lake();
  const settings: Record<string, unknown> = {};
  const routes = services(lake, settings);
  const queryService = queries && !noPostgres ? await startQueryService(lake, settings, ORGANIZATION) : undefined;
  const [validTokens, secrets] = [new Set<string>(), [USER_TOKEN, SERVICE_TOKEN, CLIENT_SECRET, QUERY_TOKEN]];
  /** Each request as "METHOD path?query", without the common prefix. */
  const calls: string[] = [];
  const [faults, checks] = [[], []];

  function answer(request) {
    const { method, path, headers, bytes } = request;
    if (path === '/ims/token/v3') {
      const form = Object.fromEntries(new URLSearchParams(String(bytes)));
      const isRight =
        form.grant_type === 'client_credentials' &&
        form.client_secret === CLIENT_SECRET &&
        form.scope === 'openid,AdobeID';
      if (!isRight)
        return {
          status: 400,
          json: { error: 'invalid_client', error_description: `invalid client_secret ${form.client_secret}` },
        };
      const token = `granted-token-${secrets.length}-e3b1`;
      secrets.push(token);
      validTokens.add(token);
      return { status: 200, json: { access_token: token, token_type: 'bearer', expires_in: settings.tokenSeconds } };
    }
    if (headers['x-api-key'] !== 'client')
      return { status: 403, json: { error_code: '403003', message: 'Api Key is invalid' } };
    if (!validTokens.has(headers.authorization.replace('Bearer ', '')))
      return {
        status: 401,
        json: { error_code: '401013', message: `Oauth token is not valid: ${headers.authorization}` },
      };
    if (headers['x-gw-ims-org-id'] !== ORGANIZATION || headers['x-sandbox-name'] !== 'prod')
      return { status: 403, json: { error_code: '403025', message: 'Profile is not valid' } };
    const line = `${method} ${path.replace('/data/foundation', '')}`;
    const [pattern, handle] = routes.find(([pattern]) => pattern.test(line));
    return handle(request, ...pattern.exec(line).slice(1));
  }

  const server = await listen(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const url = new URL(incoming.url, server.url);
    const bytes = await buffer(incoming).catch(() => undefined);
    if (!bytes) return;
    const json =
      headers['content-type'] === 'application/json' && bytes.length > 0 ? JSON.parse(String(bytes)) : undefined;
    const request = { method, headers, path: url.pathname, query: Object.fromEntries(url.searchParams), bytes, json };
    calls.push(`${method} ${incoming.url.replace('/data/foundation', '')}`);
    const index = faults.findIndex(({ pattern }) => pattern.test(calls.at(-1)));
    const act = index < 0 ? (usual) => usual() : faults.splice(index, 1)[0].act;
    const reply = await act(async () => {
      const usual = await answer(request);
      checks.push(violations(request, structuredClone(usual)));
      return usual;
    });
    if (!reply) return incoming.socket.destroy();
    outgoing.writeHead(reply.status, {
      'content-type': reply.bytes ? 'application/octet-stream' : 'application/json',
      ...reply.headers,
    });
    if (reply.cutAfter) outgoing.write(reply.bytes.subarray(0, reply.cutAfter), () => incoming.socket.destroy());
    else outgoing.end(reply.bytes ?? JSON.stringify(reply.json));
  });

  const environment = {
    BRAISE_AEP_URL: server.url,
    BRAISE_IMS_URL: server.url,
    ML_FRAMEWORK_IMS_TOKEN: USER_TOKEN,
    ML_FRAMEWORK_IMS_ML_TOKEN: SERVICE_TOKEN,
    ML_FRAMEWORK_IMS_ORG_ID: ORGANIZATION,
    ML_FRAMEWORK_IMS_CLIENT_ID: 'client',
    sandboxName: 'prod',
    BRAISE_AEP_SANDBOX: undefined,
    BRAISE_AEP_CLIENT_SECRET: undefined,
    BRAISE_AEP_SCOPES: undefined,
    BRAISE_AEP_QUERY_HOST: undefined,
    PGSSLROOTCERT: queryService?.certificate,
  };
  function reset() {
    setEnv(environment);
    calls.length = faults.length = 0;
    validTokens.clear();
    validTokens.add(USER_TOKEN).add(SERVICE_TOKEN);
    for (const key of Object.keys(settings)) delete settings[key];
    Object.assign(settings, {
      pageSize: 100,
      rangeBytes: Infinity,
      tokenSeconds: 86_399,
      linksToCopy: true,
      linkHost: server.url,
      connection: { ...queryService?.connection },
    });
  }
  reset();
  beforeEach(reset);
  afterEach(async () => {
    expect([...new Set((await Promise.all(checks.splice(0))).flat())], "departures from Adobe's specs").toEqual([]);
    expect(
      faults.map(({ pattern }) => pattern),
      'faults that no request met',
    ).toEqual([]);
  });
  afterAll(async () => {
    server.close();
    await queryService?.stop();
    await lake.close();
  });

  return {
    lake,
    settings,
    queryService,
    calls,
    secrets,
    validTokens,
    count: (pattern: RegExp) => calls.filter((call) => pattern.test(call)).length,
    /** The next request that matches gets what `act` gives, or with nothing a dropped connection. `usual` does the request's work. */
    fault: (pattern: RegExp, act: (usual) => unknown) => void faults.push({ pattern, act }),
  };
}
