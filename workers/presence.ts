import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { hashBytes, randomToken } from '../src/base/hash.js';
import type { Home } from '../src/base/home.js';
import { builtFile } from '../src/base/installation.js';
import { Lock } from '../src/base/lock.js';

function lockOf(home: Home, token: string): string {
  return join(home.folder('tmp'), token, 'alive.lock');
}

function placeOf(home: Home): string {
  return `${hostname()}/${hashBytes(home.root).slice(0, 8)}`;
}

/** Removes the scratch folders of processes that have died. */
export function sweepScratch(home: Home): void {
  const tmp = home.folder('tmp');
  for (const token of readdirSync(tmp)) {
    if (token.startsWith('.') || Lock.isHeld(lockOf(home, token))) continue;
    try {
      rmSync(join(tmp, token), { recursive: true, force: true });
    } catch {
      // A dying child may still be writing there; the next sweep gets it.
    }
  }
}

export function liveScratchFolders(home: Home): string[] {
  const tmp = home.folder('tmp');
  return readdirSync(tmp).flatMap((token) => (Lock.isHeld(lockOf(home, token)) ? join(tmp, token) : []));
}

/** Begins the identity of a worker that does only its own command's runs. */
export const BRIEF = 'brief-';

/** Whether a Temporal identity is that of a process which works, or worked, in this home. */
export function isLocalIdentity(home: Home, identity: string): boolean {
  return /^(?:brief-)?\d+@(.+)\/\w+$/.exec(identity)?.[1] === placeOf(home);
}

/** Whether a Temporal identity is that of a process which worked in this home, and has died. */
export function isDeadIdentity(home: Home, identity: string): boolean {
  return isLocalIdentity(home, identity) && !Lock.isHeld(lockOf(home, basename(identity)));
}

/** This process's place in a home: a scratch folder, a way for others to tell that it lives, and a clean-up if it is killed. */
export class Presence {
  readonly scratch: string;
  /** What Temporal knows this process by. */
  readonly identity: string;
  private readonly lock: Lock;
  private readonly watchdog: ChildProcess;

  constructor(home: Home) {
    const token = randomToken();
    this.identity = `${process.pid}@${placeOf(home)}/${token}`;
    this.scratch = join(home.folder('tmp'), token);
    // The folder gets its name only once it is locked, or a sweep could take it for a dead one's.
    mkdirSync(join(home.folder('tmp'), `.${token}`));
    const lock = Lock.try(lockOf(home, `.${token}`));
    if (!lock) throw new Error(`Another process has locked the new folder ${this.scratch}.`);
    this.lock = lock;
    renameSync(join(home.folder('tmp'), `.${token}`), this.scratch);
    sweepScratch(home);
    // The shell waits for its input to close, which happens when this process ends. It costs far less than a Node.
    const reaper = [process.execPath, builtFile('reaper.js'), home.root];
    this.watchdog = spawn('/bin/sh', ['-c', 'read _; exec "$@"', 'braise-watchdog', ...reaper], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    });
  }

  async leave(): Promise<void> {
    rmSync(this.scratch, { recursive: true, force: true });
    this.lock.release();
    if (this.watchdog.kill('SIGKILL')) await once(this.watchdog, 'exit');
  }
}
