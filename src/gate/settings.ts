import { BraiseError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { SETTING_KEYS, setting } from '../config/settings.js';
import type { Policy } from './verdict.js';

const RETRAIN_KEYS: string[] = SETTING_KEYS.filter((key) => key.startsWith('retrain.'));

export interface RetrainSettings extends Policy {
  /** Absent for the default of the model's kind. */
  metric?: string;
  /** For a metric that Braise does not know. */
  direction?: 'higher' | 'lower';
  minRows: number;
  baseline: boolean;
  approvalMs?: number;
  score: boolean;
}

/** `keys` are all that the config has: a misspelt one would quietly leave the gate at its default. */
export function retrainSettings(config: ConfigProperties, keys: string[] = []): RetrainSettings {
  const unknown = keys.find((key) => key.startsWith('retrain.') && !RETRAIN_KEYS.includes(key));
  if (unknown)
    throw new BraiseError(
      `There is no setting "${unknown}".${didYouMean(unknown, RETRAIN_KEYS) || ` Choose from ${RETRAIN_KEYS.join(', ')}.`}`,
    );
  return {
    metric: setting(config, 'retrain.metric'),
    direction: setting(config, 'retrain.direction'),
    policy: setting(config, 'retrain.policy'),
    margin: setting(config, 'retrain.margin'),
    minRows: Math.max(1, setting(config, 'retrain.minRows')),
    baseline: setting(config, 'retrain.baseline'),
    approvalMs: setting(config, 'retrain.approval'),
    score: setting(config, 'retrain.score'),
  };
}
