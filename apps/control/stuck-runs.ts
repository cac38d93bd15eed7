// Tells of a run whose activity is tried again and again, whatever the cause. Such a run cannot tell of that itself.
import { EventLog } from '../../src/alerts/event-log.js';
import { Outbox } from '../../src/alerts/outbox.js';
import { readAlertSettings } from '../../src/alerts/run-settings.js';
import { MINUTE_MS } from '../../src/base/durations.js';
import type { Tally } from '../../src/contracts/activities.js';
import { noticeOf } from '../../src/contracts/events.js';
import { stageOf } from '../../src/contracts/pieces.js';
import type { RunKind } from '../../src/contracts/values.js';
import { RunLog, type RunRecord } from '../../src/registry/runs.js';
import type { Control } from './control.js';
import { isOpen, type Description } from './description.js';
import type { Runs } from './runs.js';

/** Attempts that ended without a failure of the activity's own: it lost its worker, timed out or never arrived. */
const LOST_ATTEMPTS = 5;
const PASSED_BACK_MS = 15 * MINUTE_MS;
/** At the slowest pace of passes, one in two seconds. */
const PASSES = PASSED_BACK_MS / 2000;
/** A workflow task is tried again without limit too. */
const WORKFLOW_TASK_ATTEMPTS = 10;

/** What the run is stuck on, if anything. */
export async function whyStuck(runs: Pick<Runs, 'decode'>, description: Description): Promise<string | undefined> {
  for (const { activityType, attempt, heartbeatDetails, lastFailure } of description.pendingActivities ?? []) {
    const { failures = 0, passes = 0 } = (await runs.decode<Partial<Tally>>(heartbeatDetails)) ?? {};
    const lost = (attempt ?? 1) - 1 - failures - passes;
    const stage = stageOf(activityType?.name ?? '');
    if (lost >= LOST_ATTEMPTS)
      return `${stage} has been begun ${lost} times without an end (${lastFailure?.message ?? 'no cause is known'})`;
    if (passes >= PASSES) return `no worker that may do ${stage} has taken it up`;
  }
  const attempts = description.pendingWorkflowTask?.attempt ?? 1;
  return attempts > WORKFLOW_TASK_ATTEMPTS ? `its workflow has failed to go on ${attempts - 1} times` : undefined;
}

async function tell(control: Control, record: RunRecord, cause: string): Promise<void> {
  const { name, schedule, startedAt, execution, result } = record;
  const { workflowId } = result;
  const store = control.store();
  const event = {
    event: 'warned' as const,
    text: `The run ${workflowId} makes no headway: ${cause}.`,
    remedy: `See the worker's log, or end the run with "braise runs cancel ${workflowId}".`,
  };
  const about = { task: record.task as RunKind, name, schedule };
  // Under a key of its own, so that the matter ends with the run's success.
  if (!(await new EventLog(store).add({ ...event, ...about, workflowId }, startedAt, `${execution} stuck`))) return;
  control.emit({ type: 'warning', message: `${event.text} ${event.remedy}` });
  const settings = (await readAlertSettings(store, workflowId)) ?? (await (await control.runs()).inputOf(workflowId));
  if (settings) await new Outbox(store).add(settings, noticeOf(event, { ...about, run: result }));
}

/** Logs an event for each stuck run, once, and puts its notice into the outbox. Says whether any is stuck. */
export async function noteStuckRuns(control: Control): Promise<boolean> {
  let isAnyStuck = false;
  for (const record of await new RunLog(control.store()).open()) {
    const runs = await control.runs();
    const description = await runs.describe(record.result.workflowId);
    const cause = description && isOpen(description) && (await whyStuck(runs, description));
    if (!cause) continue;
    isAnyStuck = true;
    await tell(control, record, cause);
  }
  return isAnyStuck;
}
