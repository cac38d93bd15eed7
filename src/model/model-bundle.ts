import { isSealed } from '../base/sealed.js';
import { isScoringChoice } from '../config/decision-settings.js';
import { INPUT_KEYS, OUTPUT_KEYS, WITH_PREFIX, isSecretMark } from '../config/keys.js';
import { ConfigProperties } from '../config/properties.js';
import { READ_KEYS, withoutBlanks, type ReadOptions } from '../config/read-options.js';
import { masked } from '../config/secret-keys.js';
import { aboutOf, setting } from '../config/settings.js';
import type { ConfigLayers, ConfigValue, ConfigValues, ModelObjects, Ref } from '../contracts/values.js';
import { mergeConfig, type Recipe } from '../recipe/recipe.js';
import type { Store } from '../store/store.js';
import type { SavedModel } from './saved-model.js';

const DATASET_KEYS = [...Object.values(INPUT_KEYS), ...Object.values(OUTPUT_KEYS)];

interface StoredVersion {
  version: number;
  objects: ModelObjects & { settings: Ref };
}

/** What a scoring run adds to a version's config. */
export interface ScoringOverrides {
  layers: ConfigLayers;
  secrets?: Record<string, string>;
  warn?: (message: string) => void;
}

export type CodePart = 'transformerCode' | 'modelCode';

/** A recipe, with the config that it is to run with. */
export interface ConfiguredCode {
  code: Ref;
  recipe: Recipe;
  values: ConfigValues;
}

/** Keys that say which rows to train on, which is nothing to the rows that are scored. */
const TRAINING_ONLY = ['timeframe', 'read.timeColumn', 'read.via', 'checks.minRows'];

/** What a retraining's config says of the scoring that follows it. */
export function onlyDatasets({ config, overrides }: ConfigLayers): ConfigLayers {
  const datasets = Object.entries({ ...config, ...overrides }).filter(
    ([key]) => DATASET_KEYS.includes(key) || key.startsWith(WITH_PREFIX) || isScoringChoice(key),
  );
  return { config: Object.fromEntries(datasets), overrides: {} };
}

/**
 * The config for a model's own code at scoring: the training run's, under the scoring run's. What the transformer read
 * in training keeps its value, so that an edited file cannot change the features; only `--set` overrides that.
 */
async function configForModel(
  store: Store,
  { version, objects }: StoredVersion,
  recipe: Recipe,
  { layers: scoring, secrets, warn }: ScoringOverrides,
): Promise<ConfigValues> {
  const training = await store.getValue<ConfigLayers>(objects.settings);
  const read = objects.configRead ? await store.getValue<[string, ConfigValue][]>(objects.configRead) : [];
  // A password that has been changed since is no reason to keep to the old one.
  const isRenewed = (key: string): boolean => isSealed(scoring.overrides[key] ?? scoring.config[key]);
  const kept = read.filter(([key]) => !DATASET_KEYS.includes(key) && !isScoringChoice(key) && !isRenewed(key));
  for (const [key, value] of kept) {
    const differs = (layer: ConfigValues): boolean =>
      key in layer && JSON.stringify(layer[key]).replaceAll('"', '') !== JSON.stringify(value).replaceAll('"', '');
    const trained = `version ${version} was trained with ${value === null ? 'no value for it' : JSON.stringify(masked({ [key]: value })[key])}`;
    if (differs(scoring.overrides))
      warn?.(`"${key}" is set anew, but ${trained}: its features may differ from those it learned.`);
    else if (differs(scoring.config))
      warn?.(`"${key}" in the config file is ignored, because ${trained}. Use --set to insist.`);
  }
  const trained = Object.entries({ ...training.config, ...training.overrides }).filter(
    ([key]) => !isScoringChoice(key),
  );
  const layers = { ...Object.fromEntries(trained), ...scoring.config };
  const settings = { config: layers, overrides: scoring.overrides };
  return { ...mergeConfig(recipe, 'score', settings, secrets), ...Object.fromEntries(kept), ...scoring.overrides };
}

const NOTHING_GIVEN: ScoringOverrides = { layers: { config: {}, overrides: {} } };

/**
 * All that it takes to turn a raw row into a version's prediction: how to read it, the transformer, the features and the
 * learner, and the config that they read. ScoringOverrides, the gate and `loadModel` all open a version through this.
 */
export class ModelBundle {
  constructor(
    private readonly store: Store,
    private readonly version: StoredVersion,
    private readonly loadRecipe: (code: Ref) => Promise<Recipe>,
  ) {}

  private layers(): Promise<ConfigLayers> {
    return this.store.getValue<ConfigLayers>(this.version.objects.settings);
  }

  saved(): Promise<SavedModel> {
    return this.store.getValue<SavedModel>(this.version.objects.model);
  }

  /** The version's code, as it ran in training. */
  async asTrained(part: CodePart, secrets?: Record<string, string>): Promise<ConfiguredCode> {
    const code = this.version.objects[part];
    const recipe = await this.loadRecipe(code);
    return { code, recipe, values: mergeConfig(recipe, 'train', await this.layers(), secrets) };
  }

  /** The version's code, or after a reset some other `code`, for scoring. */
  async forScoring(
    part: CodePart,
    scoring = NOTHING_GIVEN,
    code = this.version.objects[part],
  ): Promise<ConfiguredCode> {
    const recipe = await this.loadRecipe(code);
    return { code, recipe, values: await configForModel(this.store, this.version, recipe, scoring) };
  }

  /** The training run's keys that hold for loading and checking in any scoring run: a loader's own, and `checks.`. */
  async keptConfig(): Promise<ConfigValues> {
    const { config, overrides } = await this.layers();
    const isKept = ([key, value]: [string, ConfigValue]): boolean =>
      ['model', 'judging'].includes(aboutOf(key)) &&
      !TRAINING_ONLY.includes(key) &&
      !isSecretMark(value) &&
      // The other `read.` keys are about one file, and are tried as `readOptions` says.
      (key === READ_KEYS.tenantId || !Object.values<string>(READ_KEYS).includes(key));
    return Object.fromEntries(Object.entries({ ...config, ...overrides }).filter(isKept));
  }

  /** How the version's training data was read. `named` gives a dataset's options in the catalog. Its schema keeps date and number formats. */
  async readOptions(named: (datasetId: string) => Promise<ReadOptions | undefined>): Promise<ReadOptions> {
    const { config, overrides } = await this.layers();
    const values = { ...config, ...overrides };
    const plain = Object.entries(values).filter(([key]) => !new ConfigProperties(values).isSecret(key));
    const properties = new ConfigProperties(Object.fromEntries(plain));
    const datasetId = properties.get(INPUT_KEYS.train) ?? properties.get('datasetId') ?? '';
    const given = (key: 'read.missing' | 'read.text') => setting(properties, key);
    const {
      missing = given('read.missing'),
      text = given('read.text'),
      tenantId,
      ...layout
    } = (await named(datasetId)) ?? {};
    return withoutBlanks({
      missing,
      text,
      tenantId,
      keepTotals: layout.keepTotals ?? setting(properties, 'read.keepTotals'),
      blankBadDates: layout.blankBadDates ?? setting(properties, 'read.blankBadDates'),
      encoding: layout.encoding ?? setting(properties, 'read.encoding'),
      delimiter: layout.delimiter ?? setting(properties, 'read.delimiter'),
      headerLine: layout.headerLine ?? setting(properties, 'read.headerLine'),
      sheet: layout.sheet ?? setting(properties, 'read.sheet'),
    });
  }
}
