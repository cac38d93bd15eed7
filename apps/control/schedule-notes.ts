import { existsSync, mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../../src/base/files.js';
import type { Home } from '../../src/base/home.js';
import type { Schedule } from './schedule.js';

/** What a person has heard of a schedule's ticks. */
interface Told {
  /** When they were last told of ticks that the overlap policy dropped. */
  skipsToldAt?: string;
  /** The workflow IDs of the ticks that waited when they were told of a late one, and still do. */
  toldTicks?: string[];
}

/** How a schedule stood when a worker last looked, or when it was last changed. */
export interface Watch extends Told {
  /** Its next tick then. */
  due?: string;
  missed: number;
  skipped: number;
}

/** A home's copy of its schedules. `braise status` needs no server for it, and a lost database is refilled from it. */
export class ScheduleNotes {
  private readonly folder: string;

  constructor(
    private readonly home: Home,
    place: string,
  ) {
    this.folder = join(home.root, 'schedules', place);
  }

  private read<T>(name: string): T | undefined {
    try {
      return (JSON.parse(readFileSync(join(this.folder, name), 'utf8')) as { content: T }).content;
    } catch {
      return undefined;
    }
  }

  private async write(name: string, content: unknown): Promise<void> {
    if (JSON.stringify(this.read(name)) === JSON.stringify(content)) return;
    try {
      this.home.create();
      mkdirSync(this.folder, { recursive: true });
      await writeAtomically(join(this.folder, name), JSON.stringify({ formatVersion: 1, content }));
    } catch {
      // Temporal has the truth, and a program with its own client may have no disk.
    }
  }

  list(): Schedule[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder).filter((name) => /^\w.*\.json$/.test(name)) : [];
    return names.sort().flatMap((name) => {
      const schedule = this.read<Schedule>(name);
      return schedule ? this.home.moves.follow(schedule, schedule.input.savedAt) : [];
    });
  }

  note(schedule: Schedule): Promise<void> {
    return this.write(`${schedule.id}.json`, schedule);
  }

  async forget(id: string): Promise<void> {
    for (const ending of ['json', 'watch']) await rm(join(this.folder, `${id}.${ending}`), { force: true });
  }

  watchOf(id: string): Watch | undefined {
    return this.read(`${id}.watch`);
  }

  setWatch({ id, paused, next, missed, skipped }: Schedule, told: Told = {}): Promise<void> {
    return this.write(`${id}.watch`, {
      due: paused ? undefined : next[0],
      missed,
      skipped,
      ...told,
    } satisfies Watch);
  }

  /** The embedded server's database whose schedules have all been noted. */
  get database(): string | undefined {
    return this.read('.database');
  }

  setDatabase(createdAt: string): Promise<void> {
    return this.write('.database', createdAt);
  }
}
