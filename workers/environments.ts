// PG* and AWS_* variables decide which database or bucket an address means. So a command's run is done only by a worker
// that has the command's own. They are noted in the home as keyed hashes, and never go into history or the store.
import { createHmac, randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashBytes } from '../src/base/hash.js';
import { keyIn } from '../src/base/home-keys.js';
import type { Home } from '../src/base/home.js';
import { Lock } from '../src/base/lock.js';
import { liveScratchFolders } from './presence.js';

/** Braise sets the one that is left out, once it uses S3. */
const DECISIVE = /^(PG|AWS_(?!SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED$))/;

/** These only open a place, and do not say which. A command that has none of its own may rely on its worker's. */
const CREDENTIALS = /^(PGPASSWORD|PGPASSFILE|AWS_ACCESS_KEY_ID|AWS_SECRET_ACCESS_KEY|AWS_SESSION_TOKEN)$/;

/** A hash for each variable's value, by its name. */
type Environment = Record<string, string>;

function ownEnvironment(home: Home): Environment {
  const key = keyIn(home, join(home.folder('environments'), 'key'), () => randomBytes(32));
  const variables = Object.entries(process.env).filter(([name]) => DECISIVE.test(name));
  return Object.fromEntries(
    variables.map(([name, value = '']) => [name, createHmac('sha256', key).update(value).digest('base64url')]),
  );
}

function readNote(file: string): Environment | undefined {
  // A note that a crash left empty is taken for one without variables.
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8') || '{}') as Environment) : undefined;
}

function differences(command: Environment, worker: Environment): string[] {
  const names = Object.keys({ ...command, ...worker }).filter((name) => name in command || !CREDENTIALS.test(name));
  return names.filter((name) => command[name] !== worker[name]).sort();
}

/** For a worker that takes any run on the Temporal `place`. The note goes with its scratch folder. */
export function noteStandingWorker(home: Home, scratch: string, place: string): void {
  const file = join(scratch, `environment-${place}`);
  if (!existsSync(file)) writeFileSync(file, JSON.stringify(ownEnvironment(home)));
}

/** For each standing worker of the home, the variables in which it differs from this process. */
export function standingDifferences(home: Home, place: string): string[][] {
  return liveScratchFolders(home)
    .map((scratch) => readNote(join(scratch, `environment-${place}`)))
    .filter((worker) => worker !== undefined)
    .map((worker) => differences(ownEnvironment(home), worker));
}

/** That of the command which started or reset a run. A schedule's run has none, and takes its worker's. */
export class RunEnvironment {
  private readonly file: string;

  constructor(
    private readonly home: Home,
    workflowId: string,
  ) {
    this.file = join(home.root, 'environments', hashBytes(workflowId));
  }

  /** Makes it that of this process. */
  note(): void {
    const environment = ownEnvironment(this.home);
    writeFileSync(this.file, JSON.stringify(environment), { mode: 0o600 });
  }

  /** The variables in which this process differs. */
  differences(): string[] {
    const command = readNote(this.file);
    return command ? differences(command, ownEnvironment(this.home)) : [];
  }

  /** Tells workers that differ to leave the run to this process, until the lock is released. */
  attend(): Lock | undefined {
    return existsSync(this.file) && this.differences().length === 0 ? Lock.try(this.file) : undefined;
  }

  get isAttended(): boolean {
    return Lock.isHeld(this.file);
  }
}
