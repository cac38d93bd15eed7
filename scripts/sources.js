import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '..');

/** A hash of the files in these folders, and of the package manifest. */
export function hashSources(folders = ['apps', 'src', 'activities', 'workers', 'workflows', 'kernels', 'scripts']) {
  const files = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => /\.[jt]s$/.test(name))
      .map((name) => join(folder, name)),
  );
  const hash = createHash('sha256');
  for (const file of [...files.sort(), 'package.json']) hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest('hex').slice(0, 32);
}

/** What the last build noted about itself. */
export function lastBuild() {
  try {
    return JSON.parse(readFileSync(join(root, 'dist/build.json'), 'utf8'));
  } catch {
    return {};
  }
}
