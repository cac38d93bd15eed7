// The server's routes in OpenAPI 3.0, with a path for each model and the columns that it has now.
import { buildInfo } from '../../src/base/installation.js';
import { formatBytes } from '../../src/base/text.js';
import { kindOf, type Field } from '../../src/data/field.js';
import { itemsOf, membersOf } from '../../src/data/type-names.js';
import type { ModelInterface } from '../../src/serving/interface.js';
import { MAX_BODY_BYTES, MAX_ROWS } from './limits.js';

export type DescribedModel = ModelInterface & { name: string; version: number };

const JSON_TYPES: Record<string, string | undefined> = { integer: 'integer', float: 'number', boolean: 'boolean' };

const EXTRAS = {
  explain: {
    description:
      'Adds reason_1, reason_1_effect, reason_1_value and so on; or with "all", effect_COLUMN and effect_base.',
    oneOf: [
      { type: 'integer', minimum: 1 },
      { type: 'string', enum: ['all'] },
    ],
  },
  interval: {
    description: 'Adds prediction_low and prediction_high.',
    type: 'number',
    minimum: 0,
    maximum: 1,
  },
  asOf: { description: 'For a model of events: the date or time to score at.', type: 'string' },
  top: {
    description: 'For a recommender that is given users and no items: how many items to give each.',
    type: 'integer',
    minimum: 1,
  },
};

const ERRORS = {
  400: 'The body is not JSON, or not rows',
  401: 'The token is missing or wrong',
  404: 'There is no such model or version',
  408: 'The body took too long to arrive',
  413: `The body has more than ${formatBytes(MAX_BODY_BYTES)}, or too many rows`,
  422: 'A row does not fit, or the transformer needs history',
  500: "The recipe's code failed",
  503: 'The server is busy, or the model cannot be opened',
  504: "The recipe's code took too long",
};

const reference = (name: string): object => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: object): object => ({ content: { 'application/json': { schema } } });
const propertiesOf = (fields: Field[]): object =>
  Object.fromEntries(fields.map((field) => [field.name, schemaOf(field)]));

function schemaOf(field: Field): object {
  const items = itemsOf(field.type);
  const members = membersOf(field.type);
  if (items) {
    const sizes = { minItems: items.size, maxItems: items.size };
    return { type: 'array', nullable: true, items: schemaOf({ name: '', type: items.type }), ...sizes };
  }
  if (members) return { type: 'object', nullable: true, properties: propertiesOf(members) };
  if (/^(JSON$|MAP\(|UNION\()/.test(field.type)) return { description: field.type };
  const spelling = field.format ? `, also as text in the format ${field.format}` : '';
  return { type: JSON_TYPES[kindOf(field)] ?? 'string', nullable: true, description: field.type + spelling };
}

function schemasOf({ name, columns, outputs, itemColumn }: DescribedModel): [string, object][] {
  const required = columns
    .filter((column) => column.required && column.name !== itemColumn)
    .map((column) => column.name);
  const scored = {
    type: 'object',
    description: "The transformer's columns, and these.",
    properties: propertiesOf(outputs),
  };
  return [
    [
      `${name}.row`,
      { type: 'object', properties: propertiesOf(columns), required: required.length > 0 ? required : undefined },
    ],
    [`${name}.scored`, scored],
  ];
}

function predictPath({ name, version }: DescribedModel): [string, object] {
  const rows = { type: 'array', maxItems: MAX_ROWS, items: reference(`${name}.row`) };
  const withHistory = { type: 'object', required: ['rows'], properties: { rows, history: rows, ...EXTRAS } };
  const model = { type: 'object', properties: { name: { type: 'string' }, version: { type: 'integer' } } };
  const warnings = {
    type: 'array',
    items: { type: 'string' },
    description: 'Of values that could not be read as meant',
  };
  const properties = { model, rows: { type: 'array', items: reference(`${name}.scored`) }, warnings };
  const errors = Object.entries(ERRORS).map(([status, description]): [string, object] => [
    status,
    { description, ...json(reference('Error')) },
  ]);
  const post = {
    operationId: `predict_${name}`,
    summary: `Scores raw rows with ${name}. The columns are those of version ${version}.`,
    parameters: [{ name: 'version', in: 'query', description: 'A version or an alias', schema: { type: 'string' } }],
    requestBody: { required: true, ...json({ oneOf: [rows, withHistory] }) },
    responses: {
      200: { description: 'The scored rows', ...json({ type: 'object', required: ['model', 'rows'], properties }) },
      ...Object.fromEntries(errors),
    },
  };
  return [`/models/${name}/predict`, { post }];
}

function getPath(operationId: string, description: string, parameters: object[] = []): object {
  return { get: { operationId, summary: description, parameters, responses: { 200: { description } } } };
}

export function openApi(models: DescribedModel[]): object {
  const error = { type: 'object', required: ['error'], properties: { error: { type: 'string' } } };
  return {
    openapi: '3.0.3',
    info: { title: 'Braise predictions', version: buildInfo().version },
    security: [{}, { token: [] }],
    paths: {
      ...Object.fromEntries(models.map(predictPath)),
      '/models': getPath('listModels', 'The served models'),
      '/models/{name}': getPath('showModel', "A model's version, metrics and columns", [
        { name: 'name', in: 'path', required: true, schema: { type: 'string' } },
      ]),
      '/health': getPath('health', 'The versions that are open'),
      '/metrics': getPath('metrics', 'Metrics for Prometheus'),
    },
    components: {
      schemas: { Error: error, ...Object.fromEntries(models.flatMap(schemasOf)) },
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
    },
  };
}
