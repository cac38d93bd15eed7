// One file on a disk, as an output.
import { rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { unlessMissing } from '../../base/errors.js';
import { fileSignature, sync } from '../../base/files.js';
import type { Writing } from '../connector.js';
import { ABSENT, type Place, type PlaceState } from '../place.js';
import { beside, copyAccess, whileLocked, withDraftFolder } from './disk.js';

/** A file's signature without its change time, which a rename sets. */
async function writeIdOf(path: string): Promise<string | undefined> {
  const stats = await unlessMissing(stat(path, { bigint: true }));
  return stats && `${stats.ino}:${stats.size}:${stats.mtimeNs}`;
}

async function stateOf(path: string): Promise<PlaceState> {
  return { version: (await fileSignature(path)) ?? ABSENT, writeId: await writeIdOf(path) };
}

/** `path` is a real one. */
export function filePlace(path: string): Place {
  return { identity: path, shown: path, names: [path], state: () => stateOf(path) };
}

/** Has `fill` write a draft on the same disk, and renames that to the real path `path`. */
export function replaceFile<T>(
  path: string,
  fill: (draft: string) => Promise<T>,
  { confirm, warn }: Pick<Writing, 'confirm' | 'warn'>,
): Promise<T> {
  const folder = beside(path, 'draft');
  const draft = join(folder, 'rows');
  const draftAndSwap = async (): Promise<T> => {
    const result = await fill(draft);
    await sync(draft);
    await copyAccess(path, draft);
    const names = (await unlessMissing(stat(path)))?.nlink ?? 1;
    await confirm?.({ state: await stateOf(path), writeId: await writeIdOf(draft) });
    await rename(draft, path);
    await sync(dirname(path));
    if (names > 1) warn?.(`${path} had other hard links, which keep the old rows. A symbolic link would follow.`);
    return result;
  };
  return whileLocked(beside(path, 'lock'), path, () => withDraftFolder(folder, draftAndSwap));
}
