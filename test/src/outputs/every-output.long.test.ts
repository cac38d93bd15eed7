// One suite for every kind of output. Whatever befalls a save, the place holds the old rows or the new, and nothing else.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { Home } from '../../../src/base/home.js';
import { Lock } from '../../../src/base/lock.js';
import { connect } from '../../../src/connectors/connect.js';
import { Bucket } from '../../../src/connectors/s3/bucket.js';
import { watch } from '../../../src/outputs/reads.js';
import { openStore } from '../../../src/store/open-store.js';
import { numbersOf, prepareSave, withFault } from '../../support/faulty-write.js';
import { PASSWORD, noPostgres, startPostgres } from '../../support/postgres.js';
import { root } from '../../support/project.js';
import { useReading } from '../../support/reading.js';
import { useS3 } from '../../support/s3.js';

const { session, file, read } = useReading();
const { database } = session;
const noS3 = await useS3();
const bucket = new Bucket('data');
const server = noPostgres ? undefined : await startPostgres();
vi.stubEnv('PGPASSWORD', PASSWORD);

// With splitting, each process loads only the libraries of its own kind of output.
const bundled = join(root, `node_modules/.cache/killed-write-${process.pid}`);
const bundling = { bundle: true, format: 'esm', platform: 'node', packages: 'external', splitting: true } as const;
const entryPoints = [join(root, 'test/support/killed-write.ts')];
await build({ ...bundling, entryPoints, outdir: bundled, outExtension: { '.js': '.mjs' } });
const killer = join(bundled, 'killed-write.mjs');
afterAll(async () => {
  rmSync(bundled, { recursive: true });
  await server?.stop();
});

const OLD = [10, 20, 30];
const NEW = [10, 40, 50];
const OTHER = [60, 70, 80];

/** Each gives a new place: its address, another spelling of it, and the names of all that is in or beside it. */
function onDisk(name: string, furnish?: (folder: string) => void) {
  return (id: string) => {
    const folder = file(`${id}/real/`);
    mkdirSync(folder, { recursive: true });
    symlinkSync('real', file(`${id}/alias`));
    furnish?.(folder);
    const names = async () => readdirSync(folder, { recursive: true });
    return { out: join(folder, name), alias: join(file(`${id}/alias`), name), names };
  };
}

const onS3 = (name: string) => (id: string) => ({
  out: `s3://data/${id}/${name}`,
  alias: `S3://data/${id}/${name}`,
  names: async () => (await bucket.list(`${id}/`)).map(({ key }) => key.slice(id.length)),
  // A dead writer's lock lapses only after many seconds.
  async afterKill() {
    for (const { key } of await bucket.list(`${id}/${name}_braise-lock`)) await bucket.remove(key);
  },
});

const inPostgres = (id: string) => ({
  out: server.address(`table=${id}`),
  alias: server.address(`table=public.${id}`).replace('127.0.0.1', 'localhost'),
  names: async () => (await server.query(`select relname from pg_class where relname ~ '^${id}\\D'`)).map(String),
});

const withNote = (folder: string) => {
  mkdirSync(join(folder, 'out'));
  writeFileSync(join(folder, 'out/_SUCCESS'), '');
};

const KINDS = [
  { kind: 'a CSV file', place: onDisk('out.csv') },
  { kind: 'a workbook', place: onDisk('out.xlsx') },
  {
    kind: 'a link to a Parquet file',
    place: onDisk('out.parquet', (folder) => symlinkSync('target.parquet', join(folder, 'out.parquet'))),
  },
  { kind: 'a folder', place: onDisk('out/', withNote), isWholeForAll: true },
  {
    kind: 'a folder that cannot be exchanged',
    place: onDisk('out/', (folder) => mkdirSync(join(folder, 'out/_logs'), { recursive: true })),
  },
  { kind: 'an object on S3', place: onS3('out.csv'), missing: noS3 },
  { kind: 'a folder on S3', place: onS3('out/'), missing: noS3 },
  { kind: 'a table', place: inPostgres, missing: noPostgres },
  { kind: 'a table whose columns change', place: inPostgres, missing: noPostgres, more: ', 0.5::DOUBLE as extra' },
];

let places = 0;

describe.each(KINDS)('$kind', ({ place: newPlace, missing, more, isWholeForAll }) => {
  let place, home, store;
  const prepare = (firsts: number[], save = {}) => prepareSave(store, database, { out: place.out, firsts, ...save });
  const save = async (firsts: number[], options = {}) => (await prepare(firsts, options))();

  async function held() {
    const { first } = await read(place.out);
    if (isWholeForAll) {
      const seen = await session.sql(`select n from read_parquet('${place.out}*.parquet') order by n`).collect();
      expect(seen.map(({ n }) => n)).toEqual(first);
    }
    return first.map(Number);
  }

  beforeEach(async ({ skip }) => {
    skip(Boolean(missing), missing);
    const id = `place${places++}`;
    place = newPlace(id);
    home = file(`${id}-home`);
    store = openStore(new Home(home));
    await save(OLD);
  });

  /** `attempt` says whether the save reached the step, and whether it claimed success. */
  async function atEachStep(attempt) {
    const count = (await place.names()).length;
    const outcomes = new Set();
    for (let step = 1; ; step++) {
      const { isReached, isDone } = await attempt(step);
      const rows = await held();
      expect(isDone ? [numbersOf(NEW)] : [numbersOf(OLD), numbersOf(NEW)], `at step ${step}`).toContainEqual(rows);
      if (!isReached) break;
      outcomes.add(rows.join());
      // The next save works, and leaves nothing of this one behind.
      await save(OLD);
      expect(await held(), `after step ${step}`).toEqual(numbersOf(OLD));
      expect(await place.names(), `after step ${step}`).toHaveLength(count);
    }
    expect(outcomes).toContain(numbersOf(OLD).join());
  }

  test('a save that fails at any step', async () => {
    await atEachStep(async (step) => {
      const { isReached, error } = await withFault('fail', place.out, step, await prepare(NEW, { more }));
      await place.afterKill?.();
      return { isReached, isDone: !error };
    });
  });

  test('a save that is killed at any step', { timeout: 600_000 }, async () => {
    await atEachStep(async (step) => {
      const scratch = mkdtempSync(file('scratch-'));
      const task = { home, scratch, step, save: { out: place.out, firsts: NEW, more } };
      const child = spawn(process.execPath, [killer, JSON.stringify(task)], { stdio: 'inherit' });
      const [code, signal] = await once(child, 'exit');
      expect(code ?? signal).toBeOneOf([0, 'SIGKILL']);
      await place.afterKill?.();
      return { isReached: code !== 0, isDone: code === 0 };
    });
  });

  test('a save that is not confirmed leaves no trace', async () => {
    const before = await place.names();
    await expect(save(NEW, { more, confirm: () => Promise.reject(new Error('superseded')) })).rejects.toThrow('supers');
    expect([await held(), await place.names()]).toEqual([numbersOf(OLD), before]);
  });

  test('of two writers at once, under two spellings, the newer one wins', async () => {
    for (let round = 1; round <= 6; round++) {
      const saves = [
        await prepare(NEW, { more, job: 2 * round }),
        await prepare(OTHER, { out: place.alias, job: 2 * round + 1 }),
      ];
      if (round % 2 === 0) saves.reverse();
      // A run tries again where the fault may pass.
      const retried = (write) => write().catch((error) => (error.name === 'Error' ? write() : Promise.reject(error)));
      const faults = (await Promise.allSettled(saves.map(retried))).flatMap(({ reason }) => reason?.message ?? []);
      expect(faults).toBeOneOf([[], [expect.stringContaining(`the newer run job-${2 * round + 1} `)]]);
      expect(await held()).toEqual(numbersOf(OTHER));
    }
  });

  async function readInPlace() {
    const watched = await watch(connect(place.alias), { output: () => connect(place.out), mayWriteAnywhere: false });
    return [{ ...watched, use: 'rows', held: (await connect(place.alias).read(database, {})).held }];
  }

  test('a change since the place was read is not undone', async () => {
    const reads = await readInPlace();
    await session.sql(`select unnest([${numbersOf(OTHER)}]) as n`).write(place.out);
    await expect(save(NEW, { more, reads, job: 1 })).rejects.toThrow('has changed since it was read');
    expect(await held()).toEqual(numbersOf(OTHER));
  });

  test('a save in place may be repeated by its own job, and may not lose rows', async () => {
    const reads = await readInPlace();
    await expect(save([10], { reads, job: 1 })).rejects.toThrow('would lose 6 rows');
    for (let attempt = 0; attempt < 3; attempt++) await save(NEW, { more, reads, job: 1 });
    await expect(save(OTHER, { more, reads, job: 2 })).rejects.toThrow('has changed since it was read');
    expect(await held()).toEqual(numbersOf(NEW));
  });
});

describe('on S3', () => {
  beforeEach(({ skip }) => skip(Boolean(noS3), noS3));
  const save = async (out: string, firsts: number[], options = {}) =>
    (await prepareSave(openStore(new Home(file('s3-home'))), database, { out, firsts, ...options }))();

  test.each([3, 1_500_000])('an object of %i rows that changes just before the swap is left as it is', async (rows) => {
    const out = `s3://data/late-${rows}.csv`;
    for (const text of ['n\n1\n', 'n\n2\n']) {
      const confirm = () => bucket.write(`late-${rows}.csv`, text);
      const query = `select range as n, 'twelve bytes' as t from range(${rows})`;
      await expect(connect(out).write(database, query, { confirm })).rejects.toThrow('changed meanwhile');
      expect(String(await bucket.read(`late-${rows}.csv`))).toBe(text);
    }
  });

  test("a dead writer's lock lapses", async () => {
    await bucket.write('dead/_braise-lock-0', 'long ago');
    await save('s3://data/dead/', OLD);
    expect(await bucket.list('dead/')).toHaveLength(OLD.length);
  });

  test('a writer that stood still until its lock lapsed changes nothing', async () => {
    await save('s3://data/frozen/', OLD);
    const confirm = async () => void vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 20_000);
    await expect(save('s3://data/frozen/', NEW, { confirm })).rejects.toThrow('lost its lock');
    vi.restoreAllMocks();
    expect((await read('s3://data/frozen/')).first).toEqual(numbersOf(OLD));
  });
});

test('a writer gives up on one that is frozen with the lock', async () => {
  const out = `${file('held')}/`;
  await session.sql('select 1 as n').write(out);
  const frozen = Lock.try(join(out, '.braise.lock'));
  await expect(session.sql('select 2 as n').write(out)).rejects.toThrow(/Another process is saving.*stood still/);
  frozen.release();
  expect((await read(out)).first).toEqual([1]);
});
