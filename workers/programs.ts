import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../src/base/errors.js';

export const run = promisify(execFile);

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Every program of this name on PATH, in its order. */
export function onPath(name: string): string[] {
  const folders = new Set((process.env.PATH ?? '').split(delimiter).filter(Boolean));
  return [...folders].map((folder) => join(folder, name)).filter(isExecutable);
}

/** A program that fails gives its reason last. */
export function lastLineOf(error: unknown): string {
  const text = messageOf(error).trim();
  return text.slice(text.lastIndexOf('\n') + 1).trim();
}

/** Installs a package from conda-forge, and no other channel, into the new folder `prefix`. */
export async function installFromCondaForge(spec: string, prefix: string): Promise<void> {
  const faults: string[] = [];
  for (const tool of ['micromamba', 'mamba', 'conda'].flatMap((name) => onPath(name).slice(0, 1))) {
    const words = ['create', '--yes', '--quiet', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
    try {
      await rm(prefix, { recursive: true, force: true });
      await run(tool, [...words, spec], { timeout: 900_000 });
      return;
    } catch (error) {
      faults.push(`${basename(tool)} failed (${lastLineOf(error)})`);
    }
  }
  throw new Error(faults.join('; ') || 'there is no micromamba, mamba or conda on PATH');
}
