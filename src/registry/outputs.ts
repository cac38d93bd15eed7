import * as z from 'zod';
import { hashBytes } from '../base/hash.js';
import { compareText } from '../base/text.js';
import type { Store } from '../store/store.js';

const outputNote = z.object({
  workflowId: z.string(),
  startedAt: z.string(),
  /** The run's nominal time. */
  now: z.string(),
  schedule: z.string().optional(),
  /** Absent until they are saved. */
  rows: z.int().optional(),
  /** Where they were far fewer: how many there had been, and for how many runs that has lasted. */
  shortfall: z.object({ usual: z.int(), runs: z.int() }).optional(),
});

export type OutputNote = z.infer<typeof outputNote>;

/** Enough to know the last run before one that is being retried. */
const KEPT = 2;

/** The latest runs that saved rows to one place, or for one schedule. Each has a note of its own, so none is lost in a race. */
export class OutputLog {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    subject: string,
  ) {
    this.folder = `outputs/${hashBytes(subject)}`;
  }

  private key({ workflowId }: OutputNote): string {
    return `${this.folder}/${hashBytes(workflowId)}.json`;
  }

  /** The notes of all other runs, the last begun first. */
  async others(workflowId: string): Promise<OutputNote[]> {
    const keys = await this.store.listDocuments(this.folder);
    const notes = await Promise.all(keys.map((key) => this.store.readHint(key, outputNote)));
    return notes
      .flatMap((note) => (note && note.workflowId !== workflowId ? note : []))
      .sort((a, b) => compareText(b.startedAt, a.startedAt));
  }

  async add(note: OutputNote): Promise<void> {
    await this.store.writeDocument(this.key(note), note, 'hint');
    for (const old of (await this.others(note.workflowId)).slice(KEPT)) await this.store.backend.remove(this.key(old));
  }
}
