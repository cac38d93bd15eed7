// The process that writes what was served to the store, so that no request waits for that.
import { mkdtempSync, rmSync } from 'node:fs';
import { constants, setPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../src/base/errors.js';
import { groupBy } from '../../src/base/groups.js';
import { Home } from '../../src/base/home.js';
import { redact, redactStream } from '../../src/base/secrets.js';
import { keepCredentialsSecret } from '../../src/connectors/schemes.js';
import { ServingSession, Surroundings } from '../../src/serving/serving-session.js';
import { VersionLog } from '../../src/serving/version-log.js';
import { openStore } from '../../src/store/open-store.js';
import type { LogReply, Parcel } from './served-log.js';
import { takeChannel } from './to-server.js';

/** The first rows are written soon, and a steady stream in ever fewer batches. */
const FIRST_WAIT_MS = 500;
const LAST_WAIT_MS = 60_000;
const MAX_HELD_BYTES = 16_000_000;
const LAST_WRITE_MS = 20_000;

const send = takeChannel();
const reply = (message: LogReply): void => void send(message, () => undefined);
keepCredentialsSecret();
redactStream(process.stdout);
redactStream(process.stderr);
try {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It is lower than that already.
}

const home = new Home(process.argv[2], process.env.BRAISE_LOG_STORE);
const scratch = mkdtempSync(join(tmpdir(), 'braise-serve-'));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
const store = openStore(home);
const session = new ServingSession(new Surroundings(store, scratch));
const place = { home, store, session, tell: (message: string) => reply({ message }) };
const logs = new Map<string, VersionLog>();

let turn: Promise<void> = session.database.useThreads(1);
let timer: NodeJS.Timeout | undefined;
let waitMs = FIRST_WAIT_MS;
let heldBytes = 0;

function complain(error: unknown): void {
  place.tell(`Predictions are not being logged. ${redact(messageOf(error))} Mend that, or serve with --no-log.`);
}

const inTurn = (work: () => Promise<void>): Promise<void> => (turn = turn.then(work).catch(complain));

async function writeAll(): Promise<void> {
  for (const log of logs.values()) await log.write().catch(complain);
  if (heldBytes < MAX_HELD_BYTES) return;
  // Where the store refuses them, the rows are lost here, and memory stays bounded.
  for (const log of logs.values()) log.endBatch();
  heldBytes = 0;
}

function writeLater(): void {
  timer ??= setTimeout(() => {
    void inTurn(async () => {
      timer = undefined;
      const isBusy = [...logs.values()].some((log) => log.isBehind);
      waitMs = isBusy ? Math.min(LAST_WAIT_MS, 2 * waitMs) : FIRST_WAIT_MS;
      await writeAll();
      if (isBusy) writeLater();
    });
  }, waitMs);
}

const keyOf = ({ version, isShadow }: Parcel): string => `${version.name}/${version.version}/${isShadow}`;
const bytesIn = (parcels: Parcel[]): number => parcels.reduce((sum, { bytes }) => sum + bytes, 0);

/** The parcels share the key. */
async function take(key: string, parcels: Parcel[]): Promise<void> {
  const log = logs.get(key) ?? (await VersionLog.open(place, parcels[0].version));
  logs.set(key, log);
  await log.add(parcels);
  heldBytes += bytesIn(parcels);
  if (heldBytes >= MAX_HELD_BYTES) await writeAll();
  writeLater();
}

function end(): void {
  setTimeout(() => process.exit(1), LAST_WRITE_MS);
  void inTurn(writeAll).then(() => process.exit());
}

process.on('message', (parcels: Parcel[] | 'end') => {
  if (parcels === 'end') return end();
  for (const [key, sameLog] of groupBy(parcels, keyOf)) void inTurn(() => take(key, sameLog));
  void turn.then(() => reply({ tookBytes: bytesIn(parcels) }));
});
// A server that was killed has still answered these rows.
process.on('disconnect', end);
// A service manager may signal all of a server's processes, and the last requests must still be logged.
process.on('SIGTERM', () => undefined);
