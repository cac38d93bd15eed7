// Keeps a run from replacing what a later run saved, and a scheduled run from replacing rows with none.
import { existsSync } from 'node:fs';
import { BraiseError } from '../src/base/errors.js';
import { formatCount, plural } from '../src/base/text.js';
import { addsRows, localPath, withoutPassword } from '../src/connectors/dataset-id.js';
import { Catalog } from '../src/registry/catalog.js';
import { OutputLog, type OutputNote } from '../src/registry/outputs.js';
import { RunLog, recordOf } from '../src/registry/runs.js';
import type { Store } from '../src/store/store.js';
import type { StageJob } from './job.js';

const FAR_FEWER = 0.5;
/** After this many short outputs in a row, theirs is the usual size. */
const SHORT_RUNS = 7;
const ALLOW_EMPTY = 'Check the input, or set write.allowEmpty=true if no rows can be right.';

/** A backfill begins later than the tick whose output it would replace, but is about an earlier time. */
function isNewer(other: OutputNote, own: OutputNote): boolean {
  if (own.schedule && own.schedule === other.schedule) return Date.parse(other.now) > Date.parse(own.now);
  return other.startedAt > own.startedAt;
}

/** One place that a run writes to. */
export interface GuardedOutput {
  /** For just before the rows appear. */
  claim(): Promise<void>;
  saved(rows: number): Promise<void>;
  /** Throws if it holds rows. `count` reads it. */
  requireEmpty(count: () => Promise<number>): Promise<void>;
}

export class OutputGuard {
  constructor(
    private readonly store: Store,
    private readonly job: StageJob,
  ) {}

  private async note(rows?: number): Promise<OutputNote> {
    const { run, workflowId, runId } = this.job;
    const record = recordOf(run, { status: 'running', workflowId, runId, stages: [] });
    const startedAt = await new RunLog(this.store).startOf(record);
    return { workflowId, startedAt, now: run.now, schedule: run.schedule, rows };
  }

  /** Undefined where a write adds rows, and so replaces none. */
  async of(datasetId: string): Promise<GuardedOutput | undefined> {
    const address = (await new Catalog(this.store).find(datasetId))?.address ?? datasetId;
    if (addsRows(address)) return undefined;
    const path = localPath(address);
    const place = path ?? withoutPassword(address);
    const log = new OutputLog(this.store, place);
    const others = async (): Promise<OutputNote[]> =>
      path && !existsSync(path) ? [] : log.others(this.job.workflowId);
    return {
      claim: async () => {
        const own = await this.note();
        const newer = (await others()).find((other) => isNewer(other, own));
        if (!newer) return log.add(own);
        throw new BraiseError(
          `${place} is left as it is, because the newer run ${newer.workflowId} has saved to it. Give this job another output, or remove that one and run it again.`,
        );
      },
      saved: async (rows) => log.add(await this.note(rows)),
      requireEmpty: async (count) => {
        const rows = await count().catch(async () => (await others()).at(0)?.rows ?? 0);
        if (rows > 0)
          throw new BraiseError(
            `There are no rows to save, so ${place} keeps its ${plural(rows, 'row')}. ${ALLOW_EMPTY}`,
          );
      },
    };
  }

  private get scheduleLog(): OutputLog | undefined {
    const { schedule } = this.job.run;
    return schedule ? new OutputLog(this.store, `schedule ${schedule}`) : undefined;
  }

  private async lastOfSchedule(): Promise<OutputNote | undefined> {
    return (await this.scheduleLog?.others(this.job.workflowId))?.at(0);
  }

  /** Nobody knows where a recipe's own saver writes, so what the schedule saved last time stands for that. */
  async requireNoneSaved(): Promise<void> {
    const rows = (await this.lastOfSchedule())?.rows ?? 0;
    if (rows > 0)
      throw new BraiseError(
        `There are no rows to save, where the last run had ${formatCount(rows)}, so the saver was not called. ${ALLOW_EMPTY}`,
      );
  }

  /** Notes how many rows the run's schedule has saved. If they are far fewer than usual, gives the usual number. */
  async noteRows(rows: number): Promise<number | undefined> {
    const last = await this.lastOfSchedule();
    const { usual, runs } =
      last?.shortfall && last.shortfall.runs < SHORT_RUNS ? last.shortfall : { usual: last?.rows ?? 0, runs: 0 };
    const shortfall = rows < FAR_FEWER * usual ? { usual, runs: runs + 1 } : undefined;
    await this.scheduleLog?.add({ ...(await this.note(rows)), shortfall });
    return shortfall?.usual;
  }
}
