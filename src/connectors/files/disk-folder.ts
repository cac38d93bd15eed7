// A folder of parts on a disk.
import { constants, existsSync } from 'node:fs';
import { copyFile, link, lstat, mkdir, readFile, readdir, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { unlessMissing } from '../../base/errors.js';
import { sync } from '../../base/files.js';
import { nativeFiles } from '../../base/native-files.js';
import { beside, copyAccess, ifAllowed, whileLocked, withDraftFolder } from './disk.js';
import { PART_LIST, type Folder, type LockedFolder, type PartDraft } from './folder.js';
import { isPartName } from './part-names.js';
import { isSealed } from './part-seal.js';

// These lie within the folder, since that may be a disk of its own, or the only one that the user may write to.
const LOCK = '.braise.lock';
const DRAFTS = '.braise.draft';

const isOwn = (name: string): boolean => name.startsWith('.braise.');
const listOf = async (path: string): Promise<string[]> => (await unlessMissing(readdir(path))) ?? [];

class LockedDiskFolder implements LockedFolder {
  /** Takes the folder's place during a swap. */
  private readonly standIn: string;

  constructor(
    private readonly path: string,
    /** New parts may be read by whoever may read this one. */
    private readonly oldPart: string | undefined,
  ) {
    this.standIn = beside(path, 'swap');
  }

  private draftOf(name: string, folder = this.path): string {
    return join(folder, DRAFTS, basename(name, '.parquet'));
  }

  isIntact(name: string): Promise<boolean> {
    return isSealed(name, join(this.path, name));
  }

  async draft(name: string, file: string): Promise<PartDraft> {
    const draft = this.draftOf(name);
    // A copy, unlike a rename, gets the group and the access control list that the folder hands down.
    await copyFile(file, draft, constants.COPYFILE_FICLONE);
    await sync(draft);
    if (this.oldPart) await copyAccess(join(this.path, this.oldPart), draft);
    return { name, publish: () => rename(draft, join(this.path, name)), discard: () => rm(draft, { force: true }) };
  }

  async writeList(text: string): Promise<void> {
    const draft = join(this.path, DRAFTS, PART_LIST);
    await writeFile(draft, text);
    await sync(draft);
    // The parts that it names must be on the disk before it is, and it before any other part changes.
    await sync(this.path);
    await rename(draft, join(this.path, PART_LIST));
    await sync(this.path);
  }

  remove(name: string): Promise<void> {
    return rm(join(this.path, name), { force: true });
  }

  /** What another program has put there during the swap goes to the folder. */
  async clearStandIn(): Promise<void> {
    for (const name of await listOf(this.standIn)) {
      if (isPartName(name) || isOwn(name)) continue;
      const left = await lstat(join(this.standIn, name));
      const there = await unlessMissing(lstat(join(this.path, name)));
      if (!there || left.mtimeMs > there.mtimeMs) await rename(join(this.standIn, name), join(this.path, name));
    }
    await rm(this.standIn, { recursive: true, force: true });
  }

  /** Fills the stand-in with hard links to all that the folder is to hold, and exchanges the two. */
  private async showStandIn(files: string[], drafts: PartDraft[]): Promise<void> {
    const drafted = new Set(drafts.map(({ name }) => name));
    await mkdir(this.standIn, { mode: 0o700 });
    for (const name of files)
      await link(drafted.has(name) ? this.draftOf(name) : join(this.path, name), join(this.standIn, name));
    await copyAccess(this.path, this.standIn);
    await sync(this.standIn);
    await nativeFiles().swap(this.path, this.standIn);
  }

  /**
   * Readers see the stand-in while the folder itself is changed, and then the folder again. It stays the same folder,
   * so a mount of it, or a shell in it, is not left with one that was deleted.
   */
  async swapAtOnce(names: string[], drafts: PartDraft[]): Promise<boolean> {
    const { path, standIn } = this;
    const entries = (await readdir(path)).filter((name) => !isOwn(name));
    const others = entries.filter((name) => !isPartName(name));
    try {
      // A folder within it cannot be linked, and a mount point or a network's disk cannot be exchanged.
      if (!(await ifAllowed(this.showStandIn([...names, ...others, LOCK], drafts)))) return false;
      const wanted = new Set(names);
      for (const { name } of drafts) await rename(this.draftOf(name, standIn), join(standIn, name));
      for (const name of entries) if (isPartName(name) && !wanted.has(name)) await rm(join(standIn, name));
      await sync(standIn);
      await nativeFiles().swap(path, standIn);
      await sync(dirname(path));
      return true;
    } finally {
      await this.clearStandIn();
    }
  }
}

/** `path` is a real one, without a closing slash. */
export function diskFolder(path: string): Folder {
  const address = join(path, '/');
  return {
    address,
    list: () => listOf(path),
    readList: () => unlessMissing(readFile(join(path, PART_LIST), 'utf8')),
    async whileLocked(work) {
      const isNew = !existsSync(path);
      try {
        return await whileLocked(join(path, LOCK), address, async () => {
          const locked = new LockedDiskFolder(path, (await listOf(path)).find(isPartName));
          await locked.clearStandIn();
          return withDraftFolder(join(path, DRAFTS), () => work(locked));
        });
      } catch (error) {
        // Only an empty folder can be removed.
        if (isNew) await rmdir(path).catch(() => undefined);
        throw error;
      }
    },
  };
}
