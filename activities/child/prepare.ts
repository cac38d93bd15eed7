import * as z from 'zod';
import { checkTimeZone, fillInDates, hasDatePlaceholder } from '../../src/base/dates.js';
import { UsageError } from '../../src/base/errors.js';
import { refuseLiteralSecrets } from '../../src/base/literal-secrets.js';
import { NAME_PATTERN, NAME_RULE } from '../../src/base/names.js';
import { keepSecret } from '../../src/base/secrets.js';
import { describeIssues } from '../../src/base/validation.js';
import { INPUT_KEYS, WEBHOOK_KEY, flatten, namesDataset } from '../../src/config/keys.js';
import { ConfigProperties } from '../../src/config/properties.js';
import { doubtsAboutKeys } from '../../src/config/unknown-keys.js';
import type { ConfigValues, Prepared, Ref, RunHeader, Task } from '../../src/contracts/runs.js';
import type { Bundle } from '../../src/recipe/bundle.js';
import { STAGE_NAMES, limitsOf, type Recipe } from '../../src/recipe/recipe.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog } from '../../src/registry/runs.js';
import { Store } from '../../src/store/store.js';
import type { ConfigLayers, InspectJob, Inspection, PrepareJob } from '../job.js';
import { localFolder, mergeConfig, pinPresentCode, recordStart } from '../run-code.js';
import type { Workspace } from '../workspace.js';
import { checkAhead, checkOutput, checkUnattended } from './check-ahead.js';

const name = z.string().regex(NAME_PATTERN, NAME_RULE);
const plainValue = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const values = z.record(
  z.string(),
  z.union([plainValue, z.array(z.unknown()), z.strictObject({ secret: z.literal(true) })]),
);

const runInput = z.strictObject({
  recipe: name,
  name: name.optional(),
  config: values.optional(),
  overrides: values.optional(),
  settings: z.string().optional(),
  directory: z.string().optional(),
  noCache: z.boolean().optional(),
  now: z.iso.datetime({ offset: true }).optional(),
  timeZone: z.string().optional(),
  model: z.union([z.string(), z.int()]).optional(),
  partitionRows: z.int().min(1).optional(),
  where: z.string().max(10_000).optional(),
  currentCode: z.boolean().optional(),
});

function checkedConfig(
  recipe: Recipe,
  task: Task,
  settings: ConfigLayers,
  secrets?: Record<string, string>,
): ConfigValues {
  if (task === 'train' && !recipe.pipeline) {
    throw new UsageError(`The recipe "${recipe.name}" has no pipeline to train. Add one, or run "braise features".`);
  }
  const config = mergeConfig(recipe, task, settings, secrets);
  // Unlike the rest of a recipe's own config, this goes into history.
  refuseLiteralSecrets({ config: { [WEBHOOK_KEY]: config[WEBHOOK_KEY] } });
  return config;
}

export async function inspect(workspace: Workspace, { file, code, check, secrets }: InspectJob): Promise<Inspection> {
  const store = Store.of(workspace.home);
  const pinned = code ?? (await workspace.pin(store, file!));
  const recipe = await workspace.recipe(store, pinned);
  const config = check ? checkedConfig(recipe, check.task, check.settings, secrets) : {};
  if (check?.unattended) await checkUnattended(recipe, check.unattended, check.task, config);
  const set = Object.keys(check?.settings.overrides ?? {});
  const { code: source } = await store.getValue<Bundle>(pinned.code);
  const warnings = doubtsAboutKeys(set, source, Object.keys(flatten(recipe.config ?? {})));
  return { ...pinned, name: recipe.name, config, warnings };
}

/** The dataset IDs that have date placeholders, filled in. A retraining scores its own data unless it is given other. */
function datasetsOf(merged: ConfigValues, { kind, task, now }: RunHeader, timeZone = 'UTC'): ConfigValues {
  const own = { [INPUT_KEYS.score]: merged[INPUT_KEYS.score] || merged[INPUT_KEYS.train] };
  const given = kind === 'retrain' && task === 'score' && own[INPUT_KEYS.score] ? own : {};
  const filled = Object.entries({ ...merged, ...given }).flatMap(([key, value]) =>
    namesDataset(key) && typeof value === 'string' && hasDatePlaceholder(value)
      ? [[key, fillInDates(value, new Date(now), checkTimeZone(timeZone))] as const]
      : [],
  );
  return { ...given, ...Object.fromEntries(filled) };
}

/** The code of the model's last training, for a worker that has no file for the recipe. */
async function storedCode(
  registry: Registry,
  { name, task }: RunHeader,
  wanted?: string | number,
): Promise<Ref | undefined> {
  if (task === 'features') return undefined;
  return (await (task === 'score' ? registry.resolve(name, wanted) : registry.newestIfAny(name)))?.objects.modelCode;
}

/** Settles what every stage of a run will share: its code, its config and, for scoring, its model. */
export async function prepare(workspace: Workspace, job: PrepareJob): Promise<Prepared> {
  const { run, secrets } = job;
  const { input, pinned: given } = job.input;
  const store = Store.of(workspace.home);
  await recordStart(store, job);
  const parsed = runInput.safeParse(input);
  if (!parsed.success)
    throw new UsageError(`The run's input is not valid: ${describeIssues(parsed.error.issues, input, runInput)}`);

  const { config = {}, overrides = {} } = input;
  const stored = input.settings ? await store.getValue<ConfigLayers>(input.settings) : { config: {}, overrides: {} };
  const settings = { config: { ...stored.config, ...config }, overrides: { ...stored.overrides, ...overrides } };
  const registry = new Registry(store);
  const fallback = await storedCode(registry, run, input.model);
  const pinned =
    given && !run.execution.wasReset
      ? { code: given.code, folder: localFolder(job, given.folder) }
      : await pinPresentCode(workspace, store, job, fallback);
  const recipe = await workspace.recipe(store, pinned);
  const merged = checkedConfig(recipe, run.task, settings, secrets);
  const datasets = datasetsOf(merged, run, input.timeZone);
  Object.assign(settings.overrides, datasets);
  const all = { ...merged, ...datasets };
  const properties = new ConfigProperties(all, run.task, { secrets, onSecret: keepSecret });
  const retrain = checkAhead(recipe, run.kind, properties, Object.keys(all));
  await checkOutput(
    store,
    recipe,
    retrain?.score ? new ConfigProperties(all, 'score', { secrets, onSecret: keepSecret }) : properties,
  );
  const model =
    run.task === 'score' && (await registry.resolve(run.name, input.model ?? (properties.get('modelId') || undefined)));

  const prepared: Prepared = {
    ...pinned,
    settings: await store.putValue(settings, 'the config'),
    directory: input.directory,
    noCache: input.noCache ?? false,
    limits: Object.fromEntries(STAGE_NAMES.map((stage) => [stage, limitsOf(recipe, stage)])) as Prepared['limits'],
    model: model ? { name: model.name, version: model.version } : undefined,
    currentCode: input.currentCode,
    webhook: all[WEBHOOK_KEY] || undefined,
    retrain: retrain && { approvalMs: retrain.approvalMs, refit: retrain.refit, score: retrain.score },
  };
  await new RunLog(store).claim(job.workflowId, [pinned.code, ...store.used]);
  return prepared;
}
