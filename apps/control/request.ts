import { resolve } from 'node:path';
import * as z from 'zod';
import { checkTimeZone } from '../../src/base/dates.js';
import { UsageError } from '../../src/base/errors.js';
import { isLiteralSecret } from '../../src/base/literal-secrets.js';
import { listNames } from '../../src/base/text.js';
import { describeIssues } from '../../src/base/validation.js';
import {
  INPUT_KEYS,
  LABEL_KEY,
  OUTPUT_KEYS,
  asText,
  flatten,
  inputKeyOf,
  outputKeyOf,
  taskOf,
} from '../../src/config/keys.js';
import { runInput } from '../../src/config/run-input.js';
import { absolutePath, mayBeName } from '../../src/connectors/dataset-id.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import { RUN_KINDS, type ConfigLayers, type ConfigValues, type RunKind } from '../../src/contracts/values.js';

/** What a caller asks for. The command line and the client both come down to this. */
export interface RunRequest extends Omit<ScoreInput, 'recipe'> {
  /**
   * A recipe's file, a model's name, or from a program the name of a recipe that a worker has. Without one, the built-in
   * recipe learns `label` from `data`.
   */
  recipe?: string;
  /** The dataset to read, as `--data`. */
  data?: string;
  /** Where to save the result, as `--out`. */
  out?: string;
  /** The column to predict, as `--label`. */
  label?: string;
  /** What a retraining scores afterwards, as `--score-data`. */
  scoreData?: string;
  /** A file of properties, as `--config`. `config` is laid over it. */
  configFile?: string;
}

/** @internal The config that a request gives. Literal secrets are taken out, and leave only a mark behind. */
export interface GivenConfig {
  layers: ConfigLayers;
  secrets?: Record<string, string>;
}

/** A bare word stays as it is, since it may be a name in the catalog. */
export function absoluteDataset(datasetId: string, directory = '.'): string {
  const isPath = !/^(env:|[a-z][a-z\d+]+:\/\/|\s*$)/i.test(datasetId) && !mayBeName(datasetId);
  return isPath ? absolutePath(datasetId, directory) : datasetId;
}

/** A retraining takes the train task's properties, and the datasets of the score task. */
async function readFile(path: string, kind: RunKind): Promise<{ values: ConfigValues; secretKeys: string[] }> {
  const { readConfigFile } = await import('../../src/config/file.js');
  const file = await readConfigFile(path, taskOf(kind));
  const scoring = kind === 'retrain' ? await readConfigFile(path, 'score').catch(() => undefined) : undefined;
  const datasets = Object.entries(scoring?.values ?? {}).filter(([key]) =>
    [INPUT_KEYS.score, OUTPUT_KEYS.score].includes(key),
  );
  return { ...file, values: { ...Object.fromEntries(datasets), ...file.values } };
}

const USED_BY = {
  scoreData: ['retrain'],
  model: ['score'],
  currentCode: ['score'],
  where: ['score', 'retrain'],
  partitionRows: ['score', 'retrain'],
};

const text = z.string().optional();
const properties = z.record(z.string(), z.unknown()).optional();
const runRequest = runInput
  .omit({ settings: true, signature: true })
  .extend({ recipe: text, name: text, config: properties, overrides: properties })
  .extend({ data: text, out: text, label: text, scoreData: text, configFile: text });

/** A program without types may pass anything, and a misspelt field must not be dropped in silence. */
function checkRequest(kind: RunKind, request: RunRequest): void {
  if (!RUN_KINDS.includes(kind))
    throw new UsageError(`"${String(kind)}" is not a task. Choose from ${RUN_KINDS.join(', ')}.`);
  const { error } = runRequest.safeParse(request);
  if (error) throw new UsageError(`The run's input is not valid: ${describeIssues(error.issues, request, runRequest)}`);
  if (request.timeZone !== undefined) checkTimeZone(request.timeZone);
}

/** @internal A warning for each field that means nothing to this kind of run. */
export function idleFieldWarnings(kind: RunKind, request: RunRequest): string[] {
  return (Object.keys(USED_BY) as (keyof typeof USED_BY)[])
    .filter((field) => request[field] !== undefined && !USED_BY[field].includes(kind))
    .map((field) => `"${field}" has no effect on ${kind}. It is for ${USED_BY[field].join(' and ')}.`);
}

/** The config keys that `data`, `out`, `scoreData` and `label` stand for. */
function shorthands(kind: RunKind, { data, out, scoreData, label, directory }: RunRequest): ConfigValues {
  const values: ConfigValues = {};
  if (data !== undefined) values[inputKeyOf(kind)] = absoluteDataset(data, directory);
  if (out !== undefined) {
    if (kind === 'train') throw new UsageError('Training saves no dataset. Leave out --out, or use the retrain task.');
    const key = outputKeyOf(kind);
    if (!key) throw new UsageError('Monitoring saves no dataset. Leave out --out.');
    values[key] = absoluteDataset(out, directory);
  }
  if (scoreData !== undefined) values[INPUT_KEYS.score] ??= absoluteDataset(scoreData, directory);
  if (label !== undefined) values[LABEL_KEY] = label;
  return values;
}

/** @internal */
export async function givenConfig(kind: RunKind, request: RunRequest): Promise<GivenConfig> {
  checkRequest(kind, request);
  const { configFile, directory } = request;
  const path = configFile !== undefined && directory ? resolve(directory, configFile) : configFile;
  const file = path === undefined ? undefined : await readFile(path, kind);
  const config = { ...file?.values, ...flatten(request.config ?? {}) };
  const overrides = { ...flatten(request.overrides ?? {}), ...shorthands(kind, request) };
  if (kind === 'retrain' && request.out !== undefined) overrides['retrain.score'] ??= true;

  const secrets: Record<string, string> = {};
  for (const layer of [config, overrides]) {
    for (const [key, value] of Object.entries(layer)) {
      const written = asText(value);
      if (written.startsWith('env:') || !(file?.secretKeys.includes(key) || isLiteralSecret(key, written))) continue;
      if (layer === overrides || !(key in overrides)) secrets[key] = written;
      layer[key] = { secret: true };
    }
  }
  return { layers: { config, overrides }, secrets: Object.keys(secrets).length > 0 ? secrets : undefined };
}

/** @internal For a run that the caller's own worker will not see through. `otherwise` is another remedy. */
export function refuseSecrets({ secrets }: GivenConfig, otherwise = ''): void {
  if (!secrets) return;
  throw new UsageError(
    `${listNames(Object.keys(secrets))} holds a secret, which only a waiting command's own worker may get. ` +
      `Write it as env:NAME and set NAME where the worker runs${otherwise}.`,
  );
}
