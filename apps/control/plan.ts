import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { ConfigLayers } from '../../activities/job.js';
import { UsageError } from '../../src/base/errors.js';
import { hashJson } from '../../src/base/hash.js';
import { NAME_PATTERN, checkName } from '../../src/base/names.js';
import { INPUT_KEYS, OUTPUT_KEYS, taskOf } from '../../src/config/keys.js';
import type { ConfigValue, ConfigValues, PinnedCode, RunKind, ScoreInput } from '../../src/contracts/runs.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { ModelVersion } from '../../src/registry/registry.js';
import type { Host } from '../../workers/host.js';
import { signData } from './data-signature.js';
import { absoluteDataset, type SettingsFlags } from './request.js';

export interface RequestFlags extends SettingsFlags {
  name?: string;
  model?: string;
  partitionRows?: number;
  where?: string;
  currentCode?: boolean;
  cache: boolean;
  /** For a schedule. */
  unattended?: boolean;
}

export interface Given {
  settings: ConfigLayers;
  secrets?: Record<string, string>;
}

/** A command's wish, checked as far as can be before a run exists. */
export interface Request extends Given {
  task: RunKind;
  input: ScoreInput;
  /** The merged properties. */
  config: ConfigValues;
  pinned: PinnedCode;
  file?: string;
  output?: string;
  summary: string;
  /** The model that it will score with. */
  version?: ModelVersion;
  facets: Record<string, string>;
}

function isRecipeFile(target: string): boolean {
  return /\.[cm]?[jt]s$/i.test(target) || !NAME_PATTERN.test(target);
}

async function openRegistry(host: Host) {
  const [{ Registry }, { Store }] = await Promise.all([
    import('../../src/registry/registry.js'),
    import('../../src/store/store.js'),
  ]);
  const store = Store.of(host.home);
  return { store, registry: new Registry(store) };
}

async function resolveModel(host: Host, name: string, wanted: ConfigValue | undefined): Promise<ModelVersion> {
  const version = typeof wanted === 'string' || typeof wanted === 'number' ? wanted || undefined : undefined;
  return (await openRegistry(host)).registry.resolve(name, version);
}

/** A model that is retrained by name keeps its config, bar what was about scoring, under whatever is given anew. */
async function inherit(host: Host, name: string, settings: ConfigLayers): Promise<ModelVersion> {
  const { store, registry } = await openRegistry(host);
  const version = await registry.current(name);
  const { config, overrides } = await store.getValue<ConfigLayers>(version.objects.settings);
  const scoring = [INPUT_KEYS.score, OUTPUT_KEYS.score, 'retrain.score'];
  const kept = Object.entries({ ...config, ...overrides }).filter(([key]) => !scoring.includes(key));
  settings.config = { ...Object.fromEntries(kept), ...settings.config };
  return version;
}

/** The recipe that a command names: by its file, or by a model that was trained from it. */
async function findRecipe(
  host: Host,
  kind: RunKind,
  target: string,
  flags: RequestFlags,
  { settings, secrets }: Given,
) {
  const task = taskOf(kind);
  const check = { task, settings, unattended: flags.unattended ? kind : undefined };
  if (task === 'features' || isRecipeFile(target)) {
    const file = existsSync(target) ? realpathSync(target) : resolve(target);
    return { file, recipe: await host.inspect({ file, check, secrets }) };
  }
  const layers = { ...settings.config, ...settings.overrides };
  const version = await (task === 'score'
    ? resolveModel(host, target, flags.model ?? layers.modelId)
    : inherit(host, target, settings));
  const known = new KnownRecipes(host.home).fileOf(version.recipe);
  const file = known && existsSync(known) ? known : undefined;
  if (flags.currentCode && !file)
    throw new UsageError("--current-code needs the recipe's file. Give that in place of the model's name.");
  const code = { code: version.objects.modelCode, folder: known ? dirname(known) : process.cwd() };
  const stored = !file || (task === 'score' && !flags.currentCode);
  // Scoring by name need not wait for the recipe to load.
  const recipe =
    stored && task === 'score' && !flags.unattended
      ? { ...code, name: version.recipe, config: layers }
      : await host.inspect({ ...(stored ? { code } : { file }), check, secrets });
  return { file, recipe, version };
}

export async function buildRequest(
  host: Host,
  kind: RunKind,
  target: string,
  flags: RequestFlags,
  given: Given,
): Promise<Request> {
  const task = taskOf(kind);
  const { file, recipe, version: named } = await findRecipe(host, kind, target, flags, given);
  const layers = { ...given.settings.config, ...given.settings.overrides };
  const name = checkName(named?.name ?? flags.name ?? recipe.name);
  // A schedule may be made before the model that it will score with.
  const pinsModel = task === 'score' && !flags.unattended;
  const version = pinsModel
    ? (named ?? (await resolveModel(host, name, flags.model ?? recipe.config.modelId)))
    : undefined;

  const { partitionRows, where, currentCode } = flags;
  const input: ScoreInput = {
    recipe: recipe.name,
    name: name === recipe.name ? undefined : name,
    directory: process.cwd(),
    noCache: !flags.cache || undefined,
    ...(task === 'score' && { model: flags.model, currentCode }),
    ...((task === 'score' || kind === 'retrain') && { partitionRows, where }),
  };
  const outputKey = OUTPUT_KEYS[kind === 'retrain' && recipe.config['retrain.score'] ? 'score' : task] ?? '';
  const [data, out] = [INPUT_KEYS[task], outputKey].map((key) => recipe.config[key]);
  const output = typeof out === 'string' ? absoluteDataset(out) : undefined;
  const { [INPUT_KEYS[task]]: _data, [outputKey]: _out, ...others } = layers;
  const verb = { train: 'Train', retrain: 'Retrain', score: 'Score with', features: 'Make the features of' }[kind];
  return {
    ...given,
    task: kind,
    input,
    config: recipe.config,
    pinned: { code: recipe.code, folder: recipe.folder },
    file,
    output,
    version,
    summary: `${verb} ${name}${typeof data === 'string' ? ` on \`${basename(data).replaceAll('`', '').slice(0, 60)}\`` : ''}`,
    facets: {
      task: kind,
      data: hashJson([data, await signData(host.home, recipe.config)]),
      config: hashJson([Object.entries(others).sort(), input]),
      code: recipe.code,
      output: output ?? '',
      model: String(version?.version),
    },
  };
}
