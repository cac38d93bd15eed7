// The Open Inference Protocol's requests and answers, as raw rows.
import * as z from 'zod';
import { didYouMean, listNames, plural, shorten } from '../../src/base/text.js';
import type { Row } from '../../src/data/dataframe.js';
import { findField, namesOf } from '../../src/data/field.js';
import { itemsOf, membersOf } from '../../src/data/type-names.js';
import type { ModelInterface } from '../../src/serving/interface.js';
import { formatJson, parseLooseJson } from '../../src/serving/json.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { HttpError, jsonResponse } from './http-error.js';
import { jsonIn } from './intake.js';
import { checkRowCount, requestIn, type Predict, type Prediction } from './predict.js';
import type { ServedVersion } from './served-version.js';
import { asTensorText, datatypeFor, datatypeOf, inputTensor, readTensor, tensorOf, writeBinary } from './tensors.js';

/** Where a body has binary tensors, this header has the length of the JSON before them. */
export const JSON_LENGTH = 'inference-header-content-length';

const PARAMETERS = ['explain', 'interval', 'top', 'asOf', 'history_rows'];

/** An output may carry any parameters. These two ask for another kind of answer, so they cannot be passed over. */
const outputParameters = z.looseObject({
  binary_data: z.boolean().optional(),
  classification: z.never('Braise does not support it').optional(),
  shared_memory_region: z.never('Braise does not support it').optional(),
});

const inferenceRequest = z.looseObject({
  id: z.string().optional(),
  parameters: z
    .looseObject({ binary_data_output: z.boolean().optional(), history_rows: z.int().min(0).optional() })
    .optional(),
  inputs: z.array(inputTensor).min(1),
  outputs: z.array(z.object({ name: z.string(), parameters: outputParameters.optional() })).optional(),
});

type InferenceRequest = z.infer<typeof inferenceRequest>;

export async function modelMetadata(served: ServedVersion): Promise<object> {
  const { columns, outputs } = await served.describe();
  const { name, version } = served.version;
  const inputs = columns.filter(({ required }) => required).map(tensorOf);
  return { name, versions: [String(version)], platform: 'braise', inputs, outputs: outputs.map(tensorOf) };
}

/** Clients add parameters of their own, so only a near miss of ours is refused. */
function refuseMisspelt(request: InferenceRequest): InferenceRequest {
  const misplaced = PARAMETERS.find((name) => name in request);
  if (misplaced) throw new HttpError(400, `The inference request has "${misplaced}". Move it into "parameters".`);
  for (const name of Object.keys(request.parameters ?? {})) {
    const hint = PARAMETERS.includes(name) ? '' : didYouMean(name, PARAMETERS);
    if (hint)
      throw new HttpError(400, `The inference request has the unknown parameter "${shorten(name, 80)}".${hint}`);
  }
  return request;
}

function parseRequest(json: Buffer): InferenceRequest {
  const parsed = inferenceRequest.safeParse(jsonIn(json, parseLooseJson));
  if (parsed.success) return refuseMisspelt(parsed.data);
  const [{ path, message }] = parsed.error.issues;
  throw new HttpError(400, `The inference request is not valid at "${path.join('.')}": ${message}.`);
}

/** A list or an object travels as the text of its JSON. Text that is none is refused later, with its row. */
function unpack(value: unknown): unknown {
  try {
    return typeof value === 'string' ? parseLooseJson(value) : value;
  } catch {
    return value;
  }
}

function rowsIn({ inputs }: InferenceRequest, binary: Buffer, { columns }: ModelInterface): Row[] {
  const [count] = inputs[0].shape;
  checkRowCount(count);
  if (new Set(namesOf(inputs)).size < inputs.length) throw new HttpError(400, 'Two inputs have one name. Keep one.');
  let at = 0;
  const values = inputs.map((tensor) => {
    if (tensor.shape[0] !== count)
      throw new HttpError(
        400,
        `The input "${tensor.name}" has ${plural(tensor.shape[0], 'row')}, but "${inputs[0].name}" has ${count}.`,
      );
    const cells = readTensor(tensor, binary.subarray(at, (at += tensor.parameters?.binary_data_size ?? 0)));
    const type = findField(columns, tensor.name)?.type ?? '';
    return itemsOf(type) || membersOf(type) ? cells.map(unpack) : cells;
  });
  return Array.from({ length: count }, (_, row) =>
    Object.fromEntries(inputs.map(({ name }, i) => [name, values[i][row]])),
  );
}

function respond(
  request: InferenceRequest,
  { model, rows, warnings, recommends }: Prediction,
  described: ModelInterface,
): Response {
  const present = rows.length > 0 ? Object.keys(rows[0]) : namesOf(described.outputs);
  const isAsked = request.parameters?.explain !== undefined || request.parameters?.interval !== undefined;
  const added =
    described.outputs.length > 0 && !isAsked
      ? namesOf(described.outputs)
      : present.filter((name) => findField(described.outputs, name) ?? !namesOf(request.inputs).includes(name));
  // Recommendations do not line up with the inputs, so each names its user.
  const usual = recommends ? present : added;
  const wanted = request.outputs?.length ? request.outputs : usual.map((name) => ({ name, parameters: undefined }));
  const shape = request.inputs[0].shape.length === 2 ? [rows.length, 1] : [rows.length];
  const binary: Uint8Array[] = [];
  const outputs = wanted.map(({ name, parameters }) => {
    if (!present.includes(name))
      throw new HttpError(
        400,
        `The model has no output "${name}". It has ${listNames(added)}. The parameters "interval" and "explain" add others.`,
      );
    const values = rows.map((row) => row[name]);
    const declared = findField(described.outputs, name);
    const datatype = datatypeFor(values, declared && datatypeOf(declared));
    if (!(parameters?.binary_data ?? request.parameters?.binary_data_output))
      return { name, datatype, shape, data: datatype === 'BYTES' ? values.map(asTensorText) : values };
    const bytes = writeBinary(values, datatype);
    binary.push(bytes);
    return { name, datatype, shape, parameters: { binary_data_size: bytes.length } };
  });
  const answer = {
    model_name: model.name,
    model_version: String(model.version),
    id: request.id,
    // A parameter cannot be a list.
    ...(warnings && { parameters: { warnings: warnings.join('\n') } }),
    outputs,
  };
  if (binary.length === 0) return jsonResponse(answer);
  const json = Buffer.from(formatJson(answer));
  const headers = { 'content-type': 'application/octet-stream', [JSON_LENGTH]: String(json.length) };
  return new Response(Buffer.concat([json, ...binary]), { headers });
}

export async function infer(
  served: ServedVersion,
  { body, jsonLength, query }: { body: Buffer; jsonLength?: string; query: Row },
  predict: Predict,
): Promise<Response> {
  if (!/^\d+$/.test(jsonLength ?? '0'))
    throw new HttpError(400, `The header ${JSON_LENGTH} must be a number of bytes.`);
  const split = Number(jsonLength ?? body.length);
  const parsed = parseRequest(body.subarray(0, split));
  const request = { ...parsed, parameters: { ...query, ...parsed.parameters } as InferenceRequest['parameters'] };
  const described = await served.describe();
  const all = rowsIn(request, body.subarray(split), described);
  const earlier = request.parameters?.history_rows;
  if ((earlier ?? 0) > all.length)
    throw new HttpError(400, `history_rows is ${earlier}, but there are only ${plural(all.length, 'row')}.`);
  const rows = all.slice(earlier);
  const prediction = await predict(
    served,
    requestIn({ rows, history: earlier === undefined ? undefined : all.slice(0, earlier) }, request.parameters),
  );
  const answersEachRow = kindOfVersion(served.version).answersEachRow && !prediction.recommends;
  if (answersEachRow && prediction.rows.length !== rows.length) {
    throw new HttpError(
      422,
      `The transformer made ${plural(prediction.rows.length, 'row')} of ${rows.length}, so outputs cannot be matched to inputs. Use /models/${prediction.model.name}/predict.`,
    );
  }
  return respond(request, prediction, described);
}
