import { readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../src/base/files.js';
import { hashBytes } from '../../src/base/hash.js';
import type { Home } from '../../src/base/home.js';
import { Lock } from '../../src/base/lock.js';

/** What a command asked for. Running it again continues its run only if all `facets` are the same. */
export interface JobNote {
  workflowId: string;
  taskQueue: string;
  /** Which Temporal the run is on. */
  place: string;
  task: string;
  name: string;
  output?: string;
  facets: Record<string, string>;
  /** A program may have many runs of one model at once, so its runs are continued, but never superseded. */
  isProgram?: boolean;
}

/** A run that a command waits for. The command holds the lock, so a note that nobody holds is an interrupted run's. */
export class HeldJob {
  private constructor(
    readonly note: JobNote,
    private readonly path: string,
    private readonly lock: Lock,
  ) {}

  static async create(home: Home, note: JobNote): Promise<HeldJob> {
    const path = pathOf(home, note.workflowId);
    const job = new HeldJob(note, path, await Lock.wait(`${path}.lock`));
    await writeAtomically(`${path}.json`, JSON.stringify({ formatVersion: 1, ...note }));
    return job;
  }

  /** The runs that commands wait for, or did until they were interrupted. */
  static notes(home: Home): JobNote[] {
    const folder = home.folder('jobs');
    const names = readdirSync(folder).filter((name) => name.endsWith('.json'));
    return names.flatMap((name) => readNote(join(folder, name.slice(0, -'.json'.length))) ?? []);
  }

  /** Whether a command is waiting for the run now. */
  static isHeld(home: Home, workflowId: string): boolean {
    const path = pathOf(home, workflowId);
    return readNote(path) !== undefined && Lock.isHeld(`${path}.lock`);
  }

  static isInterrupted(home: Home, workflowId: string): boolean {
    const path = pathOf(home, workflowId);
    return readNote(path) !== undefined && !Lock.isHeld(`${path}.lock`);
  }

  /** Takes over those interrupted runs that `wanted` picks. */
  static interrupted(home: Home, wanted: (note: JobNote) => boolean): HeldJob[] {
    return HeldJob.notes(home).flatMap((note) => {
      const path = pathOf(home, note.workflowId);
      const lock = wanted(note) ? Lock.try(`${path}.lock`) : undefined;
      if (!lock) return [];
      const job = new HeldJob(note, path, lock);
      if (readNote(path)) return [job];
      // Its command ended in good order just now.
      job.close();
      return [];
    });
  }

  /** Leaves the run as interrupted. */
  release(): void {
    this.lock.release();
  }

  /** The run needs no more continuing. */
  close(): void {
    rmSync(`${this.path}.json`, { force: true });
    rmSync(`${this.path}.lock`, { force: true });
    this.lock.release();
  }
}

function pathOf(home: Home, workflowId: string): string {
  return join(home.folder('jobs'), hashBytes(workflowId));
}

function readNote(path: string): JobNote | undefined {
  try {
    return JSON.parse(readFileSync(`${path}.json`, 'utf8')) as JobNote;
  } catch {
    return undefined;
  }
}
