import { copyFile, link, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { errorCode, unlessMissing } from './errors.js';
import { randomToken } from './hash.js';

/** Returns once a file's bytes, or a folder's names, are on the disk. */
export async function sync(path: string): Promise<void> {
  const file = await open(path);
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Fills a hidden file beside `path`, syncs it, and lets `publish` give it its name in one step. */
async function throughDraft(
  path: string,
  fill: (draft: string) => Promise<void>,
  publish: (draft: string, path: string) => Promise<void>,
): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path).slice(0, 64)}.${randomToken()}.tmp`);
  try {
    await fill(draft);
    await sync(draft);
    await publish(draft, path);
    await sync(dirname(path));
  } finally {
    await rm(draft, { force: true });
  }
}

function writing(bytes: Uint8Array | string): (draft: string) => Promise<void> {
  return async (draft) => {
    const file = await open(draft, 'wx');
    await file.writeFile(bytes).finally(() => file.close());
  };
}

export function writeAtomically(path: string, bytes: Uint8Array | string): Promise<void> {
  return throughDraft(path, writing(bytes), rename);
}

/** Gives false, and changes nothing, if the file is there already. */
export async function createAtomically(path: string, bytes: Uint8Array | string): Promise<boolean> {
  try {
    await throughDraft(path, writing(bytes), link);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
}

/** Makes a finished file appear whole at `path`. */
export async function publishFile(source: string, path: string): Promise<void> {
  // A second name beside the source, unlike a draft beside the target, is swept away with it after a crash.
  const twin = `${source}.${randomToken()}`;
  await Promise.all([mkdir(dirname(path), { recursive: true }), sync(source)]);
  try {
    await link(source, twin);
    await rename(twin, path);
    await sync(dirname(path));
  } catch (error) {
    // The target is on another file system, or this one has no hard links.
    if (!['EXDEV', 'EPERM', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
    await throughDraft(path, (draft) => copyFile(source, draft), rename);
  } finally {
    await rm(twin, { force: true });
  }
}

/** Changes whenever the file does: no program can set a file's change time back. */
export async function fileSignature(path: string): Promise<string | undefined> {
  const stats = await unlessMissing(stat(path, { bigint: true }));
  return stats && `${stats.ino}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`;
}
