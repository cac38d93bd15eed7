import { TASK_OF, type ConfigValue, type ConfigValues, type RunKind, type Task } from '../contracts/values.js';

/** Adobe's names for the dataset that each task reads, and for the one that it writes. */
export const INPUT_KEYS = { train: 'trainingDataSetId', score: 'scoringDataSetId', features: 'inputDataSetId' };
export const RESULTS_KEY = 'scoringResultsDataSetId';
export const OUTPUT_KEYS: Partial<Record<Task, string>> = {
  score: RESULTS_KEY,
  features: 'transformedDataSetId',
};
export const BACKTEST_RESULTS_KEY = 'backtestResultsDataSetId';
export const OUTCOMES_KEY = 'outcomesDataSetId';
export const LABEL_KEY = 'evaluation.labelColumn';
export const TIME_KEY = 'evaluation.timeColumn';
export const WEBHOOK_KEY = 'webhook';
export const ALERTS_KEY = 'alerts.events';
/** The rest of such a key is the name of a model's further table, or of a feature of the user's. */
export const WITH_PREFIX = 'events.with.';
export const FEATURES_PREFIX = 'events.features.';

/** Adobe's sample files hold values such as `_<tenant_id>`. */
export function isPlaceholder(value: string): boolean {
  return /^_?<[\w .]+>$/.test(value.trim());
}

export const SHORT_FLAGS = new Map([
  ...[...Object.values(INPUT_KEYS), OUTCOMES_KEY].map((key) => [key, '--data FILE'] as const),
  ...Object.values(OUTPUT_KEYS).map((key) => [key, '--out FILE'] as const),
  [LABEL_KEY, '--label COLUMN'],
]);

export function taskOf(kind: RunKind): Task {
  return TASK_OF[kind];
}

export function inputKeyOf(kind: RunKind): string {
  return kind === 'monitor' ? OUTCOMES_KEY : INPUT_KEYS[taskOf(kind)];
}

export function outputKeyOf(kind: RunKind): string | undefined {
  if (kind === 'backtest') return BACKTEST_RESULTS_KEY;
  return kind === 'monitor' ? undefined : OUTPUT_KEYS[kind === 'retrain' ? 'score' : kind];
}

/** Adobe's keys for datasets all end alike, and so may a recipe's own. */
export function namesDataset(key: string): boolean {
  return /datasetid$/i.test(key) || key.startsWith(WITH_PREFIX);
}

export function isSecretMark(value: ConfigValue): value is { secret: true } {
  return typeof value === 'object' && value !== null && 'secret' in value;
}

/** The name in a value that is written `env:NAME`. */
export function variableOf(value: ConfigValue): string | undefined {
  return typeof value === 'string' && value.startsWith('env:') ? value.slice('env:'.length) : undefined;
}

export function asText(value: ConfigValue): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** `{ evaluation: { seed: 1 } }` becomes `{ 'evaluation.seed': 1 }`. */
export function flatten(values: object, prefix = ''): ConfigValues {
  const entries = Object.entries(values).flatMap(([key, value]: [string, unknown]): [string, ConfigValue][] => {
    if (value === undefined) return [];
    if (value instanceof URL || value instanceof Date) return [[prefix + key, value.toJSON()]];
    const nested = typeof value === 'object' && value !== null && !Array.isArray(value);
    return nested ? Object.entries(flatten(value, `${prefix}${key}.`)) : [[prefix + key, value as ConfigValue]];
  });
  return Object.fromEntries(entries);
}
