// A save that meets a fault at a chosen step. A step is any call that changes the disk, or any request to S3 or Postgres.
import files from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { S3Client } from '@aws-sdk/client-s3';
import pg from 'pg';
import { nativeFiles } from '../../src/base/native-files.js';
import { concatLayouts, scanLayout } from '../../src/data/layout.js';
import { persistWhole } from '../../src/data/persist.js';
import { Output } from '../../src/outputs/output.js';

const STEPS = [
  ...['mkdir', 'rename', 'link', 'rm', 'rmdir', 'copyFile', 'open'].map((name) => [files, name]),
  [nativeFiles(), 'swap'],
  [S3Client.prototype, 'send'],
  [pg.Client.prototype, 'query'],
];

/** Each first number gives three rows, which in a folder are a part of their own. */
export const numbersOf = (firsts: number[]) => firsts.flatMap((first) => [first, first + 1, first + 2]);

export interface Save {
  out: string;
  firsts: number[];
  /** SQL for a second column. */
  more?: string;
  /** The job, which is newer than any with a lower number. */
  job?: number;
  reads?: object[];
  confirm?: () => Promise<void>;
}

/** Gives a function that saves, with everything else done ahead. */
export async function prepareSave(store, database, { out, firsts, more = '', job = 0, reads = [], confirm }: Save) {
  const layouts = [];
  for (const first of firsts) {
    const query = `select range + ${first} as n${more} from range(3)`;
    layouts.push(await persistWhole(database, { query, fields: await database.describe(query) }));
  }
  const stored = concatLayouts(layouts);
  const startedAt = new Date(job * 1000).toISOString();
  const note = { workflowId: `job-${job}`, name: 'm', startedAt, now: startedAt };
  const output = await Output.open(store, out, { note: async () => note, reads: async () => reads });
  return () => output.write(database, scanLayout(stored), { stored, confirm });
}

/** Calls `fault` before the step with this number. Says whether `save` got so far. */
export async function withFault(step: number, fault: () => never, save: () => Promise<unknown>) {
  let steps = 0;
  const originals = STEPS.map(([owner, name]) => owner[name]);
  STEPS.forEach(([owner, name], i) => {
    owner[name] = function (...args) {
      // COPY gives its stream at once, and fails through that.
      if (++steps === step && args[0]?.submit) fault();
      return steps === step ? Promise.resolve().then(fault) : originals[i].apply(this, args);
    };
  });
  syncBuiltinESMExports();
  try {
    const error = await save().then(
      () => undefined,
      (thrown) => thrown,
    );
    return { isReached: steps >= step, error };
  } finally {
    STEPS.forEach(([owner, name], i) => (owner[name] = originals[i]));
    syncBuiltinESMExports();
  }
}
