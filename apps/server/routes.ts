// The prediction server's routes.
import type { HttpBindings } from '@hono/node-server';
import { Hono, type Context } from 'hono';
import pMap from 'p-map';
import { messageOf } from '../../src/base/errors.js';
import { buildInfo } from '../../src/base/installation.js';
import { redact } from '../../src/base/secrets.js';
import { parseJson } from '../../src/serving/json.js';
import { HttpError, jsonResponse } from './http-error.js';
import { JSON_LENGTH, infer, modelMetadata } from './inference-protocol.js';
import { Intake, jsonIn } from './intake.js';
import { Metrics } from './metrics.js';
import { openApi, type DescribedModel } from './openapi.js';
import { checkQuery, predictor, requestIn, type Answered } from './predict.js';
import type { ServedModels } from './served-models.js';
import type { ServedVersion } from './served-version.js';

type Env = { Bindings: HttpBindings };

export interface Listeners {
  log: (message: string) => void;
  /** Called for each request that was scored, before its answer is sent. It must be quick, and must not throw. */
  onAnswered?: (answered: Answered) => void;
}

async function describe(served: ServedVersion): Promise<DescribedModel & { createdAt: string; metrics: object }> {
  const { name, version, createdAt, metrics } = served.version;
  return { name, version, createdAt, metrics, ...(await served.describe()) };
}

function modelNameIn(c: Context<Env>): string {
  const name = c.req.param('name');
  if (name === undefined) throw new Error(`The route ${c.req.path} names no model.`);
  return name;
}

export function createRoutes(models: ServedModels, { log, onAnswered }: Listeners): Hono<Env> {
  const app = new Hono<Env>();
  const intake = new Intake();
  const metrics = new Metrics();
  const predict = predictor(models, (answered) => {
    metrics.countRows(answered.version.name, answered.scored.length);
    onAnswered?.(answered);
  });
  const use = <T>(c: Context<Env>, work: (served: ServedVersion) => T | Promise<T>): Promise<T> =>
    models.use(modelNameIn(c), c.req.param('version') ?? c.req.query('version'), work);
  /** What `each` gives for every model that can be opened. */
  const forAll = async <T>(each: (served: ServedVersion) => Promise<T>): Promise<T[]> => {
    const attempt = (name: string) =>
      models.use(name, undefined, each).then(
        (value) => [value],
        () => [],
      );
    return (await pMap(await models.names(), attempt, { concurrency: 2 })).flat();
  };

  const failure = (error: unknown, c: Context<Env>): Response => {
    const status = error instanceof HttpError ? error.status : 500;
    const message = redact(messageOf(error));
    if (status === 500 || status === 504) log(`${c.env.incoming.url} failed: ${JSON.stringify(message)}`);
    return jsonResponse({ error: message }, status, status === 503 ? { 'retry-after': '1' } : undefined);
  };

  /** A route that scores. The version is chosen once the body is in, so that a slow upload gets the one that is live then. */
  const scoring =
    (answer: (served: ServedVersion, body: Buffer, c: Context<Env>) => Promise<Response>) =>
    async (c: Context<Env>) => {
      const start = performance.now();
      const response = await intake
        .admit(c.env.incoming, (body) => use(c, (served) => answer(served, body, c)))
        .catch((error: unknown) => failure(error, c));
      const name = modelNameIn(c);
      metrics.countRequest(models.isOpen(name) ? name : '', response.status, (performance.now() - start) / 1000);
      return response;
    };

  app.post(
    '/models/:name/predict',
    scoring(async (served, body, c) => {
      const request = requestIn(jsonIn(body, parseJson), checkQuery(c.req.query()));
      const { recommends: _recommends, ...answer } = await predict(served, request);
      return jsonResponse(answer);
    }),
  );
  app.get('/models', async (c) => c.json(await models.list()));
  app.get('/models/:name', async (c) => c.json(await use(c, describe)));
  app.get('/health', (c) => c.json({ status: 'ok', models: models.states() }));
  app.get('/metrics', (c) =>
    c.text(metrics.format(models.states(), intake.requests), 200, { 'content-type': 'text/plain; version=0.0.4' }),
  );
  app.get('/openapi.json', async (c) => c.json(openApi(await forAll(describe))));

  app.get('/v2', (c) => c.json({ name: 'braise', version: buildInfo().version, extensions: ['binary_tensor_data'] }));
  app.get('/v2/health/live', (c) => c.json({ live: true }));
  app.get('/v2/health/ready', (c) => {
    const ready = models.isReady;
    return c.json({ ready }, ready ? 200 : 503);
  });
  for (const path of ['/v2/models/:name', '/v2/models/:name/versions/:version']) {
    app.get(path, async (c) => c.json(await use(c, modelMetadata)));
    app.get(`${path}/ready`, async (c) => c.json({ name: await use(c, ({ version }) => version.name), ready: true }));
    app.post(
      `${path}/infer`,
      scoring((served, body, c) =>
        infer(served, { body, jsonLength: c.req.header(JSON_LENGTH), query: checkQuery(c.req.query()) }, predict),
      ),
    );
  }

  app.notFound((c) =>
    c.json({ error: 'There is no such route. POST rows to /models/NAME/predict, or see /openapi.json.' }, 404),
  );
  return app.onError(failure);
}
