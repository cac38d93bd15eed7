import { resolve } from 'node:path';
import type { ConfigLayers } from '../../activities/job.js';
import { UsageError } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { isLiteralSecret } from '../../src/base/literal-secrets.js';
import { INPUT_KEYS, LABEL_KEY, OUTPUT_KEYS, outputKeyOf, taskOf } from '../../src/config/keys.js';
import { mayBeName } from '../../src/connectors/dataset-id.js';
import type { ConfigValues, RunKind } from '../../src/contracts/runs.js';

export interface SettingsFlags {
  config?: string;
  set?: string[];
  data?: string;
  out?: string;
  label?: string;
  scoreData?: string;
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
export async function resolveOutput(home: Home, kind: RunKind, { config, overrides }: ConfigLayers): Promise<void> {
  const key = outputKeyOf(kind) ?? '';
  const name = overrides[key] ?? config[key];
  if (typeof name !== 'string' || !mayBeName(name)) return;
  const [{ Catalog }, { Store }] = await Promise.all([
    import('../../src/registry/catalog.js'),
    import('../../src/store/store.js'),
  ]);
  const entry = await new Catalog(Store.of(home)).find(name);
  if (entry) overrides[key] = entry.address;
}

/** A retraining takes the train task's properties, and the datasets of the score task. */
async function readFile(path: string, kind: RunKind): Promise<{ values: ConfigValues; secretKeys: string[] }> {
  const { readConfigFile } = await import('../../src/config/file.js');
  const file = await readConfigFile(path, taskOf(kind));
  const scoring = kind === 'retrain' ? await readConfigFile(path, 'score').catch(() => undefined) : undefined;
  const datasets = Object.entries(scoring?.values ?? {}).filter(([key]) =>
    [INPUT_KEYS.score, OUTPUT_KEYS.score].includes(key),
  );
  return { ...file, values: { ...Object.fromEntries(datasets), ...file.values } };
}

/** The config layers that the flags give. Literal secrets are taken out, and leave only a mark behind. */
export async function readSettings(
  kind: RunKind,
  flags: SettingsFlags,
): Promise<{ settings: ConfigLayers; secrets?: Record<string, string> }> {
  const task = taskOf(kind);
  const file = flags.config === undefined ? undefined : await readFile(flags.config, kind);
  const config: ConfigValues = file?.values ?? {};
  const overrides: ConfigValues = Object.fromEntries((flags.set ?? []).map(parseAssignment));
  if (flags.data !== undefined) overrides[INPUT_KEYS[task]] = absoluteDataset(flags.data);
  if (flags.out !== undefined) {
    if (kind === 'train') throw new UsageError('Training saves no dataset. Leave out --out, or use the retrain task.');
    overrides[outputKeyOf(kind)!] = absoluteDataset(flags.out);
    if (kind === 'retrain') overrides['retrain.score'] ??= true;
  }
  if (flags.scoreData !== undefined) overrides[INPUT_KEYS.score] = absoluteDataset(flags.scoreData);
  if (flags.label !== undefined) overrides[LABEL_KEY] = flags.label;

  const secrets: Record<string, string> = {};
  for (const layer of [config, overrides]) {
    for (const [key, value] of Object.entries(layer)) {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      if (text.startsWith('env:') || !(file?.secretKeys.includes(key) || isLiteralSecret(key, text))) continue;
      secrets[key] = text;
      layer[key] = { secret: true };
    }
  }
  return { settings: { config, overrides }, secrets: Object.keys(secrets).length > 0 ? secrets : undefined };
}
