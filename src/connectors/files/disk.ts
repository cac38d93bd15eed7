// What every output on a disk needs: its real path, its lock, and who may read it.
import { existsSync, fchmodSync, fstatSync, futimesSync, statSync } from 'node:fs';
import { mkdir, open, readlink, realpath, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, unlessMissing } from '../../base/errors.js';
import { hashBytes } from '../../base/hash.js';
import { Lock } from '../../base/lock.js';
import { nativeFiles } from '../../base/native-files.js';

const SIGN_OF_LIFE_MS = 1000;
/** A writer that gives no sign of life for this long is taken for frozen. */
const FROZEN_MS = 20_000;
const GROUP_BITS = 0o070;

/** Follows every link, also one whose target is yet to be written. */
export async function realPath(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  if (real) return real;
  const folder = await realPath(dirname(path));
  const inRealFolder = join(folder, basename(path));
  const target = await unlessMissing(readlink(inRealFolder));
  return target ? realPath(resolve(folder, target)) : inRealFolder;
}

/** A hidden name beside `path`. It has no extension of data, so no glob for data takes it in. */
export function beside(path: string, purpose: string): string {
  return join(dirname(path), `.braise-${hashBytes(basename(path)).slice(0, 12)}.${purpose}`);
}

async function takeLock(file: string, shown: string): Promise<Lock> {
  let lastSign = { mtimeMs: 0, seenAt: performance.now() };
  for (;;) {
    await mkdir(dirname(file), { recursive: true });
    const lock = Lock.try(file);
    const there = statSync(file, { throwIfNoEntry: false });
    // The last holder removed the file, so a lock counts only on the file that has the name now.
    if (lock && fstatSync(lock.descriptor).ino === there?.ino) return lock;
    lock?.release();
    if (there && there.mtimeMs !== lastSign.mtimeMs) lastSign = { mtimeMs: there.mtimeMs, seenAt: performance.now() };
    if (performance.now() - lastSign.seenAt > FROZEN_MS)
      throw new Error(
        `Another process is saving to ${shown}, and has stood still for ${FROZEN_MS / 1000} s. Nothing was saved. Let it go on or end it, and try again.`,
      );
    await sleep(20);
  }
}

/** Writers of one place take turns. The lock's file is there only meanwhile, or after a kill. */
export async function whileLocked<T>(file: string, shown: string, work: () => Promise<T>): Promise<T> {
  const lock = await takeLock(file, shown);
  const isOwner = fstatSync(lock.descriptor).uid === process.getuid?.();
  // The next writer may be another user.
  if (isOwner) fchmodSync(lock.descriptor, 0o666);
  const giveSign = (): void => futimesSync(lock.descriptor, new Date(), new Date());
  const signs = isOwner ? setInterval(giveSign, SIGN_OF_LIFE_MS) : undefined;
  try {
    return await work();
  } finally {
    clearInterval(signs);
    await rm(file, { force: true }).finally(() => lock.release());
  }
}

/** Says whether `change` was made. Not every user may make it, and not every file system can. */
export async function ifAllowed(change: Promise<unknown>): Promise<boolean> {
  try {
    await change;
    return true;
  } catch (error) {
    if (/^(EPERM|EACCES|EINVAL|ENOTSUP|ENOSYS|EXDEV|EBUSY|EROFS)$/.test(errorCode(error) ?? '')) return false;
    throw error;
  }
}

/** Access control lists are among these. */
async function copyAttributes(from: string, to: number): Promise<void> {
  const native = nativeFiles();
  const source = await open(from);
  try {
    for (const name of await native.listAttrs(to)) await ifAllowed(native.removeAttr(to, name));
    for (const name of await native.listAttrs(source.fd)) {
      const value = await native.getAttr(source.fd, name);
      if (value) await ifAllowed(native.setAttr(to, name, value));
    }
  } finally {
    await source.close();
  }
}

/** Gives `to` the owner, group, mode and access control list of `from`, if that is there. */
export async function copyAccess(from: string, to: string): Promise<void> {
  if (!existsSync(from)) return;
  const { uid, gid, mode } = await stat(from);
  const target = await open(to);
  try {
    const keepsGroup = (await ifAllowed(target.chown(uid, gid))) || (await ifAllowed(target.chown(-1, gid)));
    await ifAllowed(copyAttributes(from, target.fd));
    // What the old group might do is not for another group.
    await ifAllowed(target.chmod(keepsGroup ? mode : mode & ~GROUP_BITS));
  } finally {
    await target.close();
  }
}

/** Gives `work` an empty folder that only this user can enter. Whatever a killed writer left there goes first. */
export async function withDraftFolder<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const clear = (): Promise<void> => rm(folder, { recursive: true, force: true });
  await clear();
  await mkdir(folder, { mode: 0o700 });
  try {
    return await work();
  } finally {
    await clear();
  }
}
