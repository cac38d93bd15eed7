import { lstat, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { BraiseError, errorCode, messageOf, unlessMissing } from '../../base/errors.js';
import { fileSignature } from '../../base/files.js';
import { hashJson, randomToken } from '../../base/hash.js';
import type { Connector } from '../connector.js';
import { isFolder } from '../dataset-id.js';
import { hashOf } from './cut-table.js';
import { filePlace, replaceFile } from './disk-file.js';
import { diskFolder } from './disk-folder.js';
import { realPath } from './disk.js';
import { findFiles, refuseLakeFolders, type FileSet } from './file-set.js';
import { folderPlace, sourcesOf, withoutStrays } from './folder.js';
import { formatOf } from './formats.js';
import { readFiles } from './read-files.js';

/** The files of a dataset on disk, without the parts that an interrupted swap has left. */
export async function tableFiles(path: string): Promise<FileSet> {
  const { folder, names } = await findFiles(path);
  const counted = await withoutStrays(names, (name) => diskFolder(dirname(join(folder, name))));
  if (counted.length > 0) return { folder, names: counted };
  throw new BraiseError(`${path} holds only parts of a save that did not end. Run that job again.`);
}

async function summarize({ folder, names }: FileSet, of: (path: string) => Promise<unknown>): Promise<string> {
  const parts: unknown[] = [];
  for (const name of names) {
    const part = await of(join(folder, name)).catch((error: unknown) => {
      if (errorCode(error) !== 'EACCES') throw error;
      throw new BraiseError(`Cannot read ${join(folder, name)}: permission is denied. Make it readable.`);
    });
    parts.push([name, part]);
  }
  return hashJson(parts);
}

const UNWRITABLE = ['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST', 'ENOENT', 'ENAMETOOLONG', 'ELOOP'];

/** Makes and removes a file in the nearest folder that exists. Permission bits do not tell for root, or on a share. */
async function tryWritingNear(path: string): Promise<void> {
  let folder = dirname(path);
  while (!(await unlessMissing(lstat(folder)))) folder = dirname(folder);
  const probe = join(folder, `.braise.${randomToken()}.tmp`);
  await writeFile(probe, '', { flag: 'wx' });
  await rm(probe, { force: true });
}

/** A file, a folder of files or a glob. */
export function fileConnector(path: string): Connector {
  function explain(error: unknown): never {
    if (!UNWRITABLE.includes(errorCode(error) ?? '')) throw error;
    throw new BraiseError(
      `Cannot write into ${dirname(path)} (${messageOf(error)}). Choose a folder that you may write to.`,
    );
  }

  /** Throws if what is there may not be replaced. */
  async function findTarget(): Promise<{ real: string; sheet?: string }> {
    const real = await realPath(path).catch(explain);
    // Its readers would not see the new rows, or would miss the old file.
    await refuseLakeFolders([isFolder(path) ? real : dirname(real)]);
    if (isFolder(path)) return { real };
    const stats = await unlessMissing(stat(real));
    if (stats?.isDirectory())
      throw new BraiseError(`${path} is a folder. Name a file, or write ${path}/ for a folder of Parquet parts.`);
    // A rename would put a file where a device or a pipe was.
    if (stats && !stats.isFile()) throw new BraiseError(`${real} is not a file. Name a file to save to.`);
    if (formatOf(path).family !== 'xlsx' || !stats) return { real };
    return { real, sheet: await (await import('./old-workbook.js')).sheetToReplace(real, path) };
  }

  return {
    async checkWritable() {
      const { real } = await findTarget();
      await tryWritingNear(isFolder(path) ? join(real, 'part') : real).catch(explain);
    },

    fingerprint: async (pieces) => summarize(await tableFiles(path), (file) => hashOf(file, pieces)),

    async sources() {
      const { folder, names } = await tableFiles(path);
      const files = await Promise.all(names.map((name) => realPath(join(folder, name))));
      return sourcesOf(files, { file: filePlace, folder: (address) => diskFolder(resolve(address)) });
    },

    async read(database, options) {
      const files = await tableFiles(path);
      const before = await summarize(files, fileSignature);
      const [layout, fingerprint] = await Promise.all([
        readFiles(database, { ...files, isLasting: true }, options, (name) => (name ? join(files.folder, name) : path)),
        summarize(files, (file) => hashOf(file, options.pieces)),
      ]);
      if ((await summarize(files, fileSignature)) !== before)
        throw new Error(`${path} changed while it was being read.`);
      return { layout, fingerprint };
    },

    async place() {
      const real = await realPath(path).catch(explain);
      return isFolder(path) ? folderPlace(diskFolder(real)) : filePlace(real);
    },

    async write(database, query, options = {}) {
      const { real, sheet } = await findTarget();
      if (isFolder(path)) {
        const { writeFolder } = await import('./folder-writer.js');
        return writeFolder(database, query, diskFolder(real), options).catch(explain);
      }
      const fill = (draft: string): Promise<number> =>
        formatOf(path).write(database, query, draft, { ...options, sheet });
      return replaceFile(real, fill, options).catch(explain);
    },
  };
}
