import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UsageError, errorCode, messageOf } from './errors.js';
import { hashBytes } from './hash.js';
import { Moves } from './moves.js';

/** The folder that holds the store, the embedded server's database, and what this machine's commands share. */
export class Home {
  readonly root: string;
  /** A folder, or an S3 address. */
  readonly storeLocation: string;
  readonly moves: Moves;

  constructor(root: string, storeLocation?: string) {
    this.root = resolve(root);
    this.storeLocation = storeLocation || join(this.root, 'store');
    this.moves = new Moves(this.root);
  }

  /** It holds training data and config, so a new one is for its user alone. */
  create(): void {
    if (existsSync(this.root)) return;
    mkdirSync(dirname(this.root), { recursive: true });
    mkdirSync(this.root, { recursive: true, mode: 0o700 });
    writeFileSync(join(this.root, '.gitignore'), '*\n');
    this.moves.notice();
  }

  /** A folder of the home, made if need be. */
  folder(name: 'server' | 'tmp' | 'jobs' | 'recipes' | 'logs' | 'schedules' | 'environments'): string {
    const folder = join(this.root, name);
    try {
      this.create();
      mkdirSync(folder, { recursive: true });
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
