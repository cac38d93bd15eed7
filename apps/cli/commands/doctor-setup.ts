// The doctor's checks of this machine and the store. They download nothing.
import { statfs } from 'node:fs/promises';
import { BraiseError } from '../../../src/base/errors.js';
import { randomToken } from '../../../src/base/hash.js';
import type { Home } from '../../../src/base/home.js';
import { formatBytes, listNames } from '../../../src/base/text.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { Registry } from '../../../src/registry/registry.js';
import { RunLog, workFolder } from '../../../src/registry/runs.js';
import { DamagedError } from '../../../src/store/documents.js';
import { openStore } from '../../../src/store/open-store.js';
import { namesCluster, type ClusterOptions } from '../../../workers/engine.js';
import { findHome } from '../../../workers/find-home.js';
import { run } from '../../../workers/programs.js';
import { WHEEL_NOTICE, installedTemporalBinary } from '../../../workers/temporal-binary.js';
import { withoutWorker } from '../hosting.js';
import { BRAISE } from '../output/print.js';
import { checkTemporal } from './doctor-temporal.js';
import type { Probe, RunProbe } from '../../../src/base/diagnosis.js';

const OLDEST_NODE = '20.12';
const LOW_DISK_BYTES = 2e9;

function checkNode(): ReturnType<Probe> {
  const { node } = process.versions;
  if (node.localeCompare(OLDEST_NODE, 'en', { numeric: true }) >= 0) return Promise.resolve(node);
  throw new BraiseError(`${node} is too old. Install Node ${OLDEST_NODE} or newer.`);
}

async function checkDisk(home: Home): ReturnType<Probe> {
  const { bavail, bsize } = await statfs(home.folder('tmp'));
  const message = `${formatBytes(bavail * bsize)} free at ${home.root}`;
  if (bavail * bsize >= LOW_DISK_BYTES) return message;
  return { status: 'warning', message, remedy: `Free some with "${BRAISE} gc", or move BRAISE_HOME to a larger disk.` };
}

async function checkStore(home: Home): ReturnType<Probe> {
  const { backend } = openStore(home);
  const key = `${workFolder('doctor')}/${randomToken()}`;
  await backend.create(key, 'first');
  try {
    await backend.create(key, 'second');
    if (String(await backend.read(key)) === 'first') return home.storeLocation;
    throw new BraiseError(
      'It overwrites a key that it was told only to create. Use an S3 service that honours If-None-Match.',
    );
  } finally {
    await backend.remove(key);
  }
}

async function checkModels(home: Home): ReturnType<Probe> {
  const registry = new Registry(openStore(home));
  const whole: string[] = [];
  for (const name of await registry.names()) {
    const live = await registry.live(name);
    if (!live) continue;
    await registry.verify(live).catch((error: unknown) => {
      if (!(error instanceof DamagedError)) throw error;
      throw new BraiseError(
        `Version ${live.version} of "${name}" is live, but cannot score: ${error.message.split('. ')[0]}. ` +
          `Restore the store from a backup, or make another version live with "braise models promote ${name} VERSION".`,
      );
    });
    whole.push(name);
  }
  return whole.length > 0 ? `the live versions of ${listNames(whole)} are whole` : 'none is live yet';
}

/** Reads every document that lasts. Those that are damaged stop only what needs them. */
async function checkDocuments(home: Home): ReturnType<Probe> {
  const store = openStore(home);
  const damaged = new Set<string>();
  store.onDamage = (message) => damaged.add(message.split(' ')[0]);
  const registry = new Registry(store);
  for (const name of await registry.names())
    await Promise.allSettled([registry.versions(name), registry.history(name)]);
  await Promise.all([new RunLog(store).list(), new Catalog(store).list()]);
  if (damaged.size === 0) return 'versions, run records and datasets can all be read';
  // Without its newest verdict, a model would go back to the champion before.
  const mayRemove = ![...damaged].some((key) => key.startsWith('aliases/'));
  throw new BraiseError(
    `The store has damaged ones: ${listNames([...damaged], 5)}. Restore them from a backup${mayRemove ? ', or remove them' : ''}.`,
  );
}

async function checkBinary(): ReturnType<Probe> {
  const passedOver: string[] = [];
  const binary = await installedTemporalBinary((message) => passedOver.push(message));
  if (!binary) {
    const remedy = 'The first run fetches it. Without a network, put the Temporal CLI on PATH.';
    return { status: 'warning', message: ['not here yet', ...passedOver].join('. '), remedy };
  }
  const { stdout } = await run(binary.path, ['--version'], { timeout: 30_000 });
  const found = `${stdout.trim()} at ${binary.path}`;
  const notes = binary.isWheel ? [...passedOver, WHEEL_NOTICE] : passedOver;
  if (notes.length === 0) return found;
  const remedy = 'Runs work. To use a Temporal CLI of your own, put a recent one on PATH.';
  return { status: 'warning', message: `${found}. ${notes.join(' ')}`, remedy };
}

export async function checkSetup(runProbe: RunProbe, cluster: ClusterOptions): Promise<void> {
  const home = findHome();
  await runProbe('Node', checkNode);
  // All else lives in the home.
  if (!(await runProbe('Disk', () => checkDisk(home)))) return;
  const hasStore = await runProbe('Store', () => checkStore(home), 'Check BRAISE_STORE, and the right to write there.');
  if (hasStore) await runProbe('Models', () => checkModels(home));
  if (hasStore) await runProbe('Documents', () => checkDocuments(home));
  if (!namesCluster(cluster))
    await runProbe('Temporal binary', checkBinary, 'Replace that file, or name another in BRAISE_TEMPORAL_BIN.');
  await withoutWorker(cluster, (control) => checkTemporal(runProbe, control, hasStore));
}
