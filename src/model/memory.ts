import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { Ref } from '../contracts/values.js';
import { labelOf } from '../ml/learner.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import type { Profile } from './profile.js';
import type { SavedModel } from './saved-model.js';
import type { Summary } from './summary.js';
import type { Usage } from './usage.js';

/** What a version knows of the data that it was made from. */
export interface Memory {
  profile?: Profile;
  summary?: Summary;
  usage?: Usage;
  label?: string;
}

/** For a model that was never evaluated. */
async function learnedLabel(store: Store, { objects }: ModelVersion): Promise<string | undefined> {
  const { pipeline = [] } = await store.getValue<SavedModel>(objects.model);
  return labelOf(pipeline);
}

export async function memoryOf(
  store: Store,
  config: ConfigProperties,
  version: ModelVersion | undefined,
): Promise<Memory> {
  const read = <T>(ref: Ref | undefined): Promise<T> | undefined => (ref ? store.getValue<T>(ref) : undefined);
  const summary = await read<Summary>(version?.objects.summary);
  const usage = await read<Usage>(version?.objects.usage);
  const known = summary?.label ?? usage?.label ?? config.get(LABEL_KEY);
  const label = known ?? (version && (await learnedLabel(store, version)));
  return { profile: await read<Profile>(version?.objects.profile), summary, usage, label };
}

/** For the key of a cached result that depends on a version's memory. */
export function memoryRefs(version: ModelVersion | undefined): (Ref | undefined)[] {
  return [version?.objects.profile, version?.objects.summary, version?.objects.usage];
}
