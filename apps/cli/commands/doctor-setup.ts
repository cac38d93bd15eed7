// The doctor's checks of this machine, the store and Temporal. They start no server and download nothing.
import { execFile } from 'node:child_process';
import { statfs } from 'node:fs/promises';
import { promisify } from 'node:util';
import { BraiseError } from '../../../src/base/errors.js';
import { randomToken } from '../../../src/base/hash.js';
import type { Home } from '../../../src/base/home.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { formatBytes, listNames } from '../../../src/base/text.js';
import { KnownRecipes } from '../../../src/registry/known-recipes.js';
import { Registry } from '../../../src/registry/registry.js';
import { RunLog, workFolder } from '../../../src/registry/runs.js';
import { DamagedError } from '../../../src/store/documents.js';
import { openStore } from '../../../src/store/open-store.js';
import {
  connectToCluster,
  namesCluster,
  plainConnector,
  type ClusterOptions,
  type Engine,
} from '../../../workers/engine.js';
import { findHome } from '../../../workers/find-home.js';
import { isDeadIdentity } from '../../../workers/presence.js';
import { isServerRunning, readServerInfo } from '../../../workers/server.js';
import { installedTemporalBinary } from '../../../workers/temporal-binary.js';
import { BRAISE } from '../output/print.js';
import type { Check, RunCheck } from './doctor.js';

const OLDEST_NODE = '20.12';
const LOW_DISK_BYTES = 2e9;

function checkNode(): ReturnType<Check> {
  const { node } = process.versions;
  if (node.localeCompare(OLDEST_NODE, 'en', { numeric: true }) >= 0) return Promise.resolve(node);
  throw new BraiseError(`${node} is too old. Install Node ${OLDEST_NODE} or newer.`);
}

async function checkDisk(home: Home): ReturnType<Check> {
  const { bavail, bsize } = await statfs(home.folder('tmp'));
  const message = `${formatBytes(bavail * bsize)} free at ${home.root}`;
  if (bavail * bsize >= LOW_DISK_BYTES) return message;
  return { status: 'warning', message, remedy: `Free some with "${BRAISE} gc", or move BRAISE_HOME to a larger disk.` };
}

async function checkStore(home: Home): ReturnType<Check> {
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

async function checkModels(home: Home): ReturnType<Check> {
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

async function checkBinary(): ReturnType<Check> {
  const binary = installedTemporalBinary();
  if (!binary) {
    const remedy = 'The first run fetches it. Without a network, put the Temporal CLI on PATH.';
    return { status: 'warning', message: 'not here yet', remedy };
  }
  const { stdout } = await promisify(execFile)(binary, ['--version'], { timeout: 30_000 });
  return `${stdout.trim()} at ${binary}`;
}

async function checkWorkers(home: Home, { client }: Engine): ReturnType<Check> {
  const { Runs } = await import('../../control/runs.js');
  const open = (await new RunLog(openStore(home)).list()).filter(({ result }) => result.status === 'running');
  const waiting = open.map(({ recipe }) => recipe);
  const served: string[] = [];
  for (const name of new Set([...new KnownRecipes(home).names(), ...waiting]))
    if (await new Runs(client).hasWorker(taskQueueOf(name), (identity) => isDeadIdentity(home, identity)))
      served.push(name);
  const unserved = [...new Set(waiting)].filter((name) => !served.includes(name));
  if (unserved.length === 0)
    return served.length > 0 ? `polling for ${listNames(served)}` : 'none, and no run waits for one';
  const remedy = `Start "${BRAISE} worker" with the recipe, or run the interrupted command again.`;
  return { status: 'warning', message: `none polls for the unfinished runs of ${listNames(unserved)}`, remedy };
}

export async function checkSetup(runCheck: RunCheck, cluster: ClusterOptions): Promise<void> {
  const home = findHome();
  await runCheck('Node', checkNode);
  // All else lives in the home.
  if (!(await runCheck('Disk', () => checkDisk(home)))) return;
  const hasStore = await runCheck('Store', () => checkStore(home), 'Check BRAISE_STORE, and the right to write there.');
  if (hasStore) await runCheck('Models', () => checkModels(home));
  if (!namesCluster(cluster))
    await runCheck('Temporal binary', checkBinary, 'Replace that file, or name another in BRAISE_TEMPORAL_BIN.');
  let engine: Engine | undefined;
  await runCheck('Temporal server', async () => {
    const own = !namesCluster(cluster) && isServerRunning(home) ? readServerInfo(home) : undefined;
    if (!own && !namesCluster(cluster))
      return { status: 'skipped', message: 'not running; a command starts it when it needs it' };
    engine = await connectToCluster(own ? { address: `127.0.0.1:${own.port}` } : cluster, {
      connector: plainConnector,
      identity: 'doctor',
    });
    return `answers for the namespace "${engine.namespace}"${own ? `, with its UI at http://127.0.0.1:${own.uiPort}` : ''}`;
  });
  if (engine && hasStore) await runCheck('Workers', () => checkWorkers(home, engine!));
}
