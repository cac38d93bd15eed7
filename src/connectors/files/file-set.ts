import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { BraiseError, unlessMissing } from '../../base/errors.js';
import { compareText } from '../../base/text.js';
import { findFormat } from './formats.js';
import { refuseLakeTables, type Lister } from './lake-tables.js';

/** The files of one dataset, by their paths below a common folder. */
export interface FileSet {
  folder: string;
  names: string[];
  /** They are the dataset's own files, and no copies that this process made. */
  isLasting?: boolean;
}

export function isGlob(path: string): boolean {
  return /[*?]|\[.+\]|\{.+,.*\}/.test(path);
}

/** Leaves out what writers put beside their parts, such as `_SUCCESS`, and puts part-2 before part-10. */
export function dataFilesAmong(names: string[], within: 'folder' | 'glob'): string[] {
  const isAside = (name: string): boolean => /(^|\/)([._][^/=]*(\/|$)|~\$)/.test(name);
  const isData = (name: string): boolean =>
    within === 'glob' || (findFormat(name) !== undefined && !/\.txt$/i.test(name));
  const sortKey = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  return names
    .filter((name) => !isAside(name) && isData(name))
    .sort((a, b) => compareText(sortKey(a), sortKey(b)) || compareText(a, b));
}

/** Round brackets are common in file names, so they are not part of a glob. */
export function globPattern(pattern: string): string {
  return pattern.replace(/[()!+@|]/g, '\\$&');
}

const ON_DISK: Lister = { list: (folder) => readdir(folder).catch(() => []), shown: (folder) => folder };

/** `folders` are real paths. */
export function refuseLakeFolders(folders: string[]): Promise<void> {
  return refuseLakeTables(folders, ON_DISK);
}

/** The files that a path stands for. A file or folder of that very name wins over reading it as a glob. */
export async function findFiles(path: string): Promise<FileSet> {
  const stats = await unlessMissing(stat(path));
  if (stats?.isFile()) {
    if (stats.size === 0) throw new BraiseError(`${path} is empty. Give a file with a header and rows.`);
    return { folder: dirname(path), names: [basename(path)] };
  }
  if (stats && !stats.isDirectory()) throw new BraiseError(`${path} is not a file. Name a data file.`);
  if (!stats && !isGlob(path)) throw new BraiseError(`There is no file at ${path}. Check the path.`);

  let folder = path;
  while (!(await unlessMissing(stat(folder)))) folder = dirname(folder);
  const { glob } = await import('tinyglobby');
  const pattern = stats ? '**' : globPattern(path.slice(folder.length).replace(/^\//, ''));
  const found = dataFilesAmong(
    await glob(pattern, { cwd: folder, expandDirectories: false }),
    stats ? 'folder' : 'glob',
  );
  const names: string[] = [];
  // Spark writes a file of no bytes for a partition without rows.
  for (const name of found) if ((await stat(join(folder, name))).size > 0) names.push(name);
  const parents = [...new Set(names.map((name) => dirname(join(folder, name))))];
  await refuseLakeFolders(await Promise.all(parents.map((parent) => realpath(parent))));
  if (names.length > 0) return { folder, names };
  throw new BraiseError(
    `${stats ? `The folder ${path} holds no data file` : `No file matches ${path}`}. Check the path.`,
  );
}
