import ms from 'ms';
import * as z from 'zod';
import { UsageError } from '../base/errors.js';
import { NAME_PATTERN, NAME_RULE } from '../base/names.js';
import { describeIssues, type Schema } from '../base/validation.js';
import { flatten } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { applyConfigSchema } from '../config/schema.js';
import { STAGES, STAGE_NAMES, type StageLimits, type StageName } from '../contracts/stages.js';
import type { ConfigLayers, ConfigValues, Task } from '../contracts/values.js';
import type { Awaitable, StageClass } from '../ml/stage.js';
import type {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  FeaturePipelineFactory,
  MLEvaluator,
  PipelineFactory,
} from './components.js';
import type { RecipeCheck } from './recipe-check.js';
import type { Tuning } from './tuning.js';

/** One component for every task, or one for each. */
export type PerTask<Component> = Component | Partial<Record<Task, Component>>;

/** A recipe's limits for one run stage. */
export interface StageOptions {
  /** How long one attempt may take, such as `90s` or `6h`, or in milliseconds. The default is 24 hours. */
  timeout?: string | number;
  /** How often the stage may fail. A lost worker does not count. The default is 3. */
  attempts?: number;
  /** False for a stage that reads anything other than through Braise, such as a clock, a file or a service. */
  cache?: boolean;
}

/** The components that make a model, and their defaults. Only `name` is needed, with a `pipeline` or a label. */
export interface Recipe {
  /** Names the task queue, and the model unless `--name` does. */
  name: string;
  /** The default reads `--data`. */
  loader?: PerTask<DataLoader>;
  /** Reshapes the whole table, before any split or partition. */
  transformer?: PerTask<DatasetTransformer>;
  /** Stages that are fitted on the training rows, ahead of `pipeline`. */
  featurePipeline?: FeaturePipelineFactory;
  /** How to learn. Without it, Braise lays one out for the label, as it does where there is no recipe. */
  pipeline?: PipelineFactory;
  /** The default makes a seeded split, and gives the metrics that suit the model. */
  evaluator?: Partial<MLEvaluator>;
  /** The default writes `--out`. */
  saver?: PerTask<DataSaver>;
  /** What to try before training. The best is then fitted on all the training rows. */
  tuning?: Tuning | ((config: ConfigProperties) => Awaitable<Tuning | undefined>);
  /** Rules about the data, besides Braise's. They run before training and before scoring. */
  checks?: RecipeCheck[];
  /** Default properties. Nested objects become dotted keys. */
  config?: Record<string, unknown>;
  /** A zod schema that checks the merged properties before a run starts. */
  configSchema?: Schema<unknown>;
  /** Time-outs, attempts and caching, by run stage. */
  stages?: Partial<Record<StageName, StageOptions>>;
  /** The classes of your own transformers and models that end up in a fitted pipeline. */
  customStages?: StageClass[];
}

const METHODS = { loader: 'load', transformer: 'transform', saver: 'save' } as const;

function has(value: unknown, method: string): boolean {
  return typeof value === 'object' && typeof (value as Record<string, unknown> | null)?.[method] === 'function';
}

function component(...methods: string[]) {
  const message = `Expected an instance (note "new") or an object with the method ${methods.join(' or ')}`;
  return z.custom((value) => methods.some((method) => has(value, method)), message).optional();
}

function perTask(method: string) {
  const byTask = z.partialRecord(z.enum(['train', 'score', 'features']), component(method));
  const message = `Expected an instance (note "new") or an object with the method ${method}, or one each under train, score and features`;
  return z.custom((value) => has(value, method) || byTask.safeParse(value).success, message).optional();
}

function toMilliseconds(duration: string | number): number {
  if (typeof duration === 'number') return duration;
  return duration ? ms(duration as ms.StringValue) : NaN;
}

const stageOptions = z.strictObject({
  timeout: z
    .union([z.string(), z.number()])
    .refine(
      (value) => toMilliseconds(value) > 0 && toMilliseconds(value) <= ms('1y'),
      'Expected a duration such as "90s" or "6h", up to a year',
    )
    .optional(),
  attempts: z.int().min(1).max(1000).optional(),
  cache: z.boolean().optional(),
});

const check = z.strictObject({
  name: z
    .string()
    .regex(/^(?!all$)[\p{L}\p{N}]([\p{L}\p{N} _.-]{0,58}[\p{L}\p{N}])?$/u, 'Expected a few words, other than "all"'),
  holds: z.boolean().optional(),
  when: z.enum(['train', 'score']).optional(),
  run: z.custom((value) => typeof value === 'function', 'Expected a function'),
});

const recipeSchema = z.strictObject({
  name: z.string().regex(NAME_PATTERN, NAME_RULE),
  loader: perTask(METHODS.loader),
  transformer: perTask(METHODS.transformer),
  featurePipeline: component('createPipeline'),
  pipeline: component('apply', 'train'),
  evaluator: component('split', 'evaluate'),
  saver: perTask(METHODS.saver),
  tuning: z
    .custom(
      (value) => ['object', 'function'].includes(typeof value),
      'Expected an object, or a function that gives one',
    )
    .optional(),
  checks: z
    .array(check)
    .refine(
      (all) => new Set(all.map(({ name }) => name)).size === all.length,
      'Expected a different name for each check',
    )
    .optional(),
  config: z.record(z.string(), z.unknown()).optional(),
  configSchema: component('safeParse'),
  stages: z.partialRecord(z.enum(STAGE_NAMES), stageOptions).optional(),
  customStages: z.array(z.custom((value) => typeof value === 'function', 'Expected a class')).optional(),
});

/**
 * Checks a recipe. Make the result your file's default export.
 *
 * @throws BraiseError if a key is unknown, or a component lacks its method.
 * @example
 * ```ts
 * import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
 *
 * const stages = [new VectorAssembler({ inputCols: ['size', 'rooms'] }), new GBTRegressor({ labelCol: 'price' })];
 *
 * export default defineRecipe({ name: 'prices', pipeline: { apply: () => new Pipeline(stages) } });
 * ```
 */
export function defineRecipe(recipe: Recipe): Recipe {
  const parsed = recipeSchema.safeParse(recipe);
  if (parsed.success) return recipe;
  throw new UsageError(`The recipe is not valid: ${describeIssues(parsed.error.issues, recipe, recipeSchema)}`);
}

type Components = { loader: DataLoader; transformer: DatasetTransformer; saver: DataSaver };

export function componentFor<Key extends keyof Components>(
  recipe: Recipe,
  key: Key,
  task: Task,
): Components[Key] | undefined {
  const given = recipe[key];
  return (has(given, METHODS[key]) ? given : (given as Record<Task, unknown> | undefined)?.[task]) as
    Components[Key] | undefined;
}

export function limitsOf(recipe: Recipe, stage: StageName): StageLimits {
  const { limits } = STAGES[stage];
  const { timeout = limits.timeoutMs, attempts = limits.attempts } = recipe.stages?.[stage] ?? {};
  return { timeoutMs: Math.ceil(toMilliseconds(timeout)), attempts };
}

/** The recipe's defaults under the given layers, checked against its schema. */
export function mergeConfig(
  recipe: Recipe,
  task: Task,
  { config, overrides, inferred }: ConfigLayers,
  secrets?: Record<string, string>,
): ConfigValues {
  const values = { ...flatten(recipe.config ?? {}), ...config, ...overrides };
  const checked = recipe.configSchema ? applyConfigSchema(recipe.configSchema, values, task, secrets) : values;
  return { ...checked, ...inferred };
}
