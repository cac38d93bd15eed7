// What a request's `recipe` stands for: a file, a model, or a recipe that only workers have.
import { existsSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { UsageError } from '../../src/base/errors.js';
import { NAME_PATTERN, checkName, taskQueueOf } from '../../src/base/names.js';
import { didYouMean } from '../../src/base/text.js';
import { RESULTS_KEY, taskOf } from '../../src/config/keys.js';
import { isKeptByVersion } from '../../src/config/settings.js';
import type { ConfigLayers, ConfigValue, ConfigValues, PinnedCode, RunKind } from '../../src/contracts/values.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import type { Store } from '../../src/store/store.js';
import { RecipeCrashed } from '../../workers/host.js';
import type { Control } from './control.js';
import { isServed } from './pollers.js';
import type { GivenConfig, RunRequest } from './request.js';

export type NamedRequest = RunRequest & { recipe: string };

export interface RecipeQuery {
  kind: RunKind;
  request: NamedRequest;
  given: GivenConfig;
  /** For a schedule, whose job is checked further. */
  unattended?: boolean;
  /** Programs may name a recipe that a worker was started with. */
  allowsWorkerRecipe?: boolean;
}

export interface FoundRecipe {
  name: string;
  /** The merged properties, as far as they are known here. */
  config: ConfigValues;
  /** Absent for a recipe that only workers have. */
  pinned?: PinnedCode;
  file?: string;
  /** False where neither the config nor a loader says what to read. */
  hasData?: boolean;
  /** The version that was named. */
  version?: ModelVersion;
}

async function inspectRecipe(
  control: Control,
  { kind, request, given, unattended }: RecipeQuery,
  source: { file: string } | { code: PinnedCode },
): Promise<FoundRecipe> {
  const check = {
    task: taskOf(kind),
    settings: given.layers,
    unattended: unattended ? kind : undefined,
    savesNothing: kind === 'monitor',
  };
  const job = { ...source, check, secrets: given.secrets, directory: request.directory };
  const { name, config, code, folder, warnings, hasData } = await control.host.inspect(job, control.signal);
  for (const message of warnings) control.emit({ type: 'warning', message });
  return { name, config, pinned: { code, folder }, hasData };
}

export function resolveModel(store: Store, name: string, wanted: ConfigValue | undefined): Promise<ModelVersion> {
  const version = typeof wanted === 'string' || typeof wanted === 'number' ? wanted || undefined : undefined;
  return new Registry(store).resolve(name, version);
}

/** A model that is retrained by name keeps its config, under whatever is given anew. */
async function inheritConfig(store: Store, name: string, layers: ConfigLayers): Promise<ModelVersion> {
  const registry = new Registry(store);
  const version = (await registry.live(name)) ?? (await registry.require(name));
  const stored = await store.getValue<ConfigLayers>(version.objects.settings);
  const { config, overrides, templates } = store.relocate(stored, version.createdAt);
  const kept = Object.entries({ ...config, ...overrides, ...templates }).filter(([key]) => isKeptByVersion(key));
  layers.config = { ...Object.fromEntries(kept), ...layers.config };
  return version;
}

async function fromModel(control: Control, query: RecipeQuery): Promise<FoundRecipe> {
  const { kind, request, given, unattended } = query;
  const config = { ...given.layers.config, ...given.layers.overrides };
  const version = await (taskOf(kind) === 'score'
    ? resolveModel(control.store(), request.recipe, request.model ?? config.modelId)
    : inheritConfig(control.store(), request.recipe, given.layers));
  const known = new KnownRecipes(control.home).fileOf(version);
  const file = known && existsSync(known) ? known : undefined;
  if (request.currentCode && !file)
    throw new UsageError("--current-code needs the recipe's file. Give that in place of the model's name.");
  if (file && (taskOf(kind) !== 'score' || request.currentCode))
    return { ...(await inspectRecipe(control, query, { file })), file, version };

  const code = { code: version.objects.modelCode, folder: known ? dirname(known) : process.cwd() };
  // Scoring by name need not wait for the recipe to load, unless only that can tell where the rows go.
  if (!unattended && (kind === 'monitor' || (kind === 'score' && config[RESULTS_KEY])))
    return { name: version.recipe, config, pinned: code, file, version };
  return { ...(await inspectRecipe(control, query, { code })), file, version };
}

/** The embedded server's workers share this home, so it knows their files. A cluster's may have others. */
function workersFile({ host, home }: Control, recipe: string): string | undefined {
  const file = host.isEmbedded ? new KnownRecipes(home).fileOf({ recipe }) : undefined;
  return file && existsSync(file) ? file : undefined;
}

/** The run takes the code of whichever worker begins it. */
async function fromWorker(control: Control, query: RecipeQuery): Promise<FoundRecipe> {
  const { request, given } = query;
  const name = checkName(request.recipe);
  const config = { ...given.layers.config, ...given.layers.overrides };
  const file = workersFile(control, name);
  if (file) {
    try {
      const { config: merged, hasData } = await inspectRecipe(control, query, { file });
      // The recipe alone could only fail, but its model knows the data.
      const meansModel =
        !hasData &&
        taskOf(query.kind) === 'train' &&
        !request.name &&
        (await new Registry(control.store()).newest(name));
      return meansModel ? await fromModel(control, query) : { name, config: merged };
    } catch (error) {
      if (!(error instanceof RecipeCrashed)) throw error;
    }
  } else if (usesShorthands(request) && !(await isServed(control, taskQueueOf(name)))) {
    const models = await new Registry(control.store()).names();
    throw new UsageError(
      `There is no model named "${name}", and no worker has a recipe of that name.${didYouMean(name, models)} Give the recipe's file, or start its worker first.`,
    );
  }
  return { name, config };
}

function usesShorthands({ data, out, label, scoreData, configFile }: RunRequest): boolean {
  return [data, out, label, scoreData, configFile].some((value) => value !== undefined);
}

/**
 * A model and its recipe often share a name. With the command line's shorthands it means the model, as it does there.
 * With config alone it means the recipe, as it does in a workflow's input.
 */
async function namesWorkerRecipe(control: Control, { kind, request }: RecipeQuery): Promise<boolean> {
  const { recipe, name = recipe } = request;
  if (kind === 'features' || name !== recipe) return true;
  const registry = new Registry(control.store());
  if (usesShorthands(request)) return !(await registry.newest(recipe));
  if (workersFile(control, recipe) || (await isServed(control, taskQueueOf(recipe)))) return true;
  // A program that only starts runs on a cluster may have no way to the store.
  const model = await registry.newest(recipe).catch(() => undefined);
  return !model || model.recipe === recipe;
}

export async function findRecipe(control: Control, query: RecipeQuery): Promise<FoundRecipe> {
  const { kind, request, allowsWorkerRecipe } = query;
  const isName = NAME_PATTERN.test(request.recipe) && !/\.[cm]?[jt]s$/i.test(request.recipe);
  if (isName && allowsWorkerRecipe && (await namesWorkerRecipe(control, query))) return fromWorker(control, query);
  if (isName && kind !== 'features') return fromModel(control, query);
  const path = resolve(request.directory ?? '.', request.recipe);
  const file = existsSync(path) ? realpathSync(path) : path;
  return { ...(await inspectRecipe(control, query, { file })), file };
}
