import { lstat, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { BraiseError, errorCode, messageOf, unlessMissing } from '../../base/errors.js';
import { fileSignature, publishFile } from '../../base/files.js';
import { hashJson, randomToken } from '../../base/hash.js';
import type { Connector } from '../connector.js';
import { isFolder } from '../dataset-id.js';
import { hashOf } from './cut-table.js';
import { findFiles, type FileSet } from './file-set.js';
import type { Folder } from './folder-writer.js';
import { formatOf } from './formats.js';
import { isSealed } from './part-seal.js';
import { readFiles } from './read-files.js';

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
  await rm(probe);
}

export function folderOnDisk(path: string): Folder {
  return {
    list: async () => (await unlessMissing(readdir(path))) ?? [],
    isIntact: (name) => isSealed(name, join(path, name)),
    put: (name, file) => publishFile(file, join(path, name)),
    remove: (name) => rm(join(path, name), { force: true }),
  };
}

/** A file, a folder of files or a glob. */
export function fileConnector(path: string): Connector {
  function explain(error: unknown): never {
    if (!UNWRITABLE.includes(errorCode(error) ?? '')) throw error;
    throw new BraiseError(
      `Cannot write into ${dirname(path)} (${messageOf(error)}). Choose a folder that you may write to.`,
    );
  }

  async function checkWritable(): Promise<void> {
    if (isFolder(path)) return tryWritingNear(join(path, 'part')).catch(explain);
    if ((await unlessMissing(stat(path)).catch(explain))?.isDirectory())
      throw new BraiseError(`${path} is a folder. Name a file, or write ${path}/ for a folder of Parquet parts.`);
    formatOf(path);
    await tryWritingNear(path).catch(explain);
  }

  return {
    checkWritable,

    fingerprint: async (pieces) => summarize(await findFiles(path), (file) => hashOf(file, pieces)),

    async files() {
      const { folder, names } = await findFiles(path);
      return names.map((name) => join(folder, name));
    },

    async read(database, options) {
      const files = await findFiles(path);
      const before = await summarize(files, fileSignature);
      const [layout, fingerprint] = await Promise.all([
        readFiles(database, { ...files, isLasting: true }, options, (name) => (name ? join(files.folder, name) : path)),
        summarize(files, (file) => hashOf(file, options.pieces)),
      ]);
      if ((await summarize(files, fileSignature)) !== before)
        throw new Error(`${path} changed while it was being read.`);
      return { layout, fingerprint };
    },

    async write(database, query, options = {}) {
      await checkWritable();
      if (isFolder(path)) {
        const { writeFolder } = await import('./folder-writer.js');
        return writeFolder(database, query, folderOnDisk(path), options).catch(explain);
      }
      const draft = database.scratchFile('');
      try {
        const rows = await formatOf(path).write(database, query, draft, options);
        await publishFile(draft, path, options.confirm);
        return rows;
      } catch (error) {
        return explain(error);
      } finally {
        await rm(draft, { force: true });
      }
    },
  };
}
