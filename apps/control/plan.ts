import { basename, resolve } from 'node:path';
import { hashJson } from '../../src/base/hash.js';
import { checkName } from '../../src/base/names.js';
import { seal } from '../../src/base/sealed.js';
import { inputKeyOf, outputKeyOf, taskOf, asText } from '../../src/config/keys.js';
import { isNamedSecret, refuseWrittenSecrets, writtenSecrets } from '../../src/config/secret-keys.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import type { Control } from './control.js';
import { surveyData } from './input-data.js';
import { findRecipe, resolveModel, type FoundRecipe, type RecipeQuery } from './find-recipe.js';
import { absoluteDataset, idleFieldWarnings, type GivenConfig, type RunRequest } from './request.js';

const VERBS = {
  train: 'Train',
  retrain: 'Retrain',
  score: 'Score with',
  features: 'Make the features of',
  monitor: 'Monitor',
  backtest: 'Backtest',
};

/** A request, checked as far as can be before a run exists. */
export interface RunPlan extends GivenConfig, Pick<FoundRecipe, 'config' | 'pinned' | 'file'> {
  kind: RunKind;
  /** The workflow's argument, without the config. */
  input: ScoreInput;
  /** Whether the config starts from a version's. */
  inherits: boolean;
  /** Whether a model was named, in place of a recipe. */
  isByName: boolean;
  output?: string;
  summary: string;
  /** The model that it will score with. */
  version?: ModelVersion;
  /** An interrupted run is continued only if all of these are the same. */
  facets: Record<string, string>;
  /** The size of its data. Infinite where that is not known. */
  inputBytes: number;
}

function inputOf(kind: RunKind, request: RunRequest, recipe: string, name: string): ScoreInput {
  const { model, currentCode, partitionRows, where, now, timeZone } = request;
  return {
    recipe,
    name: name === recipe ? undefined : name,
    directory: resolve(request.directory ?? '.'),
    noCache: request.noCache || undefined,
    ...(kind === 'score' && { model, currentCode }),
    ...((kind === 'score' || kind === 'retrain') && { partitionRows, where }),
    now,
    timeZone,
  };
}

/** Encrypts the values of keys that are named like secrets. A cluster's workers share no key, so there all secrets are refused. */
export function protectSecrets({ host, home }: Control, { layers, secrets }: GivenConfig): void {
  const { config, overrides } = layers;
  // A secret that is overridden would still go into history.
  for (const key of writtenSecrets(config)) if (key in overrides) delete config[key];
  if (!host.isEmbedded)
    refuseWrittenSecrets([...Object.keys(secrets ?? {}), ...writtenSecrets({ ...config, ...overrides })]);
  for (const layer of [config, overrides])
    for (const [key, value] of Object.entries(layer))
      if (isNamedSecret(key, value)) layer[key] = seal(home, asText(value));
}

export async function planRun(control: Control, query: RecipeQuery): Promise<RunPlan> {
  const { kind, request, given, unattended } = query;
  const task = taskOf(kind);
  for (const message of idleFieldWarnings(kind, request)) control.emit({ type: 'warning', message });
  const { name: recipe, config, pinned, file, version: named } = await findRecipe(control, query);
  protectSecrets(control, given);
  // The recipe's own config goes into the store with its code.
  if (!control.host.isEmbedded && file && !named) refuseWrittenSecrets(writtenSecrets(config));
  const name = checkName(named?.name ?? request.name ?? recipe);
  // A schedule may be made before the model that it will score with, and a cluster's workers may have another store.
  const needsModel = task === 'score' && !unattended && (pinned !== undefined || control.host.isEmbedded);
  const version = needsModel
    ? (named ?? (await resolveModel(control.store(), name, request.model ?? config.modelId)))
    : undefined;

  const input = inputOf(kind, request, recipe, name);
  const outputKey = outputKeyOf(kind === 'retrain' && !config['retrain.score'] ? 'train' : kind) ?? '';
  const data = config[inputKeyOf(kind)];
  const out = config[outputKey];
  const output = typeof out === 'string' ? absoluteDataset(out, request.directory) : undefined;
  const {
    [inputKeyOf(kind)]: _data,
    [outputKey]: _out,
    ...others
  } = { ...given.layers.config, ...given.layers.overrides };
  const source = typeof data === 'string' ? ` on \`${basename(data).replaceAll('`', '').slice(0, 60)}\`` : '';
  const surveyed = pinned && (await surveyData(control.store(), config));
  const facets = {
    task: kind,
    data: hashJson([data, surveyed?.signature]),
    config: hashJson([Object.entries(others).sort(), input]),
    code: pinned?.code ?? '',
    output: output ?? '',
    model: String(version?.version),
  };
  const inherits = named !== undefined && task === 'train';
  return {
    ...given,
    inherits,
    isByName: named !== undefined,
    kind,
    input,
    config,
    pinned,
    file,
    output,
    version,
    facets,
    inputBytes: surveyed?.bytes ?? Infinity,
    summary: `${VERBS[kind]} ${name}${source}`,
  };
}
