import pMap from 'p-map';
import * as z from 'zod';
import { checkName } from '../base/names.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';

const metrics = z.record(z.string(), z.number().nullable());

const daySchema = z.object({
  /** When the predictions were made, in UTC. */
  day: z.string(),
  /** The one by which the model was judged. */
  metric: z.string(),
  versions: z.array(z.object({ version: z.int(), rows: z.int(), metrics, promised: metrics })),
});

export type DayScores = z.infer<typeof daySchema>;

/** How each day's predictions turned out, by all the outcomes that have come. It outlasts the logs that it is made from. */
export class DailyAccuracy {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.folder = `accuracy/${checkName(name)}`;
  }

  write(scores: DayScores): Promise<void> {
    return this.store.writeDocument(`${this.folder}/${scores.day}.json`, scores);
  }

  /** The oldest first. */
  async latest(count: number): Promise<DayScores[]> {
    const keys = (await this.store.listDocuments(this.folder)).sort().slice(-count);
    const found = await pMap(keys, (key) => this.store.readOrSkip(key, daySchema), READS_AT_ONCE);
    return found.flatMap((scores) => scores ?? []);
  }
}
