// Where a home's console last listened, so that runs can link to it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Home } from '../src/base/home.js';

export const USUAL_CONSOLE_PORT = 8234;

const fileOf = (home: Home): string => join(home.root, 'console-url');

export function lastConsoleUrl(home: Home): string {
  try {
    return new URL(readFileSync(fileOf(home), 'utf8')).origin;
  } catch {
    return `http://127.0.0.1:${USUAL_CONSOLE_PORT}`;
  }
}

export function noteConsoleUrl(home: Home, url: string): void {
  try {
    writeFileSync(fileOf(home), url);
  } catch {
    // The console also shows a home that is not there yet, or cannot be written.
  }
}
