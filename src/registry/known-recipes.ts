import { readFileSync, readdirSync, statSync } from 'node:fs';
import { utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../base/files.js';
import type { Home } from '../base/home.js';

/** The recipes that were run from a home, which `braise dev` serves. Paths mean nothing elsewhere, so not in the store. */
export class KnownRecipes {
  private readonly folder: string;

  constructor(home: Home) {
    this.folder = home.folder('recipes');
  }

  names(): string[] {
    return readdirSync(this.folder).flatMap((name) => /^(\w.*)\.json$/.exec(name)?.[1] ?? []);
  }

  fileOf(name: string): string | undefined {
    try {
      return (JSON.parse(readFileSync(join(this.folder, `${name}.json`), 'utf8')) as { file?: string }).file;
    } catch {
      return undefined;
    }
  }

  /** When a command last asked for the recipe. */
  askedAt(name: string): number {
    return statSync(join(this.folder, `${name}.json`)).mtimeMs;
  }

  touch(name: string): Promise<void> {
    return utimes(join(this.folder, `${name}.json`), new Date(), new Date());
  }

  /** Without a file, the recipe can still score with the code that its models keep. */
  remember(name: string, file = this.fileOf(name)): Promise<void> {
    return writeAtomically(join(this.folder, `${name}.json`), JSON.stringify({ formatVersion: 1, file }));
  }
}
