import { didYouMean } from '../base/text.js';
import { SPREADSHEET_SAFE_KEY, WEBHOOK_KEY, namesDataset } from './keys.js';
import { READ_KEYS } from './read-options.js';

const under = (prefix: string, names: string): string[] => names.split(/\s+/).map((name) => `${prefix}.${name}`);

export const RETRAIN_KEYS = under('retrain', 'metric direction policy margin minRows baseline approval refit score');

/** The keys that Braise itself reads, besides those that name datasets. */
const KNOWN_KEYS = [
  ...['algorithm', 'exclude', 'modelId', 'tenant_id', WEBHOOK_KEY, SPREADSHEET_SAFE_KEY, ...Object.values(READ_KEYS)],
  ...under('checks', 'ignore maxDrift minRows stopOn'),
  ...under(
    'evaluation',
    `groupColumn idColumns k labelColumn likedRating metrics positiveLabel predictionColumn scalingColumn seed split
     stratifyColumn timeColumn trainRatio userColumn`,
  ),
  ...RETRAIN_KEYS,
];

/** A warning for each key that neither Braise nor the recipe's code has heard of, and that is so probably mistyped. */
export function doubtsAboutKeys(keys: string[], code: string, defaults: string[]): string[] {
  const known = [...KNOWN_KEYS, ...defaults];
  return keys
    .filter((key) => !known.includes(key) && !namesDataset(key) && !code.includes(key))
    .map((key) => `Neither Braise nor the recipe's code names the setting "${key}".${didYouMean(key, known)}`);
}
