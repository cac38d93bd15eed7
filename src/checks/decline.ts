// How a model's error compares with what a version scored on its test rows when it was made.
import { DEVIANCES } from '../evaluation/metrics.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Win } from './gate-facts.js';

/** A model that is worse by this fraction has lost something. */
export const MUCH_WORSE = 0.1;
/** An error that is this many times as large has jumped. Only these metrics are errors, which have a meaningful ratio. */
const ERROR_JUMP = 3;
const ERRORS = ['RMSE', 'MAE', 'LOG_LOSS', 'MASE', 'WAPE', ...DEVIANCES];

export function recordedValue({ metrics }: ModelVersion, metric: string): number {
  return metrics[metric] ?? NaN;
}

/** False where the version has no such metric. */
export function isMuchWorse(version: ModelVersion, metric: Win['metric'], value: number): boolean {
  return lossSince(version, metric, value) > MUCH_WORSE;
}

/** By what fraction a value is worse than the version's. NaN if the version has no such metric. */
export function lossSince(version: ModelVersion, { name, higherIsBetter }: Win['metric'], value: number): number {
  const recorded = recordedValue(version, name);
  return (higherIsBetter ? recorded - value : value - recorded) / Math.abs(recorded);
}

export function hasErrorJumped(version: ModelVersion, metric: string, value: number): boolean {
  const recorded = recordedValue(version, metric);
  return ERRORS.includes(metric) && recorded > 0 && value > ERROR_JUMP * recorded;
}
