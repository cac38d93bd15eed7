import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { holdsPassword } from '../base/literal-secrets.js';

export function schemeOf(datasetId: string): string | undefined {
  return /^([a-z][a-z\d+]+):\/\//i.exec(datasetId)?.[1].toLowerCase();
}

/** A name in the catalog has no dot and no slash, so it is never taken for a data file. */
export function mayBeName(datasetId: string): boolean {
  return /^[A-Za-z0-9][\w-]{0,99}$/.test(datasetId);
}

/** The form of a dataset's ID in Adobe Experience Platform. */
export function mayBePlatformId(datasetId: string): boolean {
  return /^[\da-f]{24}$/.test(datasetId);
}

/** As an output, it takes Parquet parts. */
export function isFolder(datasetId: string): boolean {
  return datasetId.endsWith('/') && !addsRows(datasetId);
}

/** A folder keeps its closing slash. */
export function absolutePath(path: string, directory = '.'): string {
  return resolve(directory, path).replace(/[^/]$/, path.endsWith('/') ? '$&/' : '$&');
}

/** The absolute path or glob that an ID stands for, unless it is an address elsewhere. */
export function localPath(datasetId: string): string | undefined {
  const scheme = schemeOf(datasetId);
  if (scheme === undefined) return absolutePath(datasetId);
  return scheme === 'file' ? fileURLToPath(datasetId) : undefined;
}

/** An ID as it may be shown and recorded. */
export function withoutPassword(datasetId: string): string {
  if (!holdsPassword(datasetId)) return datasetId;
  return datasetId.replace(/(:\/\/[^/:]*):.*@/s, '$1@').replace(/([?&](?:ssl)?password=)[^&]*/gi, '$1[secret]');
}

export function isPostgres(address: string): boolean {
  return /^postgres(ql)?$/.test(schemeOf(address) ?? '');
}

/** Whether a write leaves the rows that are there. */
export function addsRows(address: string): boolean {
  if (isPostgres(address)) return /[?&]mode=append(&|$)/.test(address);
  return schemeOf(address) === 'aep' || mayBePlatformId(address);
}
