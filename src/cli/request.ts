import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Settings } from '../../activities/job.js';
import type { Host } from '../../workers/host.js';
import { KnownRecipes } from '../../workers/known-recipes.js';
import type { ConfigValue, ConfigValues, PinnedCode, ScoreInput, Task } from '../../workflows/types.js';
import { UsageError } from '../base/errors.js';
import { fileSignature } from '../base/files.js';
import { hashJson } from '../base/hash.js';
import { NAME_PATTERN, checkName } from '../base/names.js';
import { INPUT_KEYS, OUTPUT_KEYS } from '../recipe/config-keys.js';
import type { ModelVersion } from '../store/registry.js';
import { absoluteDataset, type SettingsFlags } from './settings.js';

export interface RequestFlags extends SettingsFlags {
  name?: string;
  model?: string;
  partitionRows?: number;
  where?: string;
  currentCode?: boolean;
  cache: boolean;
}

export interface Given {
  settings: Settings;
  secrets?: Record<string, string>;
}

/** A command's wish, checked as far as can be before a run exists. */
export interface Request extends Given {
  task: Task;
  input: ScoreInput;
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

async function resolveModel(host: Host, name: string, wanted: ConfigValue | undefined): Promise<ModelVersion> {
  const [{ Registry }, { Store }] = await Promise.all([import('../store/registry.js'), import('../store/store.js')]);
  const version = typeof wanted === 'string' || typeof wanted === 'number' ? wanted || undefined : undefined;
  return new Registry(Store.of(host.home)).resolve(name, version);
}

/** The state of every file that the config names, bar the outputs. Any of them may be data that a loader reads. */
async function signData(config: ConfigValues): Promise<string> {
  const paths = Object.entries(config).flatMap(([key, value]) =>
    typeof value === 'string' &&
    /\.\w{2,8}$/.test(value) &&
    /data|input|file|path/i.test(key) &&
    !/out|result|transformed/i.test(key)
      ? [value]
      : [],
  );
  const sign = (path: string): Promise<unknown> =>
    fileSignature(path.startsWith('file:') ? fileURLToPath(path) : path).catch(() => undefined);
  return hashJson([paths, await Promise.all(paths.map(sign))]);
}

export async function buildRequest(
  host: Host,
  task: Task,
  target: string,
  flags: RequestFlags,
  given: Given,
): Promise<Request> {
  const { settings, secrets } = given;
  const layers = { ...settings.config, ...settings.overrides };
  let version: ModelVersion | undefined;
  let file: string | undefined = existsSync(target) ? realpathSync(target) : resolve(target);
  if (task === 'score' && !isRecipeFile(target)) {
    version = await resolveModel(host, target, flags.model ?? layers.modelId);
    file = new KnownRecipes(host.home).fileOf(version.recipe);
    if (flags.currentCode && !file)
      throw new UsageError("--current-code needs the recipe's file. Give that in place of the model's name.");
  }
  const recipe =
    version && !flags.currentCode
      ? {
          name: version.recipe,
          code: version.objects.modelCode,
          folder: file ? dirname(file) : process.cwd(),
          config: layers,
        }
      : await host.inspect({ file: file!, check: { task, settings }, secrets });
  const name = checkName(version?.name ?? flags.name ?? recipe.name);
  if (task === 'score') version ??= await resolveModel(host, name, flags.model ?? recipe.config.modelId);

  const { partitionRows, where, currentCode } = flags;
  const input: ScoreInput = {
    recipe: recipe.name,
    name: name === recipe.name ? undefined : name,
    directory: process.cwd(),
    noCache: !flags.cache || undefined,
    ...(task === 'score' && { model: flags.model, partitionRows, where, currentCode }),
  };
  const [data, out] = [INPUT_KEYS[task], OUTPUT_KEYS[task] ?? ''].map((key) => recipe.config[key]);
  const output = typeof out === 'string' ? absoluteDataset(out) : undefined;
  const { [INPUT_KEYS[task]]: _data, [OUTPUT_KEYS[task] ?? '']: _out, ...others } = layers;
  const verb = { train: 'Train', score: 'Score with', features: 'Make the features of' }[task];
  return {
    ...given,
    task,
    input,
    pinned: { code: recipe.code, folder: recipe.folder },
    file,
    output,
    version,
    summary: `${verb} ${name}${typeof data === 'string' ? ` on \`${basename(data).replaceAll('`', '').slice(0, 60)}\`` : ''}`,
    facets: {
      task,
      data: hashJson([data, await signData(recipe.config)]),
      config: hashJson([Object.entries(others).sort(), input]),
      code: recipe.code,
      output: output ?? '',
      model: String(version?.version),
    },
  };
}
