import { resolve } from 'node:path';
import type { Settings } from '../../activities/job.js';
import type { ConfigValues, Task } from '../../workflows/types.js';
import { UsageError } from '../base/errors.js';
import type { Home } from '../base/home.js';
import { holdsPassword, mayBeName } from '../connectors/dataset-id.js';
import { INPUT_KEYS, LABEL_KEY, OUTPUT_KEYS } from '../recipe/config-keys.js';

export interface SettingsFlags {
  config?: string;
  set?: string[];
  data?: string;
  out?: string;
  label?: string;
}

export function parseAssignment(assignment: string): [string, string] {
  const at = assignment.indexOf('=');
  if (at < 1) throw new UsageError('--set needs KEY=VALUE, as in --set max_depth=5.');
  return [assignment.slice(0, at).trim(), assignment.slice(at + 1)];
}

/** A bare word stays as it is, since it may be a name in the catalog. */
export function absoluteDataset(datasetId: string): string {
  return /^(env:|[a-z][a-z\d+]+:\/\/|\s*$)/i.test(datasetId) || mayBeName(datasetId) ? datasetId : resolve(datasetId);
}

/** Puts the address in place of an output's name, so that two runs which would write one place are seen to. */
export async function resolveOutput(home: Home, task: Task, { config, overrides }: Settings): Promise<void> {
  const key = OUTPUT_KEYS[task] ?? '';
  const name = overrides[key] ?? config[key];
  if (typeof name !== 'string' || !mayBeName(name)) return;
  const [{ Catalog }, { Store }] = await Promise.all([import('../store/catalog.js'), import('../store/store.js')]);
  const entry = await new Catalog(Store.of(home)).find(name);
  if (entry) overrides[key] = entry.address;
}

/** The config layers that the flags give. Literal secrets are taken out, and leave only a mark behind. */
export async function readSettings(
  task: Task,
  flags: SettingsFlags,
): Promise<{ settings: Settings; secrets?: Record<string, string> }> {
  const file =
    flags.config === undefined
      ? undefined
      : await (await import('../recipe/config-file.js')).readConfigFile(flags.config, task);
  const config: ConfigValues = file?.values ?? {};
  const overrides: ConfigValues = Object.fromEntries((flags.set ?? []).map(parseAssignment));
  if (flags.data !== undefined) overrides[INPUT_KEYS[task]] = absoluteDataset(flags.data);
  if (flags.out !== undefined) overrides[OUTPUT_KEYS[task]!] = absoluteDataset(flags.out);
  if (flags.label !== undefined) overrides[LABEL_KEY] = flags.label;

  const secrets: Record<string, string> = {};
  for (const layer of [config, overrides]) {
    for (const [key, value] of Object.entries(layer)) {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      if (text.startsWith('env:') || !(file?.secretKeys.includes(key) || holdsPassword(text))) continue;
      secrets[key] = text;
      layer[key] = { secret: true };
    }
  }
  return { settings: { config, overrides }, secrets: Object.keys(secrets).length > 0 ? secrets : undefined };
}
