import { readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../base/files.js';
import { hashBytes } from '../base/hash.js';
import type { Home } from '../base/home.js';
import { Lock } from '../base/lock.js';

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
}

/** A run that a command waits for. The command holds the lock, so a note that nobody holds is an interrupted run's. */
export class HeldJob {
  private constructor(
    readonly note: JobNote,
    private readonly path: string,
    private readonly lock: Lock,
  ) {}

  static async create(home: Home, note: JobNote): Promise<HeldJob> {
    const path = join(home.folder('jobs'), hashBytes(note.workflowId));
    const job = new HeldJob(note, path, await Lock.wait(`${path}.lock`));
    await writeAtomically(`${path}.json`, JSON.stringify({ formatVersion: 1, ...note }));
    return job;
  }

  /** Takes over those interrupted runs that `wanted` picks. */
  static interrupted(home: Home, wanted: (note: JobNote) => boolean): HeldJob[] {
    const folder = home.folder('jobs');
    return readdirSync(folder).flatMap((name) => {
      if (!name.endsWith('.json')) return [];
      const path = join(folder, name.slice(0, -'.json'.length));
      const note = readNote(path);
      const lock = note && wanted(note) ? Lock.try(`${path}.lock`) : undefined;
      if (!note || !lock) return [];
      const job = new HeldJob(note, path, lock);
      if (readNote(path)) return [job];
      // Its command ended in good order just now.
      job.close();
      return [];
    });
  }

  /** The run needs no more continuing. */
  close(): void {
    rmSync(`${this.path}.json`, { force: true });
    rmSync(`${this.path}.lock`, { force: true });
    this.lock.release();
  }
}

function readNote(path: string): JobNote | undefined {
  try {
    return JSON.parse(readFileSync(`${path}.json`, 'utf8')) as JobNote;
  } catch {
    return undefined;
  }
}
