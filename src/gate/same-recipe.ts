import { SETTINGS, modelConfig } from '../config/settings.js';
import type { ConfigLayers, ConfigValues, Ref } from '../contracts/values.js';
import type { ConfiguredCode } from '../model/model-bundle.js';
import type { Bundle } from '../recipe/bundle.js';
import { mergeConfig } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';

/** A recipe's code with its merged config. */
export interface RecipeInUse extends ConfiguredCode {
  store: Store;
}

/** Whether a version was trained by this code, with the same config as far as that decides a model. */
export async function hasSameRecipe(
  { store, code, recipe, values }: RecipeInUse,
  { objects }: ModelVersion,
  keys: 'all keys' | 'keys in use' = 'all keys',
): Promise<boolean> {
  const textOf = async (ref: Ref): Promise<string> => (await store.getValue<Bundle>(ref)).code;
  if (objects.modelCode !== code && (await textOf(objects.modelCode)) !== (await textOf(code))) return false;
  const layers = await store.getValue<ConfigLayers>(objects.settings);
  const text = await textOf(code);
  const counts = (key: string): boolean =>
    keys === 'all keys' || key in SETTINGS || text.includes(key.slice(key.lastIndexOf('.') + 1));
  const deciding = (all: ConfigValues): string =>
    modelConfig(Object.fromEntries(Object.entries(all).filter(([key]) => counts(key))));
  return deciding(mergeConfig(recipe, 'train', layers)) === deciding(values);
}
