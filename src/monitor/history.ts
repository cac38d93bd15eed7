import pMap from 'p-map';
import * as z from 'zod';
import { checkName } from '../base/names.js';
import type { Monitoring } from '../contracts/monitoring.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';

const metrics = z.record(z.string(), z.number().nullable());

const daySchema = z.object({
  /** When the predictions were made, in UTC. */
  day: z.string(),
  /** The one by which the model was judged. */
  metric: z.string(),
  versions: z.array(z.object({ version: z.int(), rows: z.int(), metrics, promised: metrics })),
});

const lastSchema = z.object({ workflowId: z.string(), at: z.string(), monitoring: z.custom<Monitoring>() });

const degradedSchema = z.object({ version: z.int(), series: z.array(z.string()) });

export type LastRun = z.infer<typeof lastSchema>;
export type DayScores = z.infer<typeof daySchema>;

/** How each day's predictions turned out, by all the outcomes that have come. It outlasts the logs that it is made from. */
export class AccuracyHistory {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.folder = `accuracy/${checkName(name)}`;
  }

  writeDay(scores: DayScores): Promise<void> {
    return this.store.writeDocument(`${this.folder}/days/${scores.day}.json`, scores);
  }

  writeLast(run: LastRun): Promise<void> {
    return this.store.writeDocument(`${this.folder}/last.json`, run, 'hint');
  }

  /** The last run of `monitor` that had outcomes to measure. */
  last(): Promise<LastRun | undefined> {
    return this.store.readHint(`${this.folder}/last.json`, lastSchema);
  }

  /** Notes a verdict on some of a forecast's series. Gives those whose last verdict is that the version has degraded. */
  async noteSeries(version: number, judged: Set<string>, degraded: boolean): Promise<string[]> {
    const key = `${this.folder}/degraded.json`;
    const before = await this.store.readHint(key, degradedSchema);
    const others = before?.version === version ? before.series.filter((key) => !judged.has(key)) : [];
    const series = degraded ? [...others, ...judged] : others;
    if (degraded || before?.version === version) await this.store.writeDocument(key, { version, series });
    return series;
  }

  /** The latest so many, the oldest first. */
  async days(count: number): Promise<DayScores[]> {
    const keys = (await this.store.listDocuments(`${this.folder}/days`)).sort().slice(-count);
    const found = await pMap(keys, (key) => this.store.readOrSkip(key, daySchema), READS_AT_ONCE);
    return found.flatMap((scores) => scores ?? []);
  }
}
