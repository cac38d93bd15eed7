// Keys that are named like secrets, such as `db.password` or `apiKey`.
import { UsageError } from '../base/errors.js';
import { isLiteralSecret } from '../base/literal-secrets.js';
import { isSealed } from '../base/sealed.js';
import { listNames } from '../base/text.js';
import type { ConfigValue, ConfigValues } from '../contracts/values.js';
import { WEBHOOK_KEY, isPlaceholder } from './keys.js';

const PASSWORD = /(password|passwd|passphrase|pwd|secret)$/;
const TOKEN = /(token|(api|access|secret|private|account|signing)key|credentials?|authorization)$/;

/** Whether the value is written out, and its key says that it is a secret. A `maxToken` of 512 is none. */
export function isNamedSecret(key: string, value: ConfigValue): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  const text = String(value).trim();
  if (/^(env:.*|true|false|)$/i.test(text) || isPlaceholder(text) || isSealed(text)) return false;
  const name = key.toLowerCase().replace(/[^a-z]/g, '');
  return PASSWORD.test(name) || (TOKEN.test(name) && !/^\d{1,6}$/.test(text));
}

/** The keys whose secret anybody could read, by their name or by their value. */
export function writtenSecrets(values: ConfigValues): string[] {
  return Object.keys(values).filter((key) => isNamedSecret(key, values[key]) || isLiteralSecret(key, values[key]));
}

export function refuseWrittenSecrets(keys: string[]): void {
  if (keys.length === 0) return;
  throw new UsageError(
    `${listNames(keys)} holds a secret that is written out, which others could read in Temporal's history or the store. ` +
      'Write it as env:NAME, and set NAME where the workers run.',
  );
}

/** A config as it may be shown. A webhook's path is often its secret. */
export function masked(values: ConfigValues): ConfigValues {
  const mask = (key: string, value: ConfigValue): ConfigValue => {
    if (isSealed(value) || isNamedSecret(key, value)) return '[secret]';
    const isUrl = key === WEBHOOK_KEY && typeof value === 'string' && /^https?:/i.test(value) && URL.canParse(value);
    return isUrl ? `${new URL(value).origin}/…` : value;
  };
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, mask(key, value)]));
}
