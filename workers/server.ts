import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import {
  closeSync,
  existsSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BraiseError } from '../src/base/errors.js';
import type { Home } from '../src/base/home.js';
import { Lock } from '../src/base/lock.js';
import { once } from '../src/base/once.js';
import { findTemporalBinary } from './temporal-binary.js';

// Three locks in the home's server folder say everything, and no kill can leave them wrong:
//   alive.lock   the server itself holds it, through a descriptor that it inherits
//   users.lock   every process that needs the server shares it
//   change.lock  whoever starts or stops the server holds it meanwhile

const LOOPBACK = '127.0.0.1';
const USUAL_UI_PORT = 8233;
const START_TIMEOUT_MS = 60_000;

const SETTINGS = {
  // Together with the write-ahead log, these more than halve the cost of an activity.
  'history.transferProcessorMaxPollRPS': 1000,
  'matching.numTaskqueueReadPartitions': 1,
  'matching.numTaskqueueWritePartitions': 1,
  'system.enableActivityEagerExecution': true,
  // Retries start when they are due, not up to a second later.
  'history.timerProcessorMaxTimeShift': '10ms',
  'history.timerProcessorMaxPollRPS': 1000,
  // A server that lives for seconds must note its progress that often, or each start goes through all old tasks again.
  'history.transferProcessorUpdateAckInterval': '1s',
  'history.timerProcessorUpdateAckInterval': '1s',
  'history.visibilityProcessorUpdateAckInterval': '1s',
  'history.shardUpdateMinInterval': '1s',
  'frontend.enableServerVersionCheck': false,
};

export interface ServerInfo {
  port: number;
  uiPort: number;
  pid: number;
}

function fileOf(home: Home, name: string): string {
  return join(home.folder('server'), name);
}

/** Where the home's server runs, or ran last. */
export function readServerInfo(home: Home): ServerInfo | undefined {
  try {
    return JSON.parse(readFileSync(join(home.root, 'server', 'server.json'), 'utf8')) as ServerInfo;
  } catch {
    return undefined;
  }
}

export function isServerRunning(home: Home): boolean {
  return Lock.isHeld(join(home.root, 'server', 'alive.lock'));
}

export interface DatabaseMark {
  /** Tells a database from the one that it replaces. */
  createdAt: string;
  /** Whether it has Braise's search attributes. */
  isSearchable?: boolean;
  /** False or absent while it may hold runs and schedules from before there were signatures. */
  isSigned?: boolean;
  /** Tells this Temporal from any other, however a program has connected to it. */
  namespaceId?: string;
  /** Of the server that opened it last. */
  serverVersion?: string;
}

/** There once the database has been through its first start. Until then it holds no run, and may be half made. */
export function readDatabaseMark(home: Home): DatabaseMark | undefined {
  const file = join(home.root, 'server', 'set-up');
  if (!existsSync(file)) return undefined;
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as DatabaseMark;
  } catch {
    // Format 1 left it empty.
    return { createdAt: new Date(0).toISOString() };
  }
}

/** A database that has no mark yet is new. */
export function updateDatabaseMark(home: Home, changes: Partial<DatabaseMark>): void {
  const mark = readDatabaseMark(home) ?? { createdAt: new Date().toISOString(), isSigned: true };
  const draft = fileOf(home, `set-up.${process.pid}`);
  writeFileSync(draft, JSON.stringify({ ...mark, ...changes }), { flush: true });
  renameSync(draft, fileOf(home, 'set-up'));
}

/** Throws if the database of a server that was set up is gone, or plainly cut short. */
export function requireDatabase(home: Home): void {
  const file = join(home.root, 'server', 'temporal.db');
  const remedy =
    'Restore it from a backup, or let Braise start afresh: that loses open runs and histories, but no model, record or schedule';
  const size = statSync(file, { throwIfNoEntry: false })?.size;
  if (!size)
    throw new BraiseError(
      `The Temporal server's database ${file} is gone. ${remedy}. For that, run "braise schedule list".`,
    );
  const header = Buffer.alloc(100);
  const descriptor = openSync(file, 'r');
  readSync(descriptor, header);
  closeSync(descriptor);
  // In SQLite's header a page size of 1 stands for 65,536.
  const pageBytes = header.readUInt16BE(16) === 1 ? 65_536 : header.readUInt16BE(16);
  const logBytes = statSync(`${file}-wal`, { throwIfNoEntry: false })?.size ?? 0;
  const isWhole =
    header.toString('latin1').startsWith('SQLite format 3') && size + logBytes >= pageBytes * header.readUInt32BE(28);
  if (!isWhole)
    throw new BraiseError(`The Temporal server's database ${file} is damaged. ${remedy}. For that, remove the file.`);
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer().once('error', () => resolve(false));
    probe.listen(port, LOOPBACK, () => probe.close(() => resolve(true)));
  });
}

/** Other ports come from below the range that outgoing connections use, so a server's is still free when it restarts. */
async function choosePort(preferred?: number): Promise<number> {
  let port = preferred ?? randomInt(20_000, 32_000);
  while (!(await isFree(port))) port = randomInt(20_000, 32_000);
  return port;
}

function accepts(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, LOOPBACK).once('error', () => resolve(false));
    socket.once('connect', () => resolve(Boolean(socket.destroy())));
  });
}

async function whileChanging<T>(home: Home, change: () => Promise<T>): Promise<T> {
  const lock = await Lock.wait(fileOf(home, 'change.lock'));
  try {
    return await change();
  } finally {
    lock.release();
  }
}

export function stopServerIfUnused(home: Home): Promise<void> {
  return whileChanging(home, async () => {
    const noUsers = Lock.try(fileOf(home, 'users.lock'));
    noUsers?.release();
    const info = readServerInfo(home);
    if (!noUsers || !info || !isServerRunning(home)) return;
    try {
      // Every commit is on disk already, and a polite stop would add a second to each command.
      process.kill(info.pid, 'SIGKILL');
    } catch {
      return;
    }
    while (isServerRunning(home)) await sleep(2);
  });
}

/** The real Temporal server, on loopback and on a SQLite file in the home, shared by all who work there. */
export class EmbeddedServer {
  private use?: Lock;
  private readonly binary = once(() => findTemporalBinary(this.say));
  hasLeft = false;

  constructor(
    private readonly home: Home,
    private readonly say: (message: string) => void,
  ) {}

  get database(): DatabaseMark | undefined {
    return readDatabaseMark(this.home);
  }

  /** Starts the server unless it is running, without waiting for it. */
  async launch(): Promise<ServerInfo> {
    const { home } = this;
    // Outside the lock, so that leaving need not wait for a download.
    if (!isServerRunning(home)) await this.binary();
    return whileChanging(home, async () => {
      if (this.hasLeft) throw new BraiseError('The server is no longer needed.');
      this.use ??= await Lock.wait(fileOf(home, 'users.lock'), 'shared');
      const last = readServerInfo(home);
      if (isServerRunning(home) && last) return last;
      const binary = await this.binary();
      const ports = { port: await choosePort(last?.port), uiPort: await choosePort(last?.uiPort ?? USUAL_UI_PORT) };
      if (last && ports.uiPort !== last.uiPort)
        this.say(`Another program has port ${last.uiPort}, so the Temporal UI moves to port ${ports.uiPort}.`);
      const database = fileOf(home, 'temporal.db');
      if (this.database && !statSync(database, { throwIfNoEntry: false })?.size) {
        this.say(
          `Warning: The Temporal server's database ${database} is gone, with its open runs and histories. It starts afresh.`,
        );
        rmSync(fileOf(home, 'set-up'));
      }
      if (!this.database)
        for (const suffix of ['', '-wal', '-shm', '-journal']) rmSync(database + suffix, { force: true });

      const flags = [
        ...['--ip', LOOPBACK, '--port', String(ports.port), '--ui-port', String(ports.uiPort), ...binary.flags],
        ...['--db-filename', database, '--sqlite-pragma', 'journal_mode=WAL', '--log-level', 'error'],
        ...Object.entries(SETTINGS).flatMap(([key, value]) => [
          '--dynamic-config-value',
          `${key}=${JSON.stringify(value)}`,
        ]),
      ];
      const alive = await Lock.wait(fileOf(home, 'alive.lock'));
      const log = openSync(fileOf(home, 'server.log'), 'w');
      // The shell holds the server back until its ID is on record, so that no kill leaves one that nobody can stop.
      const server = spawn(
        '/bin/sh',
        ['-c', 'read _ && exec "$@"', 'braise-server', binary.path, 'server', 'start-dev', ...flags],
        {
          stdio: ['pipe', log, log, alive.descriptor],
          detached: true,
        },
      );
      server.unref();
      try {
        if (server.pid === undefined) throw new Error('The shell that starts the Temporal server could not be run.');
        const info = { ...ports, pid: server.pid };
        writeFileSync(fileOf(home, 'server.tmp'), JSON.stringify(info));
        renameSync(fileOf(home, 'server.tmp'), fileOf(home, 'server.json'));
        server.stdin?.on('error', () => undefined).write('\n');
        return info;
      } finally {
        server.stdin?.end();
        closeSync(log);
        alive.release();
      }
    });
  }

  /** Starts the server if need be, and waits until it listens. Another server may take a port first, so it tries again. */
  async ensure(): Promise<ServerInfo> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    for (let attempt = 1; attempt <= 4 && Date.now() < deadline; attempt++) {
      const info = await this.launch();
      while (isServerRunning(this.home) && readServerInfo(this.home)?.pid === info.pid && Date.now() < deadline) {
        if (await accepts(info.port)) return info;
        await sleep(5);
      }
    }
    const log = fileOf(this.home, 'server.log');
    const lastWords = readFileSync(log, 'utf8').trim().split('\n').at(-1)?.slice(0, 400);
    const remedy = /sqlite|database|schema/i.test(lastWords ?? '')
      ? ` If another version of the server made the database, name that one in BRAISE_TEMPORAL_BIN. To start afresh, move ${this.home.folder('server')} away: that loses open runs and Temporal's histories, but no model or run record.`
      : '';
    throw new BraiseError(
      `The Temporal server did not start${lastWords ? `: ${lastWords}` : ''}. Its log is ${log}.${remedy}`,
    );
  }

  /** Stops the server if nobody else uses it. */
  async leave(): Promise<void> {
    this.hasLeft = true;
    await whileChanging(this.home, () => Promise.resolve(this.use?.release()));
    await stopServerIfUnused(this.home);
  }
}
