import pMap from 'p-map';
import * as z from 'zod';
import { hashJson } from '../base/hash.js';
import { checkName } from '../base/names.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';

const shifts = z.array(z.object({ column: z.string(), distance: z.number(), limit: z.number() }));

const driftSchema = z.object({
  /** A run's nominal time, or the start of a day of serving. */
  at: z.string(),
  version: z.int(),
  rows: z.int(),
  /** Absent for a day of serving. */
  workflowId: z.string().optional(),
  inputs: shifts,
  predictions: shifts,
});

export type Drift = z.infer<typeof driftSchema>;

/** How far each scoring run and each day of serving lay from what the version was trained on. It is kept for good. */
export class DriftLog {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.folder = `drift/${checkName(name)}`;
  }

  /** Takes the place of what was written for the same time and `id`. */
  write(id: unknown, drift: Drift): Promise<void> {
    const at = new Date(drift.at).toISOString();
    const key = `${this.folder}/${at.replace(/\W/g, '')}-${hashJson(id).slice(0, 12)}.json`;
    return this.store.writeDocument(key, { ...drift, at }, 'hint');
  }

  /** The oldest first. */
  async latest(count: number): Promise<Drift[]> {
    const keys = (await this.store.listDocuments(this.folder)).sort().slice(-count);
    const found = await pMap(keys, (key) => this.store.readHint(key, driftSchema), READS_AT_ONCE);
    return found.flatMap((drift) => drift ?? []);
  }
}
