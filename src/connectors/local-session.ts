import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomToken } from '../base/hash.js';
import { Database } from '../data/database.js';
import { Session, type StateSlot } from '../data/dataframe.js';
import { readable } from '../data/plan.js';
import { relationOf, storedLayout } from '../data/relation.js';
import { connect } from './connect.js';

function memorySlot(): StateSlot {
  let saved: unknown;
  return {
    save: (value) => Promise.resolve(void (saved = structuredClone(value))),
    restore: () => Promise.resolve(saved),
  };
}

/**
 * A session outside any run, for trying out and testing a recipe's components. It needs no server.
 * `close` frees its memory and removes its scratch files.
 *
 * @example
 * ```ts
 * import { openSession } from 'braise';
 *
 * const session = openSession();
 * try {
 *   await session.sql('select i as id, i * i as square from range(5) t(i)').write('squares.csv');
 *   await session.read('squares.csv').show();
 * } finally {
 *   await session.close();
 * }
 * ```
 */
export function openSession(): Session & { close(): Promise<void> } {
  const database = new Database(mkdtempSync(join(tmpdir(), 'braise-')));
  const now = new Date();
  const warn = (message: string): void => process.emitWarning(message, 'BraiseWarning');
  const session = new Session(database, {
    read: async (datasetId, options) =>
      relationOf((await connect(datasetId).read(database, { ...options, now: () => now, warn })).layout),
    write: async (datasetId, data) => {
      const relation = await data.relation();
      await connect(datasetId).write(database, await readable(database, relation), {
        stored: storedLayout(relation),
        warn,
      });
    },
    progress: () => undefined,
    now: () => now,
    state: memorySlot(),
    stateOfNextFit: memorySlot,
    signal: new AbortController().signal,
    idempotencyKey: randomToken(16),
  });
  const close = async (): Promise<void> => {
    await database.close();
    await rm(database.folder, { recursive: true, force: true });
  };
  return Object.assign(session, { close });
}
