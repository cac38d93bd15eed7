import pMap from 'p-map';
import * as z from 'zod';
import { isInFuture } from '../base/dates.js';
import { UsageError } from '../base/errors.js';
import { hashBytes, hashJson } from '../base/hash.js';
import { compareText } from '../base/text.js';
import type { RunHeader } from '../contracts/activities.js';
import type { RunResult } from '../contracts/runs.js';
import type { Ref } from '../contracts/values.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import { abandonReads } from './abandon.js';

const resultSchema = z.object({ status: z.string(), workflowId: z.string() });
const openMark = z.object({ workflowId: z.string(), at: z.string() });

/** This file exists once every open run has a mark, including those that an earlier release recorded without one. */
const ALL_MARKED = 'open/all.json';
/** A mark is written just before its record. */
const MARK_GRACE_MS = 600_000;
const FIRST_BATCH = 200;
/** Between Temporal's clock and the store's. */
const CLOCK_SKEW_MS = 3600_000;

const runRecord = z.object({
  task: z.string(),
  recipe: z.string(),
  name: z.string(),
  /** The schedule whose tick it is. */
  schedule: z.string().optional(),
  /** A workflow ID has one execution, and another for each reset or reuse. */
  execution: z.string(),
  startedAt: z.string(),
  finishedAt: z.string().optional(),
  result: z.custom<RunResult>((value) => resultSchema.safeParse(value).success),
});

export const claimSchema = z.object({ objects: z.array(z.string()) });

export type RunRecord = z.infer<typeof runRecord>;

export function recordOf(
  { kind, recipe, name, schedule, execution, startedAt }: RunHeader,
  result: RunResult,
): RunRecord {
  const since = execution.wasReset ? new Date().toISOString() : startedAt;
  return { task: kind, recipe, name, schedule, execution: execution.id, startedAt: since, result };
}

/** The folder for what a run keeps while it works. Workflow IDs may hold any character, so it is named by a hash. */
export function workFolder(workflowId: string): string {
  return `work/${hashBytes(workflowId)}`;
}

const isRunning = ({ result }: RunRecord): boolean => result.status === 'running';

/** A run that is dated in the future comes last, or it would pass for the latest until then. */
export function newestFirst(a: RunRecord, b: RunRecord): number {
  return Number(isInFuture(a.startedAt)) - Number(isInFuture(b.startedAt)) || compareText(b.startedAt, a.startedAt);
}

/** The latest execution of each workflow ID, the newest first. */
function latestOf(records: RunRecord[]): RunRecord[] {
  const latest = new Map<string, RunRecord>();
  for (const record of records.sort(newestFirst))
    if (!latest.has(record.result.workflowId)) latest.set(record.result.workflowId, record);
  return [...latest.values()];
}

/** The records of runs, which outlive Temporal's retention. */
export class RunLog {
  constructor(private readonly store: Store) {}

  private key({ result, execution }: Pick<RunRecord, 'execution'> & { result: { workflowId: string } }): string {
    return `runs/${hashBytes(result.workflowId)}/${hashBytes(execution)}.json`;
  }

  private markKey({ result, execution }: RunRecord): string {
    return `open/${hashJson([result.workflowId, execution])}.json`;
  }

  /** The open runs are asked for often, and a year has too many records to read for that. */
  private mark(record: RunRecord): Promise<void> {
    const mark = { workflowId: record.result.workflowId, at: new Date().toISOString() };
    return this.store.writeDocument(this.markKey(record), mark, 'hint');
  }

  async begin(record: RunRecord): Promise<void> {
    await this.mark(record);
    await this.store.createDocument(this.key(record), record);
  }

  /** When the execution was first recorded, which after a reset is later than its workflow began. */
  async startOf(record: RunRecord): Promise<string> {
    return (await this.store.readHint(this.key(record), runRecord))?.startedAt ?? record.startedAt;
  }

  /** Records how the run stands. If that is its end, what its stages left behind is freed. */
  async update(record: RunRecord): Promise<void> {
    const startedAt = await this.startOf(record);
    const finishedAt = isRunning(record) ? undefined : (record.finishedAt ?? new Date().toISOString());
    const write = (result: RunResult): Promise<void> =>
      this.store.writeDocument(this.key(record), { ...record, result, startedAt, finishedAt });
    await write(record.result);
    if (!finishedAt) return;
    const saved = await this.store.backend.keys(
      `${workFolder(record.result.workflowId)}/state/${hashBytes(record.execution)}`,
    );
    const left = record.result.status === 'completed' ? [] : await abandonReads(this.store, saved);
    if (left.length > 0) await write({ ...record.result, warnings: [...(record.result.warnings ?? []), ...left] });
    await pMap([this.markKey(record), ...saved], (key) => this.store.backend.remove(key), READS_AT_ONCE);
  }

  /** The runs that are on record as running, the newest first. */
  async open(): Promise<RunRecord[]> {
    const keys = await this.store.listDocuments('open');
    if (!keys.includes(ALL_MARKED)) {
      const all = await this.list();
      const open = all.filter(isRunning);
      const markAll = async (): Promise<void> => {
        for (const record of open) await this.mark(record);
        await this.store.writeDocument(ALL_MARKED, {});
      };
      // A reader may lack the right to write.
      if (all.length > 0) await markAll().catch(() => undefined);
      return open;
    }
    const open = new Map<string, RunRecord>();
    const follow = async (key: string): Promise<void> => {
      const mark = await this.store.readHint(key, openMark);
      const record = mark && (await this.find(mark.workflowId));
      if (record && isRunning(record)) open.set(mark.workflowId, record);
      else if (!(Date.now() - Date.parse(mark?.at ?? '') < MARK_GRACE_MS))
        await this.store.backend.remove(key).catch(() => undefined);
    };
    await pMap(
      keys.filter((key) => key !== ALL_MARKED),
      follow,
      READS_AT_ONCE,
    );
    return [...open.values()].sort(newestFirst);
  }

  /** Tells `braise gc` that the run needs these objects. */
  claim(workflowId: string, refs: Iterable<Ref>): Promise<void> {
    const objects = [...refs].sort();
    return this.store.writeDocument(`${workFolder(workflowId)}/claims/${hashJson(objects)}.json`, { objects }, 'hint');
  }

  private async readAll(keys: string[]): Promise<RunRecord[]> {
    const read = (key: string): Promise<RunRecord | undefined> => this.store.readOrSkip(key, runRecord);
    return (await pMap(keys, read, READS_AT_ONCE)).flatMap((record) => record ?? []);
  }

  private async latestIn(folder: string): Promise<RunRecord[]> {
    return latestOf(await this.readAll(await this.store.listDocuments(folder)));
  }

  /** The newest that fit. No record is written before its run begins, so older files need not be read. */
  async newest(count: number, fits: (record: RunRecord) => boolean): Promise<RunRecord[]> {
    if (count === Infinity) return (await this.list()).filter(fits);
    const files = (await this.store.backend.list('runs')).filter(({ key }) => key.endsWith('.json'));
    files.sort((a, b) => b.modified - a.modified);
    let records: RunRecord[] = [];
    for (let read = 0, batch = FIRST_BATCH; ; batch *= 4) {
      records = latestOf([
        ...records,
        ...(await this.readAll(files.slice(read, (read += batch)).map(({ key }) => key))),
      ]);
      const found = records.filter(fits).slice(0, count);
      const unreadUpTo = (files.at(read)?.modified ?? -Infinity) + CLOCK_SKEW_MS;
      if (read >= files.length || (found.length === count && Date.parse(found[count - 1].startedAt) > unreadUpTo))
        return found;
    }
  }

  /** The latest execution of each workflow ID, the newest first. */
  list(): Promise<RunRecord[]> {
    return this.latestIn('runs');
  }

  /** Whether it has a record, whole or not. */
  async has(workflowId: string): Promise<boolean> {
    return (await this.store.listDocuments(`runs/${hashBytes(workflowId)}`)).length > 0;
  }

  async find(workflowId: string): Promise<RunRecord | undefined> {
    return (await this.latestIn(`runs/${hashBytes(workflowId)}`)).at(0);
  }

  /** By its ID or the end of that, or the newest of a model or a schedule. Without a word, the newest of all. */
  async require(word?: string): Promise<RunRecord> {
    const exact = word === undefined ? undefined : await this.find(word);
    if (exact) return exact;
    const [named] = await this.newest(
      1,
      ({ name, schedule }) => word === undefined || word === name || word === schedule,
    );
    if (named) return named;
    const ending = (await this.list()).filter(({ result }) => word && result.workflowId.endsWith(word));
    if (ending.length === 1) return ending[0];
    if (word === undefined) throw new UsageError('There is no run yet. Start one with "braise train".');
    const cause = ending.length > 1 ? `${ending.length} runs end in "${word}"` : `There is no run "${word}"`;
    throw new UsageError(`${cause}. See "braise runs list".`);
  }
}
