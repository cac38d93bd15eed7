// Every user of the machine can reach the console, so an action takes a password that only the home's user can read.
// A browser keeps such a password to one port, where it would send a cookie to all.
import { join } from 'node:path';
import { randomToken } from '../../../src/base/hash.js';
import { keyIn } from '../../../src/base/home-keys.js';
import type { Home } from '../../../src/base/home.js';

/** Undefined where there is a BRAISE_TOKEN, which every request needs already. */
export function passwordOf(home: Home): { file: string; text: string } | undefined {
  if (process.env.BRAISE_TOKEN) return undefined;
  const file = join(home.root, 'console-password');
  const text = keyIn(home, file, () => `${randomToken(16)}\n`).toString();
  // An emptied file must not let everybody in.
  return { file, text: text.trim() || randomToken(16) };
}
