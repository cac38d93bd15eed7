// What must be put right in a home before any worker starts: after an upgrade, a lost database, or a copy of the project.
import { ScheduleAlreadyRunning } from '@temporalio/client';
import { EventLog } from '../../src/alerts/event-log.js';
import { Outbox } from '../../src/alerts/outbox.js';
import type { Home } from '../../src/base/home.js';
import type { Move } from '../../src/base/moves.js';
import { listNames } from '../../src/base/text.js';
import { noticeOf, type RunEvent } from '../../src/contracts/events.js';
import { openStore } from '../../src/store/open-store.js';
import type { Store } from '../../src/store/store.js';
import { readDatabaseMark } from '../../workers/server.js';
import { beginSigning } from './begin-signing.js';
import { WORKFLOW_TYPES, type Runs } from './runs.js';
import type { ScheduleBook } from './schedule-book.js';
import { backfillCommand, modelOf, type Schedule } from './schedule.js';

/** Logs that ticks were missed, and has the webhook told. `since` names the occasion. Says whether it is news. */
export async function logMissed(
  store: Store,
  schedule: Schedule,
  words: Omit<RunEvent, 'event'>,
  since: string,
): Promise<boolean> {
  const event = { event: 'missed' as const, ...words };
  const about = { task: schedule.task, name: modelOf(schedule), schedule: schedule.id };
  const isNews = await new EventLog(store).add({ ...event, ...about }, since);
  if (isNews) await new Outbox(store).add(schedule.input, noticeOf(event, about));
  return isNews;
}

async function restoreSchedules(home: Home, book: ScheduleBook, warn: (message: string) => void): Promise<void> {
  for (const schedule of book.notes.list()) {
    if (await book.find(schedule.id)) continue;
    await book.create(schedule).catch((error: unknown) => {
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
    });
    const text = `The schedule "${schedule.id}" was lost with the Temporal server's database, and has been made again.`;
    const due = schedule.next.find((time) => Date.parse(time) < Date.now());
    const remedy =
      due && !schedule.paused
        ? `Make up for the ticks that it missed with ${backfillCommand(schedule, due)}.`
        : `It missed no tick. Try it with "braise schedule trigger ${schedule.id}".`;
    await logMissed(openStore(home), schedule, { text, remedy }, new Date().toISOString());
    warn(`${text} ${remedy}`);
  }
}

/** A schedule or a run may also write outside the project, where the original does the same. */
async function stopCopy(
  { from, at }: Move,
  runs: Runs,
  book: ScheduleBook,
  warn: (message: string) => void,
): Promise<void> {
  const active = (await book.list()).filter(({ paused }) => !paused).map(({ id }) => id);
  for (const id of active) await book.handle(id).pause(`Paused in a copy of ${from}`);
  const open = new Set<string>();
  for (const id of await book.ids())
    for (const { workflow } of (await book.inspect(id))?.info.runningActions ?? []) open.add(workflow.workflowId);
  for await (const { workflowId, type, startTime } of runs.client.workflow.list({
    query: 'ExecutionStatus = "Running"',
  }))
    if (Object.values(WORKFLOW_TYPES).includes(type) && startTime < new Date(at)) open.add(workflowId);
  for (const workflowId of open) await runs.terminate(workflowId, `It belongs to the original, ${from}`);
  if (active.length > 0)
    warn(
      `This is a copy of ${from}, so its schedules are paused: ${listNames(active)}. Their paths now lead into the copy. Check them with "braise schedule show", and start them with "braise schedule resume".`,
    );
}

/** For the embedded server. */
export async function settleHome(
  home: Home,
  runs: Runs,
  book: ScheduleBook,
  warn: (message: string) => void,
): Promise<void> {
  await beginSigning(home, runs, book);
  const mark = readDatabaseMark(home);
  if (mark && book.notes.database !== mark.createdAt) {
    await restoreSchedules(home, book, warn);
    for (const schedule of await book.list()) await book.notes.setWatch(schedule);
    await book.notes.setDatabase(mark.createdAt);
  }
  const copy = home.moves.freshCopy;
  if (!copy) return;
  await stopCopy(copy, runs, book, warn);
  home.moves.settleCopy();
}
