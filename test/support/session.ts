import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { openSession } from '../../apps/sdk/index.js';

/** A session and a scratch folder for one test file. */
export function useSession() {
  const session = openSession();
  const folder = mkdtempSync(join(tmpdir(), 'braise-test-'));
  afterAll(async () => {
    await session.close();
    rmSync(folder, { recursive: true, force: true });
  });
  function file(name, content) {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  }
  return { session, file };
}

/** Repeatable numbers from 0 up to 1. */
export function seededRandom(seed = 1) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

/** The folder of real data, if this machine has it. Tests that need it skip without. */
export const realData = process.env.BRAISE_TEST_DATA;
export const NO_REAL_DATA = 'BRAISE_TEST_DATA is not set';
