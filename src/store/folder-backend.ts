import { existsSync, mkdirSync, renameSync, statSync, unlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { readFile, readdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, unlessMissing } from '../base/errors.js';
import { createAtomically, publishFile, writeAtomically } from '../base/files.js';
import { randomToken } from '../base/hash.js';
import type { Backend, Entry } from './backend.js';

/** Whatever is removed at the same moment by another process is as good as never there. */
function ifStillThere(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
}

export class FolderBackend implements Backend {
  readonly isShared = false;

  constructor(readonly location: string) {}

  private path(key: string): string {
    return join(this.location, key);
  }

  read(key: string): Promise<Buffer | undefined> {
    return unlessMissing(readFile(this.path(key)));
  }

  async write(key: string, bytes: Uint8Array | string, durability?: 'hint'): Promise<void> {
    const path = this.path(key);
    if (durability !== 'hint') return writeAtomically(path, bytes);
    const draft = join(dirname(path), `.${randomToken()}.tmp`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, bytes);
    renameSync(draft, path);
  }

  create(key: string, bytes: Uint8Array | string): Promise<boolean> {
    return createAtomically(this.path(key), bytes);
  }

  upload(key: string, file: string): Promise<void> {
    return publishFile(file, this.path(key));
  }

  localFile(key: string): Promise<string | undefined> {
    return Promise.resolve(existsSync(this.path(key)) ? this.path(key) : undefined);
  }

  async list(folder: string): Promise<Entry[]> {
    const entries: Entry[] = [];
    for (const name of (await unlessMissing(readdir(this.path(folder)))) ?? []) {
      const key = `${folder}/${name}`;
      const stats = statSync(this.path(key), { throwIfNoEntry: false });
      if (stats?.isDirectory()) for (const entry of await this.list(key)) entries.push(entry);
      else if (stats) entries.push({ key, bytes: stats.size, modified: stats.mtimeMs });
    }
    return entries;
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
