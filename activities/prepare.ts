import * as z from 'zod';
import { UsageError } from '../src/base/errors.js';
import { NAME_PATTERN, NAME_RULE } from '../src/base/names.js';
import { describeIssues } from '../src/base/validation.js';
import { connect } from '../src/connectors/connect.js';
import { outputDatasetId } from '../src/recipe/components.js';
import { OUTPUT_KEYS } from '../src/recipe/config-keys.js';
import { ConfigProperties } from '../src/recipe/config.js';
import { wantedMetrics } from '../src/recipe/evaluation.js';
import { STAGE_NAMES, componentFor, limitsOf, type Recipe } from '../src/recipe/recipe.js';
import { Registry } from '../src/store/registry.js';
import { RunLog } from '../src/store/runs.js';
import { Store } from '../src/store/store.js';
import type { ConfigValues, Prepared, Task } from '../workflows/types.js';
import { StageError } from './failures.js';
import type { InspectJob, Inspection, PrepareJob, Settings } from './job.js';
import { localFolder, mergeConfig, pinPresentCode, recordStart } from './run-code.js';
import { keepSecret } from './secrets.js';
import { usesDefault } from './stages/evaluation.js';
import type { Workspace } from './workspace.js';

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
  model: z.union([z.string(), z.int()]).optional(),
  partitionRows: z.int().min(1).optional(),
  where: z.string().max(10_000).optional(),
  currentCode: z.boolean().optional(),
});

function checkedConfig(recipe: Recipe, task: Task, settings: Settings, secrets?: Record<string, string>): ConfigValues {
  if (task === 'train' && !recipe.pipeline) {
    throw new UsageError(`The recipe "${recipe.name}" has no pipeline to train. Add one, or run "braise features".`);
  }
  return mergeConfig(recipe, task, settings, secrets);
}

export async function inspect(workspace: Workspace, { file, check, secrets }: InspectJob): Promise<Inspection> {
  const store = Store.of(workspace.home);
  const pinned = await workspace.pin(store, file);
  const recipe = await workspace.recipe(store, pinned);
  return {
    ...pinned,
    name: recipe.name,
    config: check ? checkedConfig(recipe, check.task, check.settings, secrets) : {},
  };
}

/** Finds now what would otherwise stop the run only at its end. */
async function checkLastStages(recipe: Recipe, config: ConfigProperties): Promise<void> {
  const { task } = config;
  try {
    if (task === 'train' && usesDefault(recipe, 'evaluate')) wantedMetrics(config);
    if (OUTPUT_KEYS[task] && !componentFor(recipe, 'saver', task))
      await connect(outputDatasetId(config)).checkWritable();
  } catch (error) {
    throw new StageError(task === 'train' ? 'evaluate' : 'save', error);
  }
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
  const stored = input.settings ? await store.getValue<Settings>(input.settings) : { config: {}, overrides: {} };
  const settings = { config: { ...stored.config, ...config }, overrides: { ...stored.overrides, ...overrides } };
  const registry = new Registry(store);
  const fallback = run.task === 'score' ? (await registry.resolve(run.name, input.model)).objects.modelCode : undefined;
  const pinned =
    given && !run.execution.wasReset
      ? { code: given.code, folder: localFolder(job, given.folder) }
      : await pinPresentCode(workspace, store, job, fallback);
  const recipe = await workspace.recipe(store, pinned);
  const merged = checkedConfig(recipe, run.task, settings, secrets);
  const properties = new ConfigProperties(merged, run.task, { secrets, onSecret: keepSecret });
  await checkLastStages(recipe, properties);
  const model = fallback && (await registry.resolve(run.name, input.model ?? (properties.get('modelId') || undefined)));

  const prepared: Prepared = {
    ...pinned,
    settings: await store.putValue(settings, 'the config'),
    directory: input.directory,
    noCache: input.noCache ?? false,
    limits: Object.fromEntries(STAGE_NAMES.map((stage) => [stage, limitsOf(recipe, stage)])) as Prepared['limits'],
    model: model ? { name: model.name, version: model.version } : undefined,
    currentCode: input.currentCode,
  };
  await new RunLog(store).claim(job.workflowId, [pinned.code, ...store.used]);
  return prepared;
}
