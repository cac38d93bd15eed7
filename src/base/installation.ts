import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { once } from './once.js';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : findRoot(dirname(folder));
}

/** The folder of the Braise that is running, whether from its sources or from its build. */
export const packageRoot = findRoot(import.meta.dirname);

export function builtFile(name: string): string {
  return join(packageRoot, 'dist', name);
}

/** The package's version, and a hash of the sources that tells two builds of one version apart. */
export const buildInfo = once(
  () => JSON.parse(readFileSync(builtFile('build.json'), 'utf8')) as { version: string; sources: string },
);
