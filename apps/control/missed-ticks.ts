import type { ScheduleDescription } from '@temporalio/client';
import { DAY_MS } from '../../src/base/durations.js';
import { formatSeconds, formatTime, plural } from '../../src/base/text.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Control } from './control.js';
import type { Watch } from './schedule-notes.js';
import { isOverdue, type Schedule } from './schedule.js';
import { logMissed } from './settle-home.js';

type Info = ScheduleDescription['info'];

interface Tick {
  workflowId: string;
  /** Since when it has waited. */
  at: string;
}

/** The ticks that no worker has begun, the oldest first. */
async function waitingTicks(control: Control, schedule: Schedule, info: Info, watch?: Watch): Promise<Tick[]> {
  const running = info.runningActions.map(({ workflow }) => workflow.workflowId);
  const ticks = info.recentActions
    .filter(({ action }) => running.includes(action.workflow.workflowId))
    .map(({ action, takenAt }) => ({ workflowId: action.workflow.workflowId, at: takenAt.toISOString() }));
  // While the embedded server is down, a tick does not even become a run.
  if (watch?.due && !schedule.paused && new Date(watch.due) > (info.lastUpdatedAt ?? info.createdAt))
    ticks.unshift({ workflowId: `${schedule.id}-${watch.due.replace(/\.\d+/, '')}`, at: watch.due });
  const runs = new RunLog(control.store());
  const begun = await Promise.all(ticks.map(({ workflowId }) => runs.has(workflowId)));
  return ticks.filter(({ at }, index) => !begun[index] && Date.parse(at) <= Date.now());
}

/** Compares a schedule with how it stood at the last look, and logs what it has missed. Gives the words for that. */
export async function noteMissedTicks(control: Control, schedule: Schedule, info: Info): Promise<string | undefined> {
  const { id, missed, skipped } = schedule;
  const now = new Date().toISOString();
  const watch = control.scheduleNotes.watchOf(id);
  const waiting = await waitingTicks(control, schedule, info, watch);
  const wasTold = ({ workflowId }: Tick): boolean => watch?.toldTicks?.includes(workflowId) ?? false;
  const late = waiting.find((tick) => !wasTold(tick) && isOverdue(schedule, tick.at))?.at;
  const dropped = missed - (watch?.missed ?? missed);
  // Whoever chose to skip ticks need not hear of each.
  const overlapped =
    Date.now() - Date.parse(watch?.skipsToldAt ?? '') < DAY_MS ? 0 : skipped - (watch?.skipped ?? skipped);
  const sentences = [
    late &&
      `The tick of ${formatTime(late)} of the schedule "${id}" has waited ${formatSeconds((Date.now() - Date.parse(late)) / 1000)} for a worker.`,
    dropped > 0 &&
      `The schedule "${id}" dropped ${plural(dropped, 'tick')} that it was too late to catch up on, or had no room to queue.`,
    overlapped > 0 &&
      `The schedule "${id}" dropped ${plural(overlapped, 'tick')}, because the run before was still open.`,
  ].filter(Boolean);
  const text = sentences.join(' ');
  const remedy = late
    ? 'Keep a worker running, as a service.'
    : `If their days matter, run them with "braise schedule backfill ${id} --from TIME --to TIME".`;
  const isNews = text !== '' && (await logMissed(control.store(), schedule, { text, remedy }, late ?? now));
  await control.scheduleNotes.setWatch(schedule, {
    skipsToldAt: overlapped > 0 ? now : watch?.skipsToldAt,
    // One alert speaks for all that wait now. They may still wait at the next look, while a worker starts.
    toldTicks: (late ? waiting : waiting.filter(wasTold)).map(({ workflowId }) => workflowId),
  });
  return isNews ? text : undefined;
}
