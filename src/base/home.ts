import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UsageError, errorCode, messageOf } from './errors.js';
import { hashBytes } from './hash.js';

/** The folder that holds the store, the embedded server's database, and what this machine's commands share. */
export class Home {
  readonly root: string;
  /** A folder, or an S3 address. */
  readonly storeLocation: string;

  constructor(root: string, storeLocation?: string) {
    this.root = resolve(root);
    this.storeLocation = storeLocation || join(this.root, 'store');
  }

  /** A folder of the home, made if need be. */
  folder(name: 'server' | 'tmp' | 'jobs' | 'recipes' | 'logs'): string {
    const folder = join(this.root, name);
    try {
      const made = mkdirSync(folder, { recursive: true });
      if (made && made !== folder) writeFileSync(join(this.root, '.gitignore'), '*\n');
    } catch (error) {
      if (errorCode(error) === 'ENOSPC') throw error;
      throw new UsageError(
        `Cannot use ${this.root} as Braise's home (${messageOf(error)}). Set BRAISE_HOME to a folder that you may write to.`,
      );
    }
    return folder;
  }

  /** What a run's stages have printed on this machine. */
  logOf(workflowId: string): string {
    return join(this.folder('logs'), `${hashBytes(workflowId)}.log`);
  }
}
