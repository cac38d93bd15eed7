import { describe, expect, onTestFinished, test } from 'vitest';
import { retryAfterMs } from '../../../../src/connectors/aep/http.js';
import { events, status, useDatasets } from '../../../support/aep/datasets.js';
import { CLIENT_SECRET, OAUTH, USER_TOKEN, listen, setEnv, usePlatform } from '../../../support/aep/stand-in.js';
import { useReading } from '../../../support/reading.js';

const { lake, settings, calls, count, fault, validTokens } = await usePlatform();
const { read } = useReading();
const { datasetOf, numbers, failure, small } = await useDatasets(lake, read);

describe('credentials', () => {
  test('all that is missing or empty is named before any call', async () => {
    setEnv({
      ML_FRAMEWORK_IMS_TOKEN: ' ',
      ML_FRAMEWORK_IMS_ML_TOKEN: undefined,
      ML_FRAMEWORK_IMS_ORG_ID: '',
      sandboxName: undefined,
    });
    expect((await failure(small)).message).toMatch(/_ORG_ID, BRAISE_AEP_SANDBOX .*_IMS_TOKEN or .*_ML_TOKEN/);
    expect(calls).toEqual([]);
  });

  test('the service token steps in for an expired user token, and then the remedy is named', async () => {
    validTokens.delete(USER_TOKEN);
    expect(await numbers(small)).toEqual([0, 1, 2]);
    validTokens.clear();
    calls.length = 0;
    expect((await failure(small)).message).toMatch(
      /401013: Oauth token is not valid: Bearer \[secret\].*set a new ML_FRAMEWORK_IMS_TOKEN/,
    );
    expect(calls).toHaveLength(2);
  });

  test('an OAuth token that expires in mid-run is renewed once, for all requests', async () => {
    setEnv(OAUTH);
    const id = await datasetOf([0, 1, 2, 3].map((n) => events(n)));
    fault(/path=/, (usual) => (validTokens.clear(), usual()));
    expect([await numbers(id), count(/ims/)]).toEqual([[0, 1, 2, 3], 2]);
  });

  test('and ahead of its end', async () => {
    setEnv(OAUTH);
    settings.tokenSeconds = 0;
    await numbers(small);
    expect(count(/ims/) * 2).toBe(calls.length);
  });

  test('a wrong secret is not repeated', async () => {
    setEnv({ ...OAUTH, BRAISE_AEP_CLIENT_SECRET: `${CLIENT_SECRET}x` });
    expect((await failure(small)).message).toMatch(
      /invalid_client: invalid client_secret \[secret\].*Developer Console/,
    );
  });

  test('neither a link nor a redirect takes them to another host', async () => {
    const id = await datasetOf([events(0), events(1)]);
    const [bytes] = lake.batchesOf(id)[0].files.values();
    const seen = [];
    const other = await listen(({ url, headers }, reply) => (seen.push({ url, headers }), reply.end(bytes)));
    onTestFinished(() => void other.close());
    Object.assign(settings, { pageSize: 1, linkHost: other.url });
    fault(/path=part-00000/, status(302, { location: `${other.url}/signed` }));
    expect(await numbers(id)).toEqual([0, 1]);
    setEnv(OAUTH);
    fault(/ims/, status(307, { location: `${other.url}/token` }));
    await failure(id);
    expect(seen.map(({ url }) => url)).toEqual(['/signed']);
    expect(Object.keys(seen[0].headers).filter((name) => /^(authorization|x-)/.test(name))).toEqual([]);
  });
});

describe('errors', () => {
  test('429, 500 and a dropped connection are tried again', async () => {
    fault(/dataSets/, status(429));
    fault(/batches\?/, status(500));
    fault(/files$/, () => undefined);
    expect(await numbers(small)).toEqual([0, 1, 2]);
  });

  test('Retry-After is waited for', async () => {
    const times: number[] = [];
    fault(/dataSets/, () => (times.push(Date.now()), status(429, { 'retry-after': '1' })()));
    fault(/dataSets/, (usual) => (times.push(Date.now()), usual()));
    await numbers(small);
    expect(times[1] - times[0]).toBeGreaterThan(990);
    expect(retryAfterMs(new Headers({ 'retry-after': 'Thu, 01 Jan 1970 00:02:00 GMT' }), 0)).toBe(120_000);
  });

  test('lasting trouble is left to the next attempt', async () => {
    for (let i = 0; i < 6; i++) fault(/dataSets/, status(503, { 'retry-after': '0' }));
    expect(await failure(small)).toMatchObject({
      name: 'Error',
      message: expect.stringContaining('HTTP 503, Trouble'),
    });
  });

  test("any other 4xx stops at once, with Adobe's words and a remedy", async () => {
    expect(await failure('5cffffffffffffffffffffff')).toMatchObject({
      name: 'BraiseError',
      message: expect.stringMatching(/404, Not found.*sandbox "prod"/),
    });
    setEnv({ ML_FRAMEWORK_IMS_CLIENT_ID: 'wrong' });
    expect((await failure(small)).message).toMatch(/Api Key is invalid.*ML_FRAMEWORK_IMS_CLIENT_ID/);
    expect(calls).toHaveLength(2);
  });
});
