import * as z from 'zod';
import { isInFuture } from '../base/dates.js';
import { hashBytes } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { formerNotesFolder } from '../registry/old-formats.js';
import type { Store } from '../store/store.js';

const outputNote = z.object({
  workflowId: z.string(),
  /** The job's name: for a run, its model's. */
  name: z.string().optional(),
  startedAt: z.string(),
  /** The run's nominal time. */
  now: z.string(),
  schedule: z.string().optional(),
  /** The `tableId` of the place. */
  table: z.string().optional(),
  /** The `writeId` of each swap that the job has begun. */
  writes: z.array(z.string()).optional(),
  /** Absent until they are saved. */
  rows: z.int().optional(),
  /** Where they were far fewer: how many there had been, and for how many runs that has lasted. */
  shortfall: z.object({ usual: z.int(), runs: z.int() }).optional(),
});

export type OutputNote = z.infer<typeof outputNote>;

/** Enough to know the last run before one that is being retried. */
const KEPT = 2;

/** The time that a run is about, which cannot be later than it began. */
function timeOf({ now, startedAt }: OutputNote): number {
  return Math.min(Date.parse(now), Date.parse(startedAt));
}

/** A backfill begins later than the tick whose output it would replace, but is about an earlier time. */
export function isNewer(other: OutputNote, note: OutputNote): boolean {
  if (note.schedule && note.schedule === other.schedule) return timeOf(other) > timeOf(note);
  return other.startedAt > note.startedAt;
}

/** The latest jobs that saved rows to one place, or for one schedule. Each has a note of its own, so none is lost in a race. */
export class OutputLog {
  private readonly folder: string;
  private readonly formerFolder?: string;

  /** `spelling` is the place's address as it was written. */
  constructor(
    private readonly store: Store,
    subject: string,
    spelling?: string,
  ) {
    this.folder = `outputs/${hashBytes(subject)}`;
    if (spelling) this.formerFolder = formerNotesFolder(spelling);
  }

  private key({ workflowId }: OutputNote): string {
    return `${this.folder}/${hashBytes(workflowId)}.json`;
  }

  private async notesIn(folder: string): Promise<OutputNote[]> {
    const keys = await this.store.listDocuments(folder);
    const notes = await Promise.all(keys.map((key) => this.store.readHint(key, outputNote)));
    return notes.filter((note) => note !== undefined).sort((a, b) => compareText(b.startedAt, a.startedAt));
  }

  /** The last begun comes first. A note from the future was written by a wrong clock, and must not keep others out. */
  async all(): Promise<OutputNote[]> {
    const notes = await this.notesIn(this.folder);
    const known = notes.length === 0 && this.formerFolder ? await this.notesIn(this.formerFolder) : notes;
    return known.filter((note) => !isInFuture(note.startedAt));
  }

  async others(workflowId: string): Promise<OutputNote[]> {
    return (await this.all()).filter((note) => note.workflowId !== workflowId);
  }

  async add(note: OutputNote): Promise<void> {
    await this.store.writeDocument(this.key(note), note, 'hint');
    const others = (await this.notesIn(this.folder)).filter(({ workflowId }) => workflowId !== note.workflowId);
    const kept = others.filter((other) => !isInFuture(other.startedAt)).slice(0, KEPT);
    for (const other of others) if (!kept.includes(other)) await this.store.backend.remove(this.key(other));
  }
}
