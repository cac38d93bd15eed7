// A save that meets a fault at a chosen step. A step is a call on the disk, or a request to S3 or Postgres.
import files from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { nativeFiles } from '../../src/base/native-files.js';
import { concatLayouts, scanLayout } from '../../src/data/layout.js';
import { persistWhole } from '../../src/data/persist.js';
import { Output } from '../../src/outputs/output.js';

/** Each is an object, its method, and a test of whether a call changes anything. Only what `out` needs is loaded. */
async function stepsFor(out: string) {
  if (/^s3:/i.test(out)) {
    const { S3Client } = await import('@aws-sdk/client-s3');
    return [[S3Client.prototype, 'send', (command) => !/^(List|Head|Get)/.test(command.constructor.name)]];
  }
  if (out.startsWith('postgres:')) {
    const { default: pg } = await import('pg');
    return [[pg.Client.prototype, 'query', (query) => !/^(select|with|begin)/.test(query)]];
  }
  const changing = ['mkdir', 'rename', 'link', 'rm', 'rmdir', 'copyFile'].map((name) => [files, name, () => true]);
  return [...changing, [nativeFiles(), 'swap', () => true], [files, 'open', () => false]];
}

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

/** Fails, or kills this process, before the step with this number. Says whether `save` got so far. */
export async function withFault(kind: 'fail' | 'kill', out: string, step: number, save: () => Promise<unknown>) {
  const fault = () => {
    if (kind === 'kill') process.kill(process.pid, 'SIGKILL');
    throw Object.assign(new Error('An I/O error'), { code: 'EIO' });
  };
  let steps = 0;
  const calls = await stepsFor(out);
  const originals = calls.map(([owner, name]) => owner[name]);
  calls.forEach(([owner, name, changes], i) => {
    owner[name] = function (...args) {
      // A kill before a read leaves what a kill before the next change does.
      if (kind === 'kill' && !changes(args[0])) return originals[i].apply(this, args);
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
    calls.forEach(([owner, name], i) => (owner[name] = originals[i]));
    syncBuiltinESMExports();
  }
}
