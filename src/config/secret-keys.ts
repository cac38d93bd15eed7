// Keys that are named like secrets, such as `db.password` or `apiKey`.
import { isSealed } from '../base/sealed.js';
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

/** A config as it may be shown. A webhook's path is often its secret. */
export function masked(values: ConfigValues): ConfigValues {
  const mask = (key: string, value: ConfigValue): ConfigValue => {
    if (isSealed(value) || isNamedSecret(key, value)) return '[secret]';
    const isUrl = key === WEBHOOK_KEY && typeof value === 'string' && /^https?:/i.test(value) && URL.canParse(value);
    return isUrl ? `${new URL(value).origin}/…` : value;
  };
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, mask(key, value)]));
}
