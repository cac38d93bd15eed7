import * as z from 'zod';
import { isInFuture } from '../base/dates.js';
import { hashBytes, hashJson } from '../base/hash.js';
import { NAME_PATTERN } from '../base/names.js';
import { compareText } from '../base/text.js';
import { EVENTS, eventsOf, raisesEvents, type Concern, type EventKind } from '../contracts/events.js';
import { KeptValues } from '../registry/kept-values.js';
import { RunLog, type RunRecord } from '../registry/runs.js';
import type { Store } from '../store/store.js';

const loggedEvent = z.object({
  at: z.string(),
  event: z.enum(EVENTS),
  text: z.string(),
  remedy: z.string().optional(),
  topics: z.array(z.string()).optional(),
  name: z.string(),
  task: z.string(),
  schedule: z.string().optional(),
  workflowId: z.string().optional(),
});

export type LoggedEvent = z.infer<typeof loggedEvent>;

/** What runs have in common when a later one speaks for an earlier: their schedule, or else their task and model. */
export type Series = Pick<LoggedEvent, 'name' | 'task' | 'schedule'>;

/** What an event's key says, so that a year of them need not be read. */
export interface EventKey {
  key: string;
  series: string;
  /** When its run began, in a form that sorts. */
  stamp: string;
  run: string;
  event: EventKind;
}

export const stampOf = (time: string): string => new Date(time).toISOString().replace(/[-:.]/g, '');

const timeOf = (stamp: string): string => stamp.replace(/^(....)(..)(..T..)(..)(..)/, '$1-$2-$3:$4:$5.');

export function seriesOf({ name, task, schedule }: Series): string {
  const safe = (word: string): string => (NAME_PATTERN.test(word) ? word : hashBytes(word));
  return schedule ? `schedule-${safe(schedule)}` : `${task === 'retrain' ? 'train' : task}-${safe(name)}`;
}

/** Events are only ever added. Each has a key that a retry arrives at again, so none is there twice. */
export class EventLog {
  constructor(private readonly store: Store) {}

  /** `since` is when the run began, or the tick was due. Says whether the event is new. */
  add(event: Omit<LoggedEvent, 'at'>, since: string, execution = ''): Promise<boolean> {
    const run = hashJson([event.workflowId, execution]).slice(0, 12);
    const key = `events/${seriesOf(event)}/${stampOf(since)}-${run}-${event.event}.json`;
    return this.store.createDocument(key, { at: new Date().toISOString(), ...event });
  }

  /** The latest first. An event that is dated in the future counts from when its file was written, or else as the oldest. */
  async keys(series?: Series): Promise<EventKey[]> {
    const folder = series ? `events/${seriesOf(series)}` : 'events';
    const keys = (await this.store.listDocuments(folder)).flatMap((key) => {
      const [, seriesName, stamp, run, event] = /^events\/([^/]+)\/(\w+)-(\w+)-(\w+)\.json$/.exec(key) ?? [];
      return seriesName ? { key, series: seriesName, stamp, run, event: event as EventKind } : [];
    });
    const ahead = keys.filter(({ stamp }) => isInFuture(timeOf(stamp)));
    const files = ahead.length > 0 ? await this.store.backend.list(folder) : [];
    for (const event of ahead) {
      const written = new Date(files.find(({ key }) => key === event.key)?.modified ?? 0).toISOString();
      event.stamp = stampOf(isInFuture(written) ? new Date(0).toISOString() : written);
    }
    const order = ({ series: seriesName, stamp, key }: EventKey): string => `${seriesName}/${stamp} ${key}`;
    return keys.sort((a, b) => compareText(order(b), order(a)));
  }

  read({ key }: EventKey): Promise<LoggedEvent | undefined> {
    return this.store.readOrSkip(key, loggedEvent);
  }
}

const toldSchema = z.object({ topics: z.array(z.string()) });

/** The topics of a series that its webhook has been told of, and that have lasted since. */
export class Told {
  private readonly key: string;

  constructor(
    private readonly store: Store,
    series: Series,
  ) {
    this.key = `told/${seriesOf(series)}.json`;
  }

  async topics(): Promise<string[]> {
    return (await this.store.readHint(this.key, toldSchema))?.topics ?? [];
  }

  async add(topics: string[]): Promise<void> {
    await this.store.writeDocument(this.key, { topics: [...new Set([...(await this.topics()), ...topics])] });
  }

  async keepOnly(lasting: string[]): Promise<void> {
    const told = await this.topics();
    const topics = told.filter((topic) => lasting.includes(topic));
    if (topics.length < told.length) await this.store.writeDocument(this.key, { topics });
  }
}

/** Records how a run stands, with the row values that its messages quote. Its events come first, so a crash in between leaves a run that is recorded again. */
export async function recordRun(store: Store, record: RunRecord, concerns: Concern[] = []): Promise<void> {
  const { name, task, schedule, execution, result } = record;
  const runs = new RunLog(store);
  const since = await runs.startOf(record);
  const events = raisesEvents(task) ? eventsOf(name, result, concerns) : [];
  const { workflowId } = result;
  const values = new KeptValues(store, workflowId);
  for (const event of events) {
    const text = await values.reveal(event.text);
    await new EventLog(store).add({ ...event, text, name, task, schedule, workflowId }, since, execution);
  }
  // A run that failed may not have come as far as the check.
  if (result.status === 'completed')
    await new Told(store, record).keepOnly(events.flatMap(({ topics = [] }) => topics));
  await runs.update(await values.reveal(record));
}
