import { existsSync } from 'node:fs';
import { noteAlertSettings } from '../../src/alerts/run-settings.js';
import { isNoCode } from '../../src/automl/no-code-pipeline.js';
import { checkTimeZone, fillInDates, hasDatePlaceholder } from '../../src/base/dates.js';
import { UsageError } from '../../src/base/errors.js';
import { refuseLiteralSecrets } from '../../src/base/literal-secrets.js';
import { taskQueueOf } from '../../src/base/names.js';
import { keepSecret } from '../../src/base/secrets.js';
import { describeIssues } from '../../src/base/validation.js';
import { ALERTS_KEY, INPUT_KEYS, LABEL_KEY, WEBHOOK_KEY, flatten, namesDataset } from '../../src/config/keys.js';
import { ConfigProperties } from '../../src/config/properties.js';
import { runInput } from '../../src/config/run-input.js';
import { refuseWrittenSecrets, writtenSecrets } from '../../src/config/secret-keys.js';
import { aboutOf, setting } from '../../src/config/settings.js';
import { unknownKeyWarnings } from '../../src/config/unknown-keys.js';
import type { Prepared, RunHeader } from '../../src/contracts/activities.js';
import type { Concern } from '../../src/contracts/events.js';
import { STAGE_NAMES } from '../../src/contracts/stages.js';
import type { ConfigLayers, ConfigValues, Ref, Task } from '../../src/contracts/values.js';
import { kindToTrain } from '../../src/kinds/list.js';
import type { Bundle } from '../../src/recipe/bundle.js';
import { componentFor, limitsOf, mergeConfig, type Recipe } from '../../src/recipe/recipe.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import type { InspectJob, Inspection, PrepareJob } from '../job.js';
import { localFolder, pinPresentCode, recordStart } from '../run-code.js';
import type { Workspace } from '../workspace.js';
import { checkAhead, checkOutput, checkUnattended, requireCalendar, requireOutput } from './check-ahead.js';

/** Throws unless the recipe and its config say what to learn. */
function requireTask(recipe: Recipe, config: ConfigProperties): void {
  // A kind that is asked for only in part says best what is lacking.
  kindToTrain(recipe, config);
  if (!isNoCode(recipe) || config.get(LABEL_KEY)) return;
  throw new UsageError(
    `The recipe "${recipe.name}" has no pipeline and no label, so there is nothing to train. ` +
      'Name the column to predict with --label COLUMN, add a pipeline, or run "braise features".',
  );
}

function checkedConfig(
  recipe: Recipe,
  task: Task,
  settings: ConfigLayers,
  secrets?: Record<string, string>,
): ConfigValues {
  const config = mergeConfig(recipe, task, settings, secrets);
  if (task === 'train') requireTask(recipe, new ConfigProperties(config, task));
  // Unlike the rest of a recipe's own config, this goes into history.
  refuseLiteralSecrets({ config: { [WEBHOOK_KEY]: config[WEBHOOK_KEY] } });
  return config;
}

function keyWarnings({ code }: Bundle, recipe: Recipe, layers: ConfigLayers): string[] {
  return unknownKeyWarnings(flatten(recipe.config ?? {}), layers, code);
}

export async function inspect(
  workspace: Workspace,
  store: Store,
  { file, code, check, secrets }: InspectJob,
): Promise<Inspection> {
  const pinned = code ?? (file === undefined ? undefined : await workspace.pin(store, file));
  if (!pinned) throw new Error('A recipe is inspected from its file or its stored code, and neither was given.');
  const recipe = await workspace.recipe(store, pinned);
  const config = check ? checkedConfig(recipe, check.task, check.settings, secrets) : {};
  const bundle = await store.getValue<Bundle>(pinned.code);
  requireCalendar(new ConfigProperties(config));
  if (check && !check.unattended && !check.savesNothing)
    requireOutput(recipe, new ConfigProperties(config, check.task));
  if (check?.unattended) await checkUnattended(recipe, check.unattended, check.task, config, bundle);
  const warnings = check ? keyWarnings(bundle, recipe, check.settings) : [];
  const task = check?.task ?? 'train';
  const hasData = Boolean(componentFor(recipe, 'loader', task) ?? config[INPUT_KEYS[task]] ?? config.datasetId);
  return { ...pinned, name: recipe.name, config, warnings, hasData };
}

/** The dataset IDs that have date placeholders, filled in. A retraining scores its own data unless it is given other. */
function datasetsOf(merged: ConfigValues, { kind, task, now }: RunHeader, timeZone = 'UTC'): ConfigValues {
  const toScore = { [INPUT_KEYS.score]: merged[INPUT_KEYS.score] || merged[INPUT_KEYS.train] };
  const given = kind === 'retrain' && task === 'score' && toScore[INPUT_KEYS.score] ? toScore : {};
  const filled = Object.entries({ ...merged, ...given }).flatMap(([key, value]) =>
    namesDataset(key) && typeof value === 'string' && hasDatePlaceholder(value)
      ? [[key, fillInDates(value, new Date(now), checkTimeZone(timeZone))] as const]
      : [],
  );
  return { ...given, ...Object.fromEntries(filled) };
}

/** The code that the model keeps, for a worker that has no file for the recipe. */
async function storedCode(
  registry: Registry,
  { name, task }: RunHeader,
  wanted?: string | number,
): Promise<Ref | undefined> {
  if (task === 'features') return undefined;
  if (task === 'score') return (await registry.resolve(name, wanted)).objects.modelCode;
  return ((await registry.live(name)) ?? (await registry.newest(name)))?.objects.modelCode;
}

/** For a schedule of a model: the config of the version that is live now, with the datasets and webhook of the day that it was made. */
async function liveConfig(store: Store, { name, recipe }: RunHeader, first: ConfigValues): Promise<ConfigValues> {
  const live = await new Registry(store).live(name);
  if (live?.recipe !== recipe) return first;
  const { config, overrides } = store.relocate(
    await store.getValue<ConfigLayers>(live.objects.settings),
    live.createdAt,
  );
  const present = Object.entries({ ...config, ...overrides }).filter(([key]) =>
    ['model', 'judging'].includes(aboutOf(key)),
  );
  return Object.fromEntries([...Object.entries(first).filter(([key]) => aboutOf(key) === 'source'), ...present]);
}

function missingFile({ recipeFile, run: { schedule } }: PrepareJob): Concern[] {
  if (!recipeFile || existsSync(recipeFile)) return [];
  const remedy = schedule ? `, or name another with "braise schedule update ${schedule} FILE"` : '';
  const message = `The recipe's file ${recipeFile} is gone, so the code that the model keeps was used. Restore it${remedy}.`;
  return [{ topic: 'recipe file', message }];
}

/** A schedule that Braise made is on its recipe's task queue, and was checked then. */
const isOwnTick = ({ run, input }: PrepareJob): boolean =>
  run.schedule !== undefined && input.input.savedAt !== undefined;

/** A schedule follows its file through a change of name. Any other run has reached the wrong worker. */
function otherRecipe(job: PrepareJob, { name }: Recipe): Concern[] {
  const { recipeFile, run } = job;
  if (name === run.recipe) return [];
  if (!isOwnTick(job))
    throw new UsageError(
      `The run asks for the recipe "${run.recipe}", but this worker's file for it, ${recipeFile}, holds "${name}". ` +
        `Correct the name, or use the task queue ${taskQueueOf(run.recipe)} with a worker that has "${run.recipe}".`,
    );
  const remedy = ` To follow that name, run "braise schedule update ${run.schedule} FILE".`;
  return [
    {
      topic: 'recipe name',
      message: `The recipe in ${recipeFile} is now named "${name}", but was run for "${run.name}".${remedy}`,
    },
  ];
}

/** A command has checked its own input. A schedule that has had its secret from an earlier release goes on. */
function exposedSecrets(job: PrepareJob): Concern[] {
  const { input, pinned } = job.input;
  const keys = pinned ? [] : [input.config, input.overrides].flatMap((layer) => writtenSecrets(layer ?? {}));
  if (!isOwnTick(job)) refuseWrittenSecrets(keys);
  return keys.map((key) => ({
    topic: `secret ${key}`,
    message: `"${key}" is a secret that each tick copies into Temporal's history. Change it, and run "braise schedule update ${job.run.schedule} --set ${key}=env:NAME".`,
  }));
}

/** Settles what every stage of a run will share: its code, its config and, for scoring, its model. */
export async function prepare(workspace: Workspace, store: Store, job: PrepareJob): Promise<Prepared> {
  const { run, secrets } = job;
  const { input, pinned: given } = job.input;
  await recordStart(store, job);
  const parsed = runInput.safeParse(input);
  if (!parsed.success)
    throw new UsageError(`The run's input is not valid: ${describeIssues(parsed.error.issues, input, runInput)}`);

  const concerns = exposedSecrets(job);

  const { config = {}, overrides = {} } = input;
  const stored = input.settings
    ? store.relocate(await store.getValue<ConfigLayers>(input.settings), run.startedAt)
    : { config: {}, overrides: {} };
  const registry = new Registry(store);
  const inherited = input.inherited && (await liveConfig(store, run, input.inherited));
  const settings: ConfigLayers = {
    config: { ...inherited, ...stored.config, ...config },
    overrides: { ...stored.overrides, ...overrides },
  };
  const fallback = (): Promise<Ref | undefined> => storedCode(registry, run, input.model);
  const pinned =
    given && !run.execution.wasReset
      ? { code: given.code, folder: localFolder(job, given.folder) }
      : await pinPresentCode(workspace, store, job, fallback, input.keptCode);
  const recipe = await workspace.recipe(store, pinned);
  if (!given && !input.keptCode) concerns.push(...missingFile(job), ...otherRecipe(job, recipe));
  const merged = checkedConfig(recipe, run.task, settings, secrets);
  const datasets = datasetsOf(merged, run, input.timeZone);
  Object.assign(settings.overrides, datasets);
  const templates = Object.keys(datasets).flatMap((key) => (merged[key] ? [[key, merged[key]] as const] : []));
  if (templates.length > 0) settings.templates = Object.fromEntries(templates);
  const all = { ...merged, ...datasets };
  const properties = new ConfigProperties(all, run.task, { secrets, onSecret: keepSecret });
  const bundle = await store.getValue<Bundle>(pinned.code);
  const retrain = checkAhead(recipe, run.kind, properties, Object.keys(all), bundle);
  const saving = retrain?.score ? new ConfigProperties(all, 'score', { secrets, onSecret: keepSecret }) : properties;
  if (run.kind !== 'monitor')
    await checkOutput({ store, recipe, config: saving, run, workflowId: job.workflowId, stage: 'prepare' });
  const model =
    run.task === 'score' && (await registry.resolve(run.name, input.model ?? setting(properties, 'modelId')));

  const warnings = [...concerns.map(({ message }) => message), ...keyWarnings(bundle, recipe, settings)];
  const prepared: Prepared = {
    ...pinned,
    settings: await store.putValue(settings, 'the config'),
    directory: input.directory,
    noCache: input.noCache ?? false,
    limits: Object.fromEntries(STAGE_NAMES.map((stage) => [stage, limitsOf(recipe, stage)])) as Prepared['limits'],
    model: model ? { name: model.name, version: model.version } : undefined,
    currentCode: input.currentCode,
    webhook: all[WEBHOOK_KEY] || undefined,
    alerts: all[ALERTS_KEY] || undefined,
    warnings: warnings.length > 0 ? warnings : undefined,
    concerns: concerns.length > 0 ? concerns : undefined,
    retrain: retrain && { approvalMs: retrain.approvalMs, score: retrain.score },
  };
  await noteAlertSettings(store, job.workflowId, all);
  await new RunLog(store).claim(job.workflowId, [pinned.code, ...store.used]);
  return prepared;
}
