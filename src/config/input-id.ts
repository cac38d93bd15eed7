import type { Task } from '../contracts/values.js';
import { INPUT_KEYS } from './keys.js';
import type { ConfigProperties } from './properties.js';

/** The key that names the dataset which a task reads: the task's key, unless only `datasetId` is set. */
export function inputKeyIn(config: ConfigProperties, task: Task = config.task): string {
  const key = INPUT_KEYS[task];
  return config.get(key) === undefined && config.get('datasetId') ? 'datasetId' : key;
}

export function inputIdOf(config: ConfigProperties, task?: Task): string | undefined {
  return config.get(inputKeyIn(config, task));
}
