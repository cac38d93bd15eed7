// Closes the records of runs that ended without a word: terminated, timed out, or with a store that could not be written.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordRun } from '../../src/alerts/event-log.js';
import { Outbox } from '../../src/alerts/outbox.js';
import { readAlertSettings } from '../../src/alerts/run-settings.js';
import { eventsOf, noticeOf } from '../../src/contracts/events.js';
import type { Promotion, RunResult } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog, type RunRecord } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import { isServerRunning, readDatabaseMark, readServerInfo } from '../../workers/server.js';
import type { Control } from './control.js';
import { isOpen, wasCutOff } from './description.js';
import { HeldJob } from './jobs.js';
import { modelOf, type Schedule } from './schedule.js';
import { watchRun } from './watch.js';

/** A run that was cut off may have promoted its model first. */
async function promotionBy(store: Store, { name, startedAt, result }: RunRecord): Promise<Promotion | undefined> {
  const history = await new Registry(store).history(name).catch(() => []);
  const last = history.findLast(({ workflowId, at }) => workflowId === result.workflowId && at >= startedAt);
  return last?.action === 'promote' ? { promoted: true, reason: last.reason, champion: last.version } : undefined;
}

/** Does nothing if the run recorded its own end. */
export async function closeRecord(control: Control, workflowId: string, ending: Partial<RunResult>): Promise<void> {
  const store = control.store();
  const record = await new RunLog(store).find(workflowId);
  if (record?.result.status !== 'running') return;
  const result = { ...record.result, promotion: await promotionBy(store, record), ...ending };
  const runs = await control.runs();
  const description = await runs.describe(workflowId);
  const input =
    wasCutOff(description) && ((await readAlertSettings(store, workflowId)) ?? (await runs.inputOf(workflowId)));
  const { name, schedule } = record;
  for (const event of eventsOf(name, result))
    if (input)
      await new Outbox(store).add(
        input,
        noticeOf(event, { task: record.task as RunKind, name, schedule, run: result }),
      );
  const closedAt = Number(description?.workflowExecutionInfo?.closeTime?.seconds ?? 0) * 1000;
  const finishedAt = closedAt > Date.parse(record.startedAt) ? new Date(closedAt).toISOString() : undefined;
  await recordRun(store, { ...record, result, finishedAt });
}

/** Temporal may not know a run because it is another cluster's. Only a database that is younger than the run has lost it. */
function isLost({ home, host }: Control, { startedAt }: RunRecord): boolean {
  const hasOwnStore = home.storeLocation === join(home.root, 'store');
  return host.isEmbedded && hasOwnStore && startedAt < (readDatabaseMark(home)?.createdAt ?? '');
}

/** The open runs that no command of this home waits for. Such a command closes its own. */
async function unwatched(control: Control): Promise<RunRecord[]> {
  const open = await new RunLog(control.store()).open();
  return open.filter(({ result }) => !HeldJob.isHeld(control.home, result.workflowId));
}

export async function closeEndedRuns(control: Control): Promise<void> {
  for (const record of await unwatched(control)) {
    const { workflowId } = record.result;
    const runs = await control.runs();
    const description = await runs.describe(workflowId);
    if (isOpen(description) || (!description && !isLost(control, record))) continue;
    const ending: Partial<RunResult> = description
      ? await watchRun(runs, workflowId, { onProgress: () => undefined })
      : {
          status: 'failed',
          error: { stage: 'prepare', message: "The run was lost with the Temporal server's database." },
        };
    await closeRecord(control, workflowId, ending);
  }
}

/** A tick that fails for a full disk leaves no record at all. Its ID is kept here until there is room for one. */
export class UnrecordedTicks {
  private readonly doubtful = new Map<string, Schedule>();
  /** The recent ticks of each schedule at the last look. */
  private readonly seen = new Map<string, string[]>();

  hearOf(schedule: Schedule): void {
    const ids = schedule.recent.map(({ workflowId }) => workflowId);
    for (const id of ids) if (!this.seen.get(schedule.id)?.includes(id)) this.doubtful.set(id, schedule);
    this.seen.set(schedule.id, ids);
  }

  async record(control: Control): Promise<void> {
    const store = control.store();
    for (const [workflowId, schedule] of this.doubtful) {
      const runs = await control.runs();
      const description = (await new RunLog(store).has(workflowId)) ? undefined : await runs.describe(workflowId);
      if (isOpen(description)) continue;
      const result = description && (await watchRun(runs, workflowId, { onProgress: () => undefined }));
      if (result?.status === 'failed') {
        const { startTime, closeTime } = description?.workflowExecutionInfo ?? {};
        const [startedAt, finishedAt] = [startTime, closeTime].map((time) =>
          new Date(Number(time?.seconds) * 1000).toISOString(),
        );
        const about = {
          task: schedule.task,
          recipe: schedule.input.recipe,
          name: modelOf(schedule),
          schedule: schedule.id,
        };
        await recordRun(store, { ...about, execution: result.runId, startedAt, finishedAt, result });
      }
      this.doubtful.delete(workflowId);
    }
  }
}

/**
 * For a command that shows records. It asks Temporal only about open runs, and starts the embedded server only if that
 * has been up since the last time, for only then can a run have ended.
 */
export async function refreshRecords(control: Control): Promise<void> {
  const { home, host } = control;
  if ((await unwatched(control)).length === 0) return;
  if (!host.isEmbedded || isServerRunning(home)) return closeEndedRuns(control);
  if (!readDatabaseMark(home)) return;
  const checked = join(home.folder('server'), 'checked');
  const lastStart = (): string => JSON.stringify(readServerInfo(home) ?? null);
  if (readFileSync(checked, { encoding: 'utf8', flag: 'a+' }) === lastStart()) return;
  await closeEndedRuns(control);
  writeFileSync(checked, lastStart());
}
