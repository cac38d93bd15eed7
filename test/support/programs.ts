// Real programs for the tests, from conda-forge, kept in the cache.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Lock } from '../../src/base/lock.js';
import { installFromCondaForge } from '../../workers/programs.js';
import { cacheFolder } from '../../workers/temporal-binary.js';

const PACKAGES = {
  weed: 'seaweedfs=4.18',
  'docker-compose': 'docker-compose=5',
  temporal: 'temporalio-cli=1.7.0',
  python: 'pyarrow',
};

/** Gives the program's `path`, or in `missing` the reason to skip its tests. In CI they are never skipped. */
export async function condaProgram(name: keyof typeof PACKAGES): Promise<{ path: string; missing: string | false }> {
  const spec = PACKAGES[name];
  const prefix = join(cacheFolder(), 'tests', spec.replace('=', '-'));
  const path = join(prefix, 'bin', name);
  mkdirSync(dirname(prefix), { recursive: true });
  const lock = await Lock.wait(`${prefix}.lock`);
  try {
    if (!existsSync(join(prefix, 'ready'))) {
      await installFromCondaForge(spec, prefix);
      writeFileSync(join(prefix, 'ready'), '');
    }
    return { path, missing: false };
  } catch (error) {
    const missing = `${spec} could not be installed from conda-forge: ${error.message}`;
    if (process.env.CI) throw new Error(missing, { cause: error });
    console.warn(`The tests that need ${name} are skipped. ${missing}.`);
    return { path, missing };
  } finally {
    lock.release();
  }
}
