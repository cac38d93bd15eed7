// Real programs for the tests, kept in the cache.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Lock } from '../../src/base/lock.js';
import { installFromCondaForge, run } from '../../workers/programs.js';
import { cacheFolder } from '../../workers/temporal-binary.js';

const PACKAGES = {
  weed: 'seaweedfs=4.18',
  'docker-compose': 'docker-compose=5',
  temporal: 'temporalio-cli=1.7.0',
  python: 'pyarrow',
};

interface Program {
  path: string;
  /** The reason to skip its tests. In CI they are never skipped. */
  missing: string | false;
}

async function installed(spec: string, name: string, install: (prefix: string) => Promise<void>): Promise<Program> {
  const prefix = join(cacheFolder(), 'tests', spec.replace(/[^\w.]+/g, '-'));
  const path = join(prefix, 'bin', name);
  mkdirSync(dirname(prefix), { recursive: true });
  const lock = await Lock.wait(`${prefix}.lock`);
  try {
    if (!existsSync(join(prefix, 'ready'))) {
      await install(prefix);
      writeFileSync(join(prefix, 'ready'), '');
    }
    return { path, missing: false };
  } catch (error) {
    const missing = `${spec} could not be installed: ${error.message}`;
    if (process.env.CI) throw new Error(missing, { cause: error });
    console.warn(`The tests that need ${name} are skipped. ${missing}.`);
    return { path, missing };
  } finally {
    lock.release();
  }
}

export function condaProgram(name: keyof typeof PACKAGES): Promise<Program> {
  return installed(PACKAGES[name], name, (prefix) => installFromCondaForge(PACKAGES[name], prefix));
}

/** A Python with this package from pip. It is conda-forge's, so that no system's own is touched. */
export function pythonWith(requirement: string): Promise<Program> {
  return installed(requirement, 'python', async (prefix) => {
    await installFromCondaForge('python=3.12', prefix);
    await run(join(prefix, 'bin/python'), ['-m', 'pip', 'install', '--quiet', requirement]);
  });
}
