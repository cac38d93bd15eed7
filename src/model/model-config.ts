import { INPUT_KEYS, OUTPUT_KEYS } from '../config/keys.js';
import type { ConfigLayers, ConfigValue, ConfigValues, Ref } from '../contracts/values.js';
import { mergeConfig, type Recipe } from '../recipe/recipe.js';
import type { Store } from '../store/store.js';

const DATASET_KEYS = [...Object.values(INPUT_KEYS), ...Object.values(OUTPUT_KEYS)];

export function onlyDatasets({ config, overrides }: ConfigLayers): ConfigLayers {
  const datasets = Object.entries({ ...config, ...overrides }).filter(([key]) => DATASET_KEYS.includes(key));
  return { config: Object.fromEntries(datasets), overrides: {} };
}

/**
 * The config for a model's own code at scoring: the training run's, under the scoring run's. What the transformer read
 * in training keeps its value, so that an edited file cannot change the features; only `--set` overrides that.
 */
export async function configForModel(
  store: Store,
  { version, objects }: { version: number; objects: { settings: Ref; configRead?: Ref } },
  recipe: Recipe,
  scoring: ConfigLayers,
  secrets: Record<string, string> | undefined,
  warn: (message: string) => void,
): Promise<ConfigValues> {
  const training = await store.getValue<ConfigLayers>(objects.settings);
  const read = objects.configRead ? await store.getValue<[string, ConfigValue][]>(objects.configRead) : [];
  const kept = read.filter(([key]) => !DATASET_KEYS.includes(key));
  for (const [key, value] of kept) {
    const differs = (layer: ConfigValues): boolean =>
      key in layer && JSON.stringify(layer[key]).replaceAll('"', '') !== JSON.stringify(value).replaceAll('"', '');
    const trained = `version ${version} was trained with ${value === null ? 'no value for it' : JSON.stringify(value)}`;
    if (differs(scoring.overrides))
      warn(`"${key}" is set anew, but ${trained}: its features may differ from those it learned.`);
    else if (differs(scoring.config))
      warn(`"${key}" in the config file is ignored, because ${trained}. Use --set to insist.`);
  }
  const layers = { ...training.config, ...training.overrides, ...scoring.config };
  const settings = { config: layers, overrides: scoring.overrides };
  return { ...mergeConfig(recipe, 'score', settings, secrets), ...Object.fromEntries(kept), ...scoring.overrides };
}
