// Which events still need a person. A matter ends when a later run shows that it is over.
import * as z from 'zod';
import { isInFuture } from '../base/dates.js';
import { groupBy } from '../base/groups.js';
import type { EventKind } from '../contracts/events.js';
import { championMoves } from '../registry/aliases.js';
import { Registry } from '../registry/registry.js';
import type { Store } from '../store/store.js';
import { EventLog, seriesOf, stampOf, type EventKey, type LoggedEvent } from './event-log.js';

const ENDINGS: EventKind[] = ['completed', 'promoted', 'held', 'unchanged', 'blocked', 'degraded'];
const MATTERS: EventKind[] = ['failed', 'blocked', 'warned', 'degraded', 'missed'];
const DISMISSED = 'told/dismissed.json';

/** The last run that went through, and the latest event of each kind from it or since. `keys` are the latest first. */
function sinceLastSuccess(keys: EventKey[]): { success?: EventKey; standing: EventKey[] } {
  const failed = new Set(keys.filter(({ event }) => event === 'failed').map(({ run }) => run));
  const success = keys.find(({ event, run }) => ENDINGS.includes(event) && !failed.has(run));
  const since = keys.filter(({ stamp, run }) => !success || stamp > success.stamp || run === success.run);
  // Monitoring that judged nothing leaves the last verdict as it was.
  const verdicts = keys.filter(({ event, run }) => ['degraded', 'completed'].includes(event) && !failed.has(run));
  const open = [...since, ...verdicts.slice(0, 1)];
  return { success, standing: MATTERS.flatMap((kind) => open.find(({ event }) => event === kind) ?? []) };
}

async function hasMovedSince(store: Store, { name, at }: LoggedEvent): Promise<boolean> {
  const history = await new Registry(store).history(name).catch(() => []);
  return championMoves(history).some((move) => move.at > at && !isInFuture(move.at));
}

function isDismissed({ at }: LoggedEvent, { stamp }: EventKey, dismissedAt: string | undefined): boolean {
  if (dismissedAt === undefined || isInFuture(dismissedAt)) return false;
  return isInFuture(at) ? stamp <= stampOf(dismissedAt) : at <= dismissedAt;
}

/** The newest first. A schedule's run also ends the matters of earlier runs by hand, but not the other way round. */
export async function openMatters(store: Store): Promise<LoggedEvent[]> {
  const log = new EventLog(store);
  const bySeries = groupBy(await log.keys(), ({ series }) => series);
  const states = [...bySeries.values()].map(sinceLastSuccess);

  const successes: Pick<EventKey, 'series' | 'stamp' | 'event'>[] = [];
  for (const { success } of states) {
    if (!success?.series.startsWith('schedule-')) continue;
    const event = await log.read(success);
    if (event) successes.push({ ...success, series: seriesOf({ ...event, schedule: undefined }) });
  }
  const dismissedAt = (await store.readHint(DISMISSED, z.object({ at: z.string() })))?.at;
  const matters: LoggedEvent[] = [];
  for (const key of states.flatMap(({ standing }) => standing)) {
    const later = successes.filter(({ series, stamp }) => series === key.series && stamp > key.stamp);
    if (later.some(({ event }) => key.event !== 'degraded' || event !== 'unchanged')) continue;
    const event = await log.read(key);
    if (!event || isDismissed(event, key, dismissedAt)) continue;
    const isAboutChampion = ['blocked', 'degraded'].includes(event.event);
    if (!isAboutChampion || !(await hasMovedSince(store, event))) matters.push(event);
  }
  return matters.sort((a, b) => Date.parse(b.at) - Date.parse(a.at));
}

/** Ends all matters so far. One that a later run meets again comes back. */
export function dismissMatters(store: Store): Promise<void> {
  return store.writeDocument(DISMISSED, { at: new Date().toISOString() });
}
