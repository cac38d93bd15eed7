// What a standing worker does besides its runs, so that its home can be left alone.
import { setTimeout as sleep } from 'node:timers/promises';
import { Outbox } from '../../src/alerts/outbox.js';
import { messageOf } from '../../src/base/errors.js';
import { formatBytes, plural } from '../../src/base/text.js';
import { freeDisk } from '../../src/registry/free-disk.js';
import type { GcOptions } from '../../src/registry/gc.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { Control } from './control.js';
import { UnrecordedTicks, closeEndedRuns } from './ended-runs.js';
import { noteMissedTicks } from './missed-ticks.js';
import { lostFiles, missingData, unsetVariables } from './schedule-faults.js';
import type { Schedule } from './schedule.js';
import { logMissed } from './settle-home.js';
import { noteStuckRuns } from './stuck-runs.js';

const ROUND_MS = { embedded: 2000, cluster: 20_000 };
const FREE_EVERY_MS = { least: 5000, most: 3600_000 };

export interface Duties {
  /** Whether this worker does the recipe's runs. */
  serves(recipe: string): boolean;
  /** For `braise dev`, which takes on the recipes of all its home's schedules. */
  take?(recipe: string): Promise<void>;
  /** Without it, nothing is freed. */
  disk?: Pick<GcOptions, 'keepMs' | 'maxBytes'>;
}

export class Caretaker {
  private readonly checked = new Set<string>();
  private readonly recipes = new Set<string>();
  private readonly failing = new Set<string>();
  private readonly ticks = new UnrecordedTicks();
  private freedAt = 0;

  constructor(
    private readonly control: Control,
    private readonly duties: Duties,
  ) {}

  private warn(message: string): void {
    this.control.emit({ type: 'warning', message });
  }

  /** A duty that fails is tried again in the next round, and its fault is told once. */
  private async attempt(duty: string, work: () => Promise<unknown>, signal?: AbortSignal): Promise<void> {
    try {
      await work();
      this.failing.delete(duty);
    } catch (error) {
      if (!signal?.aborted && !this.failing.has(duty)) this.warn(`Cannot ${duty}: ${messageOf(error)}`);
      this.failing.add(duty);
    }
  }

  private isOurs({ id, input: { recipe } }: Schedule): boolean {
    const { home, host } = this.control;
    return (
      host.isEmbedded || this.duties.serves(recipe) || new KnownRecipes(home).scheduleNote(id, recipe) !== undefined
    );
  }

  private checkOnce(schedule: Schedule): void {
    const key = `${schedule.id} ${schedule.input.savedAt}`;
    if (this.checked.has(key)) return;
    this.checked.add(key);
    const files = this.control.host.isEmbedded ? [...lostFiles(schedule), ...missingData(schedule)] : [];
    for (const { text, remedy } of [...files, ...unsetVariables(schedule)]) this.warn(`${text} ${remedy}`);
  }

  private async putBack(schedule: Schedule): Promise<void> {
    await (await this.control.schedules()).replace(schedule);
    const text = `The job of the schedule "${schedule.id}" was changed outside Braise, and has been put back. Any tick in between was refused.`;
    const remedy = `To change it, use "braise schedule update ${schedule.id}".`;
    if (await logMissed(this.control.store(), schedule, { text, remedy }, new Date().toISOString())) this.warn(text);
  }

  /** Call it before any worker polls, since a tick that has been taken up no longer shows that it waited. */
  async lookAtSchedules(signal?: AbortSignal): Promise<void> {
    const look = async (): Promise<void> => {
      const book = await this.control.schedules();
      for (const id of await book.ids()) {
        const inspected = await book.inspect(id);
        if (!inspected) await book.notes.forget(id);
        if (!inspected || !this.isOurs(inspected.schedule)) continue;
        const { schedule, info, isAltered, isDated } = inspected;
        await book.adopt(schedule);
        if (isAltered) await this.putBack(schedule);
        const missed = await noteMissedTicks(this.control, schedule, info);
        if (missed) this.warn(missed);
        if (isDated) await book.replace(schedule);
        this.ticks.hearOf(schedule);
        this.recipes.add(schedule.input.recipe);
        if (this.duties.take || this.duties.serves(schedule.input.recipe)) this.checkOnce(schedule);
      }
    };
    await this.attempt('look at the schedules', look, signal);
    for (const recipe of this.recipes) await this.duties.take?.(recipe);
  }

  private async free(): Promise<void> {
    const { disk } = this.duties;
    const every = Math.max(FREE_EVERY_MS.least, Math.min(FREE_EVERY_MS.most, disk?.keepMs ?? 0));
    if (!disk || Date.now() - this.freedAt < every) return;
    this.freedAt = Date.now();
    const store = this.control.store();
    const { freedBytes, releasedRuns } = await freeDisk(this.control.home, store, disk);
    if (releasedRuns.length > 0)
      this.control.emit({
        type: 'note',
        message: `Freed ${formatBytes(freedBytes)} of the checkpoints of ${plural(releasedRuns.length, 'old run')}.`,
      });
  }

  private async sendAlerts(): Promise<void> {
    for (const lost of await new Outbox(this.control.store()).send()) this.warn(lost);
  }

  /** Goes its rounds until `signal` ends them. */
  async keepWatch(signal?: AbortSignal): Promise<void> {
    while (!signal?.aborted) {
      await this.attempt('close the records of ended runs', () => closeEndedRuns(this.control), signal);
      await this.attempt('record failed ticks', () => this.ticks.record(this.control), signal);
      await this.attempt('look for stuck runs', () => noteStuckRuns(this.control), signal);
      await this.attempt('send alerts', () => this.sendAlerts(), signal);
      await this.attempt('free old checkpoints', () => this.free(), signal);
      await sleep(ROUND_MS[this.control.host.isEmbedded ? 'embedded' : 'cluster'], undefined, { signal }).catch(
        () => undefined,
      );
      if (!signal?.aborted) await this.lookAtSchedules(signal);
    }
  }
}
