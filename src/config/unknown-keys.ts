import { countSlips, didYouMean } from '../base/text.js';
import type { ConfigLayers, ConfigValues } from '../contracts/values.js';
import { FEATURES_PREFIX, WITH_PREFIX, namesDataset } from './keys.js';
import { SETTING_KEYS } from './settings.js';

const MAX_WARNINGS = 8;
/** Keys that Adobe's own files have under Braise's prefixes. */
const ADOBE_KEYS = ['evaluation.class'];
const GETTER_CALL = /\.(?:get|require|string|number|boolean|list)\("([\w.-]+)"/g;
const PREFIXES = new Set(SETTING_KEYS.flatMap((key) => /^\w+\./.exec(key)?.[0] ?? []));

/** Whether the code has the key anywhere but as a property that it defines. */
function isReadBy(code: string, key: string): boolean {
  const escaped = key.replace(/\W/g, '\\$&');
  // A key may be put together, as in `trees.${name}`.
  if (key.includes('.') && code.includes(`\`${key.slice(0, key.lastIndexOf('.'))}.\${`)) return true;
  return new RegExp(`(?<![\\w.])${escaped}(?![\\w.]|["']?:)`).test(code);
}

/** One slip of the finger, or in a long key two. */
function isNear(key: string, other: string): boolean {
  return countSlips(key, other) <= Math.min(2, Math.floor((other.length + 1) / 6));
}

/** A file may hold keys for other programs, so only those that look meant for this one count. */
function looksMisspelt(key: string, known: string[]): boolean {
  const prefix = /^\w+\./.exec(key)?.[0].toLowerCase() ?? '';
  const last = key.slice(key.lastIndexOf('.') + 1);
  const lacksPrefix = /[A-Z]/.test(last) && SETTING_KEYS.some((settingKey) => settingKey.endsWith(`.${last}`));
  return PREFIXES.has(prefix) || lacksPrefix || known.some((other) => isNear(key, other));
}

function suggestion(key: string, known: string[]): string {
  const prefixed = SETTING_KEYS.findLast((settingKey) =>
    settingKey.endsWith(`.${key.slice(key.lastIndexOf('.') + 1)}`),
  );
  return prefixed ? ` Did you mean "${prefixed}"?` : didYouMean(key, known);
}

/** A warning for each key that nothing reads, and that is so probably mistyped. `code` is the recipe's. */
export function unknownKeyWarnings(
  defaults: ConfigValues,
  { config, overrides }: ConfigLayers,
  code: string,
): string[] {
  const settingKeys: string[] = SETTING_KEYS;
  const isUnknown = (key: string): boolean =>
    !settingKeys.includes(key) &&
    !ADOBE_KEYS.includes(key) &&
    ![WITH_PREFIX, FEATURES_PREFIX].some((prefix) => key.startsWith(prefix)) &&
    !isReadBy(code, key);
  const read = [...settingKeys, ...Array.from(code.matchAll(GETTER_CALL), ([, key]) => key)];
  const inRecipe = Object.keys(defaults).filter((key) => isUnknown(key) && looksMisspelt(key, read));
  const known = [...read, ...Object.keys(defaults).filter((key) => !inRecipe.includes(key))];
  const isNew = (key: string): boolean => !known.includes(key) && isUnknown(key);
  const inConfig = Object.keys(config).filter((key) => isNew(key) && looksMisspelt(key, known));
  // A recipe may put a key together, as in `${task}DataSetId`, or name it only in its schema.
  const mayBeRead = (key: string): boolean => namesDataset(key) || code.includes(key);
  const inOverrides = Object.keys(overrides).filter(
    (key) => isNew(key) && (looksMisspelt(key, known) || !mayBeRead(key)),
  );
  return [...new Set([...inRecipe, ...inConfig, ...inOverrides])]
    .slice(0, MAX_WARNINGS)
    .map(
      (key) =>
        `Neither Braise nor the recipe's code names the setting "${key.slice(0, 100)}".${suggestion(key, known)}`,
    );
}
