// Whether everything is all right: what is live, what is scheduled, what is running, and what needs a person.
import { existsSync, statfsSync } from 'node:fs';
import { EventLog } from '../../src/alerts/event-log.js';
import { openMatters } from '../../src/alerts/matters.js';
import { DAY_MS } from '../../src/base/durations.js';
import { messageOf } from '../../src/base/errors.js';
import { taskQueueOf } from '../../src/base/names.js';
import { formatTime } from '../../src/base/text.js';
import { eventsOf, outcomeOf, type EventKind } from '../../src/contracts/events.js';
import { Registry } from '../../src/registry/registry.js';
import { RunLog, newestFirst, type RunRecord } from '../../src/registry/runs.js';
import { DamagedError } from '../../src/store/documents.js';
import type { Store } from '../../src/store/store.js';
import { isServerRunning, readDatabaseMark, requireDatabase } from '../../workers/server.js';
import type { Control } from './control.js';
import { refreshRecords } from './ended-runs.js';
import { HeldJob } from './jobs.js';
import { isPolled } from './pollers.js';
import { lostFiles } from './schedule-faults.js';
import { isOverdue, modelOf, type Schedule } from './schedule.js';
import { findSilence } from './silence.js';

/** Less room than this is none for a run. */
const FULL_DISK_BYTES = 1e6;

export interface Attention {
  event: EventKind;
  text: string;
  remedy: string;
  name?: string;
  schedule?: string;
  workflowId?: string;
  at?: string;
}

export interface RunSummary {
  workflowId: string;
  task: string;
  name: string;
  startedAt: string;
  outcome: string;
  warnings: number;
}

export interface Status {
  status: 'ok' | 'attention';
  /** `version` is the live one. */
  models: {
    name: string;
    version?: number;
    createdAt?: string;
    ageDays?: number;
    metrics?: Record<string, number | null>;
  }[];
  schedules: (Pick<Schedule, 'id' | 'task' | 'paused' | 'timeZone'> & {
    name: string;
    next?: string;
    last?: RunSummary;
  })[];
  runs: RunSummary[];
  attention: Attention[];
}

function summaryOf({ task, name, startedAt, result }: RunRecord): RunSummary {
  const { workflowId, warnings = [] } = result;
  return { workflowId, task, name, startedAt, outcome: outcomeOf(result), warnings: warnings.length };
}

/** The schedule's last run that has ended. */
export async function lastRunOf(store: Store, schedule: Schedule): Promise<RunSummary | undefined> {
  const log = new EventLog(store);
  const keys = await log.keys({ task: schedule.task, name: modelOf(schedule), schedule: schedule.id });
  const lastKey = keys.find(({ event }) => !['missed', 'waiting'].includes(event));
  // The home's note of the recent runs may be a moment old.
  const ids = [
    ...schedule.recent.map(({ workflowId }) => workflowId),
    (lastKey && (await log.read(lastKey)))?.workflowId ?? [],
  ].flat();
  const records = await Promise.all(ids.map((id) => new RunLog(store).find(id)));
  const ended = records.flatMap((record) => (record && record.result.status !== 'running' ? record : []));
  const last = ended.sort(newestFirst).at(0);
  return last && summaryOf(last);
}

async function liveModels(store: Store, attention: Attention[]): Promise<Status['models']> {
  const registry = new Registry(store);
  const models: Status['models'] = [];
  for (const name of await registry.names()) {
    try {
      const live = await registry.live(name);
      const { version, createdAt, metrics } = live ?? {};
      const ageDays = live && Math.floor((Date.now() - Date.parse(live.createdAt)) / DAY_MS);
      models.push({ name, version, createdAt, ageDays, metrics });
      if (live) await store.get(live.objects.model);
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      if (models.at(-1)?.name !== name) models.push({ name });
      const text = `The model "${name}" cannot score: ${error.message.split('. ')[0]}.`;
      const remedy = `Restore that from a backup, or make another version live with "braise models promote ${name} VERSION".`;
      attention.push({ event: 'failed', text, remedy, name });
    }
  }
  return models;
}

/** The home's notes do where they cannot be out of date: while `braise dev` keeps them, or while no server runs. */
function areNotesCurrent({ home, host, scheduleNotes }: Control): boolean {
  if (!host.isEmbedded) return false;
  const database = readDatabaseMark(home);
  if (!database) return scheduleNotes.list().length === 0;
  requireDatabase(home);
  const isNoted = scheduleNotes.database === database.createdAt && !home.moves.freshCopy;
  return isNoted && (host.isDevServing || !isServerRunning(home));
}

async function hasWorker(control: Control, recipe: string): Promise<boolean> {
  const { home, host } = control;
  if (host.isDevServing) return true;
  return (!host.isEmbedded || isServerRunning(home)) && isPolled(control, taskQueueOf(recipe));
}

/** The home or the store's folder, if its disk is full. */
function fullFolder({ home }: Control): string | undefined {
  return [home.root, home.storeLocation].filter(existsSync).find((folder) => {
    const { bavail, bsize, blocks } = statfsSync(folder);
    // Some file systems tell no size.
    return blocks > 0 && bavail * bsize < FULL_DISK_BYTES;
  });
}

/** Gives the schedules and brings the records up to date, or else gives what is in the way. */
async function askTemporal(control: Control): Promise<Schedule[] | Attention> {
  const silence = control.host.isEmbedded && (await findSilence(control.home));
  if (silence) return { event: 'failed', ...silence };
  try {
    const schedules = areNotesCurrent(control)
      ? control.scheduleNotes.list()
      : await (await control.schedules()).list();
    await refreshRecords(control);
    return schedules;
  } catch (error) {
    return { event: 'failed', text: messageOf(error), remedy: 'Run "braise doctor".' };
  }
}

async function scheduleMatters(control: Control, schedule: Schedule): Promise<Attention[]> {
  const { id, paused, input } = schedule;
  const { isEmbedded } = control.host;
  if (paused) return [];
  const about = { name: modelOf(schedule), schedule: id };
  const lost = (isEmbedded ? lostFiles(schedule) : []).map((fault): Attention => ({
    event: 'warned',
    ...fault,
    ...about,
  }));
  const due = isEmbedded ? control.scheduleNotes.watchOf(id)?.due : undefined;
  const isLate = due !== undefined && isOverdue(schedule, due);
  // A `braise dev` that holds its lock may still hang.
  if (!isLate && (await hasWorker(control, input.recipe))) return lost;
  if (control.host.isDevServing && isLate) {
    // It cannot note its ticks on a full disk, which is a matter of its own.
    if (fullFolder(control)) return lost;
    const text = `"braise dev" is running, but has not noted the tick of ${formatTime(due)} of the schedule "${id}".`;
    return [...lost, { event: 'missed', text, remedy: 'See its log for the cause, or start it again.', ...about }];
  }
  const since = isLate ? `, and its tick of ${formatTime(due)} is overdue` : '';
  const remedy = `Keep "braise ${isEmbedded ? 'dev' : 'worker'}" running, or pause the schedule.`;
  return [...lost, { event: 'missed', text: `No worker serves the schedule "${id}"${since}.`, remedy, ...about }];
}

async function runMatters(control: Control, { name, recipe, schedule, result }: RunRecord): Promise<Attention[]> {
  const { workflowId } = result;
  const [waiting] = eventsOf(name, result);
  const about = { name, schedule, workflowId };
  if (waiting?.remedy) return [{ event: 'waiting', text: waiting.text, remedy: waiting.remedy, ...about }];
  if (HeldJob.isHeld(control.home, workflowId) || (await hasWorker(control, recipe))) return [];
  const remedy = `Run its command again or start "braise dev" to finish it, or end it with "braise runs cancel ${workflowId}".`;
  return [
    { event: 'waiting', text: `The run ${workflowId} is open, but no worker is there for it.`, remedy, ...about },
  ];
}

export async function gatherStatus(control: Control, store = control.store()): Promise<Status> {
  const attention: Attention[] = [];
  const full = fullFolder(control);
  if (full) {
    const text = `The disk that holds ${full} is full, so runs fail.`;
    attention.push({ event: 'failed', text, remedy: 'Make room on it. "braise gc --keep 1d" frees old checkpoints.' });
  }
  const answer = await askTemporal(control);
  const isReachable = Array.isArray(answer);
  const schedules = isReachable ? answer : control.scheduleNotes.list();
  if (!isReachable) attention.push(answer);
  const open = await new RunLog(store).open();
  const models = await liveModels(store, attention);
  for (const schedule of isReachable ? schedules : []) attention.push(...(await scheduleMatters(control, schedule)));
  for (const record of isReachable ? open : []) attention.push(...(await runMatters(control, record)));
  for (const { event, text, remedy = '', name, schedule, workflowId, at } of await openMatters(store)) {
    const isDeleted = schedule !== undefined && !schedules.some(({ id }) => id === schedule);
    if (!isDeleted) attention.push({ event, text, remedy, name, schedule, workflowId, at });
  }
  const describe = async (schedule: Schedule): Promise<Status['schedules'][number]> => {
    const { id, task, paused, timeZone } = schedule;
    const next = paused ? undefined : schedule.next.find((time) => Date.parse(time) > Date.now());
    return { id, task, name: modelOf(schedule), paused, timeZone, next, last: await lastRunOf(store, schedule) };
  };
  return {
    status: attention.length > 0 ? 'attention' : 'ok',
    models,
    schedules: await Promise.all(schedules.map(describe)),
    runs: open.map(summaryOf),
    attention,
  };
}
