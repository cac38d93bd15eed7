// A config value that is named like a secret is encrypted with a key in the home. Schedules, resets and later scoring can
// then still read it, while history and the store hold only ciphertext.
import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { keyIn } from './home-keys.js';
import type { Home } from './home.js';

const PREFIX = 'sealed:v1:';
const CIPHER = 'aes-256-gcm';
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Config is read in many places that know of no home. */
const keyFiles = new Set<string>();

const keyFileOf = ({ root }: Home): string => join(root, 'secrets.key');

/** Lets this process open what the home has sealed. */
export function trustHome(home: Home): void {
  keyFiles.add(keyFileOf(home));
}

export function isSealed(value: unknown): value is `${typeof PREFIX}${string}` {
  return typeof value === 'string' && value.startsWith(PREFIX);
}

/** The nonce is made from the text, so an unchanged value stays unchanged for the cache and for a continued run. */
export function seal(home: Home, text: string): string {
  const key = keyIn(home, keyFileOf(home), () => randomBytes(2 * KEY_BYTES));
  const nonce = createHmac('sha256', key.subarray(KEY_BYTES)).update(text).digest().subarray(0, NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key.subarray(0, KEY_BYTES), nonce);
  const body = Buffer.concat([cipher.update(text), cipher.final()]);
  return PREFIX + Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url');
}

/** Undefined where no home of this process has the key. */
export function unseal(sealed: string): string | undefined {
  const bytes = Buffer.from(sealed.slice(PREFIX.length), 'base64url');
  for (const file of keyFiles) {
    try {
      const decipher = createDecipheriv(
        CIPHER,
        readFileSync(file).subarray(0, KEY_BYTES),
        bytes.subarray(0, NONCE_BYTES),
      );
      decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]).toString();
    } catch {
      // Another home may have it.
    }
  }
  return undefined;
}
