import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { readFile, rmdir } from 'node:fs/promises';
import { setImmediate as breathe } from 'node:timers/promises';
import { dirname, join } from 'node:path';
import { errorCode, unlessMissing } from '../base/errors.js';
import { createAtomically, publishFile, writeAtomically } from '../base/files.js';
import { randomToken } from '../base/hash.js';
import type { Backend, Entry } from './backend.js';

/** Whatever is removed at the same moment by another process is as good as never there. */
function ifStillThere<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    return undefined;
  }
}

export class FolderBackend implements Backend {
  readonly isShared = false;

  constructor(
    readonly location: string,
    private readonly beforeWriting?: () => void,
  ) {}

  private path(key: string): string {
    return join(this.location, key);
  }

  private pathToWrite(key: string): string {
    this.beforeWriting?.();
    return this.path(key);
  }

  /** Documents are small and many, and the thread pool would take several times as long over them. */
  async read(key: string): Promise<Buffer | undefined> {
    return key.endsWith('.json')
      ? ifStillThere(() => readFileSync(this.path(key)))
      : unlessMissing(readFile(this.path(key)));
  }

  async write(key: string, bytes: Uint8Array | string, durability?: 'hint'): Promise<void> {
    const path = this.pathToWrite(key);
    if (durability !== 'hint') return writeAtomically(path, bytes);
    const draft = join(dirname(path), `.${randomToken()}.tmp`);
    for (let attempt = 1; ; attempt++) {
      try {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(draft, bytes);
        return renameSync(draft, path);
      } catch (error) {
        // Another process may remove the folder while it is empty.
        if (errorCode(error) !== 'ENOENT' || attempt === 3) throw error;
      }
    }
  }

  create(key: string, bytes: Uint8Array | string): Promise<boolean> {
    return createAtomically(this.pathToWrite(key), bytes);
  }

  upload(key: string, file: string): Promise<void> {
    return publishFile(file, this.pathToWrite(key));
  }

  localFile(key: string): Promise<string | undefined> {
    return Promise.resolve(existsSync(this.path(key)) ? this.path(key) : undefined);
  }

  async keys(folder: string): Promise<string[]> {
    const keys: string[] = [];
    const folders = [folder];
    for (const [at, each] of folders.entries()) {
      // A worker must go on with its heartbeats meanwhile.
      if (at % 1000 === 999) await breathe();
      for (const entry of ifStillThere(() => readdirSync(`${this.location}/${each}`, { withFileTypes: true })) ?? []) {
        const key = `${each}/${entry.name}`;
        const isFolder = entry.isSymbolicLink()
          ? statSync(this.path(key), { throwIfNoEntry: false })?.isDirectory()
          : entry.isDirectory();
        (isFolder ? folders : keys).push(key);
      }
    }
    return keys;
  }

  async list(folder: string): Promise<Entry[]> {
    return (await this.keys(folder)).flatMap((key) => {
      const stats = statSync(this.path(key), { throwIfNoEntry: false });
      return stats ? { key, bytes: stats.size, modified: stats.mtimeMs } : [];
    });
  }

  touch(key: string, ifBefore: number): Promise<void> {
    const path = this.path(key);
    ifStillThere(() => statSync(path).mtimeMs < ifBefore && utimesSync(path, new Date(), new Date()));
    return Promise.resolve();
  }

  async remove(key: string, ifBefore = Infinity): Promise<void> {
    const path = this.path(key);
    ifStillThere(() => statSync(path).mtimeMs < ifBefore && unlinkSync(path));
    // Objects share a few hundred folders, into which others may be about to write.
    if (!key.startsWith('objects/')) await rmdir(dirname(path)).catch(() => undefined);
  }
}
