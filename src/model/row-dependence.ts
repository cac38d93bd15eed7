// Whether a model's own code looks across rows. Training finds that out, so that scoring need not call the code once more.
import { isDeepStrictEqual } from 'node:util';
import { ConfigProperties } from '../config/properties.js';
import type { ConfigValue, ConfigValues } from '../contracts/values.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { scoreBeside } from './name-clashes.js';
import { probe, type RowDependence } from './probe.js';
import { reviveModel, type SavedModel, type Scope } from './saved-model.js';

/** What a version keeps. */
export interface Probed extends RowDependence {
  /** The keys that the code read. With other values it may do something else. */
  config: [key: string, value: ConfigValue][];
}

export function probeModel(model: TrainedModel, inputs: Field[], data: DataFrame): Promise<RowDependence | undefined> {
  return probe((rows) => scoreBeside(model, inputs, rows, () => undefined), data);
}

export async function probeInTraining(
  {
    recipe,
    session,
    values,
    secrets,
  }: Omit<Scope, 'config'> & { values: ConfigValues; secrets?: Record<string, string> },
  saved: SavedModel,
  data: DataFrame,
): Promise<Probed | undefined> {
  const keys = new Set<string>();
  const config = new ConfigProperties(values, 'train', { secrets, onRead: (key) => keys.add(key) });
  const found = await probeModel(await reviveModel({ recipe, config, session }, saved), saved.inputs, data);
  const plain = [...keys].filter((key) => !config.isSecret(key));
  return found && { ...found, config: plain.map((key) => [key, config.raw(key)]) };
}

/** What training found, if that holds under this config. */
export function stillProbed(probed: Probed | undefined, config: ConfigProperties): RowDependence | undefined {
  return probed?.config.every(([key, value]) => isDeepStrictEqual(value, config.raw(key))) ? probed : undefined;
}
