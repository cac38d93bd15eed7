import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { holdsPassword } from '../base/literal-secrets.js';

/** What an address has before `://`. Undefined for a path or a name. */
export function prefixOf(datasetId: string): string | undefined {
  return /^([a-z][a-z\d+]+):\/\//i.exec(datasetId)?.[1].toLowerCase();
}

/** A name in the catalog has no dot and no slash, so it is never taken for a data file. */
export function mayBeName(datasetId: string): boolean {
  return /^[A-Za-z0-9][\w-]{0,99}$/.test(datasetId);
}

/** For a scheme that holds files. As an output, a folder takes Parquet parts. */
export function isFolder(datasetId: string): boolean {
  return datasetId.endsWith('/');
}

/** A folder keeps its closing slash. */
export function absolutePath(path: string, directory = '.'): string {
  return resolve(directory, path).replace(/[^/]$/, path.endsWith('/') ? '$&/' : '$&');
}

/** The absolute path or glob that a path or a `file://` address stands for. */
export function pathOf(datasetId: string): string {
  return prefixOf(datasetId) === undefined ? absolutePath(datasetId) : fileURLToPath(datasetId);
}

/** As `pathOf`, for any ID. Undefined for an address elsewhere. */
export function localPath(datasetId: string): string | undefined {
  return [undefined, 'file'].includes(prefixOf(datasetId)) ? pathOf(datasetId) : undefined;
}

/** An ID as it may be shown and recorded. */
export function withoutPassword(datasetId: string): string {
  if (!holdsPassword(datasetId)) return datasetId;
  return datasetId.replace(/(:\/\/[^/:]*):.*@/s, '$1@').replace(/([?&](?:ssl)?password=)[^&]*/gi, '$1[secret]');
}
