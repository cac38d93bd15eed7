import ms from 'ms';
import { BraiseError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { RETRAIN_KEYS } from '../config/unknown-keys.js';
import type { Policy } from './verdict.js';

export interface RetrainSettings extends Policy {
  /** Empty for the default of the model's kind. */
  metric: string;
  /** For a metric that Braise does not know. */
  direction: '' | 'higher' | 'lower';
  minRows: number;
  baseline: boolean;
  approvalMs?: number;
  refit: boolean;
  score: boolean;
}

function choice<T extends string>(config: ConfigProperties, key: string, [fallback, ...others]: T[]): T {
  const value = config.string(key, fallback) as T;
  if (value === fallback || others.includes(value)) return value;
  throw new BraiseError(`"${key}" is "${value}". Choose from ${[fallback, ...others].filter(Boolean).join(', ')}.`);
}

function marginOf(config: ConfigProperties): number {
  const text = config.string('retrain.margin', '1%').trim();
  const margin = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (margin >= 0 && margin < 1) return margin;
  throw new BraiseError(`"retrain.margin" is ${text}. Give a share from 0 up to 1, such as 0.01 or 1%.`);
}

function approvalOf(config: ConfigProperties): number | undefined {
  const text = config.string('retrain.approval', '');
  if (!text) return undefined;
  const duration = /\d *[a-z]/i.test(text) ? ms(text as ms.StringValue) : NaN;
  if (duration > 0) return duration;
  throw new BraiseError(`"retrain.approval" is "${text}". Give how long to wait for a person, such as 12h or 3d.`);
}

/** `keys` are all that the config has: a misspelt one would quietly leave the gate at its default. */
export function retrainSettings(config: ConfigProperties, keys: string[] = []): RetrainSettings {
  const unknown = keys.find((key) => key.startsWith('retrain.') && !RETRAIN_KEYS.includes(key));
  if (unknown)
    throw new BraiseError(
      `There is no setting "${unknown}".${didYouMean(unknown, RETRAIN_KEYS) || ` Choose from ${RETRAIN_KEYS.join(', ')}.`}`,
    );
  return {
    metric: config.string('retrain.metric', ''),
    direction: choice(config, 'retrain.direction', ['', 'higher', 'lower']),
    policy: choice(config, 'retrain.policy', ['better', 'unless-worse']),
    margin: marginOf(config),
    minRows: Math.max(1, config.number('retrain.minRows', 30)),
    baseline: config.boolean('retrain.baseline', true),
    approvalMs: approvalOf(config),
    refit: config.boolean('retrain.refit', false),
    score: config.boolean('retrain.score', false),
  };
}
