import * as z from 'zod';
import { UsageError } from '../base/errors.js';
import { hashBytes, hashJson } from '../base/hash.js';
import { compareText } from '../base/text.js';
import type { RunHeader } from '../contracts/activities.js';
import type { RunResult } from '../contracts/runs.js';
import type { Ref } from '../contracts/values.js';
import type { Store } from '../store/store.js';

const runRecord = z.object({
  task: z.string(),
  recipe: z.string(),
  name: z.string(),
  /** A workflow ID has one execution, and another for each reset or reuse. */
  execution: z.string(),
  startedAt: z.string(),
  finishedAt: z.string().optional(),
  result: z.custom<RunResult>(
    (value) => z.object({ status: z.string(), workflowId: z.string() }).safeParse(value).success,
  ),
});

export const claimSchema = z.object({ objects: z.array(z.string()) });

export type RunRecord = z.infer<typeof runRecord>;

export function recordOf({ kind, recipe, name, execution, startedAt }: RunHeader, result: RunResult): RunRecord {
  const since = execution.wasReset ? new Date().toISOString() : startedAt;
  return { task: kind, recipe, name, execution: execution.id, startedAt: since, result };
}

/** The folder for what a run keeps while it works. Workflow IDs may hold any character, so it is named by a hash. */
export function workFolder(workflowId: string): string {
  return `work/${hashBytes(workflowId)}`;
}

/** The records of runs, which outlive Temporal's retention. */
export class RunLog {
  constructor(private readonly store: Store) {}

  private key({ result, execution }: Pick<RunRecord, 'execution'> & { result: { workflowId: string } }): string {
    return `runs/${hashBytes(result.workflowId)}/${hashBytes(execution)}.json`;
  }

  async begin(record: RunRecord): Promise<void> {
    await this.store.createDocument(this.key(record), record);
  }

  /** Records how the run stands. If that is its end, the state that its stages saved is freed. */
  async update(record: RunRecord): Promise<void> {
    const begun = await this.store.readDocument(this.key(record), runRecord);
    const startedAt = begun?.startedAt ?? record.startedAt;
    const finishedAt = record.result.status === 'running' ? undefined : new Date().toISOString();
    await this.store.writeDocument(this.key(record), { ...record, startedAt, finishedAt });
    if (!finishedAt) return;
    const saved = await this.store.backend.list(
      `${workFolder(record.result.workflowId)}/state/${hashBytes(record.execution)}`,
    );
    for (const { key } of saved) await this.store.backend.remove(key);
  }

  /** For a run that Temporal ended before it could record that itself. */
  async closeIfOpen(workflowId: string, ending: Partial<RunResult>): Promise<void> {
    const record = await this.find(workflowId);
    if (record?.result.status === 'running') await this.update({ ...record, result: { ...record.result, ...ending } });
  }

  /** Tells `braise gc` that the run needs these objects. */
  claim(workflowId: string, refs: Iterable<Ref>): Promise<void> {
    const objects = [...refs].sort();
    return this.store.writeDocument(`${workFolder(workflowId)}/claims/${hashJson(objects)}.json`, { objects }, 'hint');
  }

  private async latestIn(folder: string): Promise<RunRecord[]> {
    const records: RunRecord[] = [];
    for (const key of await this.store.listDocuments(folder))
      records.push((await this.store.readDocument(key, runRecord))!);
    records.sort((a, b) => compareText(a.startedAt, b.startedAt));
    const latest = new Map(records.map((record) => [record.result.workflowId, record]));
    return [...latest.values()].sort((a, b) => compareText(b.startedAt, a.startedAt));
  }

  /** The latest execution of each workflow ID, the newest first. */
  list(): Promise<RunRecord[]> {
    return this.latestIn('runs');
  }

  async find(workflowId: string): Promise<RunRecord | undefined> {
    return (await this.latestIn(`runs/${hashBytes(workflowId)}`)).at(0);
  }

  async require(workflowId: string): Promise<RunRecord> {
    const record = await this.find(workflowId);
    if (record) return record;
    throw new UsageError(`There is no run "${workflowId}". See "braise runs list".`);
  }
}
