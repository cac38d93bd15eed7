import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from './errors.js';
import { randomToken } from './hash.js';
import type { Home } from './home.js';

/** The content of a file in the home that only its user can read. Whoever asks first has it made. */
export function keyIn(home: Home, file: string, make: () => Buffer | string): Buffer {
  if (existsSync(file)) return readFileSync(file);
  home.create();
  mkdirSync(dirname(file), { recursive: true });
  const draft = `${file}.${randomToken()}`;
  writeFileSync(draft, make(), { mode: 0o600, flush: true });
  try {
    linkSync(draft, file);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
  return readFileSync(file);
}
