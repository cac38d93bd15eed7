// Checks the stand-in's traffic against Adobe's OpenAPI files, where BRAISE_TEST_DATA has them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { OpenAPIBackend } from 'openapi-backend';
import { parse } from 'yaml';
import { realData } from '../session.js';

const SPECS = { catalog: 'catalog', export: 'data-access', import: 'batch-ingestion', query: 'query-service' };

/** Each place where Adobe's guides and specs disagree, and the faults that the validator therefore finds. We follow the guides. */
const DISAGREEMENTS: Record<string, RegExp> = {
  'The guides write the format "parquet", the spec "Parquet"':
    /^createBatch request \/requestBody\/inputFormat\/format enum$/,
  'A new batch is "loading", a status that the spec lacks': /^createBatch reply \/status enum$/,
  'A part of a large file is raw bytes; the spec describes a form': /^uploadLargeFilePart request {2}required$/,
  'Opening and closing a large file answer 201; the spec has 200': /^completeLargeFileUpload status 201$/,
  'Completing a batch answers without a body; the spec has the batch': /^completeBatch reply {2}type$/,
  'The gateway answers 401, 403 and 429 everywhere, and services 500 and 503; the specs list some':
    / status (401|403|429|500|503)$/,
};

async function load(service: string) {
  const definition = parse(readFileSync(join(realData, 'adobe-openapi', `${SPECS[service]}.yaml`), 'utf8'));
  const apiRoot = `/data/foundation/${service}`;
  return new OpenAPIBackend({
    definition,
    apiRoot,
    quick: true,
    coerceTypes: true,
    ajvOpts: { validateSchema: false, allErrors: true },
  }).init();
}

const apis = new Map<string, Promise<OpenAPIBackend>>();

/** How a request and its reply depart from the spec, beyond the known disagreements. */
export async function violations({ method, path, query, headers, json }, reply): Promise<string[]> {
  const service = path.split('/')[3];
  if (!realData || !SPECS[service]) return [];
  if (!apis.has(service)) apis.set(service, load(service));
  const api = await apis.get(service);
  const request = { method, path, query, headers, body: json };
  const operation = api.matchOperation(request);
  if (!operation) return [`${method} ${path} is no operation`];

  const describe = (side: string, { errors }) =>
    (errors ?? []).map((error) => `${side} ${error.instancePath} ${error.keyword}`);
  const faults = describe('request', api.validateRequest(request, operation));
  const declared = operation.responses[reply.status];
  if (!declared) faults.push(`status ${reply.status}`);
  else if (declared.content?.['application/json'] && !reply.bytes)
    faults.push(...describe('reply', api.validateResponse(reply.json ?? '', operation, reply.status)));
  return faults
    .map((fault) => `${operation.operationId} ${fault}`)
    .filter((fault) => !Object.values(DISAGREEMENTS).some((known) => known.test(fault)));
}
