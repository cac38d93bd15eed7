import pMap from 'p-map';
import { DAY_MS } from '../base/durations.js';
import type { Entry } from '../store/backend.js';
import { cacheEntry } from '../store/cache.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import { Registry } from './registry.js';
import { surveyLogs } from './row-log.js';
import { RunLog, claimSchema, workFolder } from './runs.js';

/** A command claims its code when its run starts, and a stage its objects when it ends. Until then, being this young protects them. */
const GRACE_MS = 3600_000;
/** From the start of a day of serving until no server adds to its counts, with time to spare. */
const SERVED_MS = 2 * DAY_MS;

export interface GcOptions {
  /** Runs that began longer ago give up their checkpoints. */
  keepMs: number;
  /** The oldest finished runs give up theirs until the objects take no more than this. */
  maxBytes?: number;
  dryRun?: boolean;
}

export interface GcReport {
  freedBytes: number;
  freedFiles: number;
  keptBytes: number;
  /** The runs that can no longer be reset to a stage after `load`. */
  releasedRuns: string[];
}

interface Holder {
  workflowId?: string;
  since: number;
  active: boolean;
  files: Entry[];
  objects: Set<string>;
}

const lastClaimOf = ({ files }: Holder): number => files.reduce((last, { modified }) => Math.max(last, modified), 0);

const sumBytes = (entries: Entry[]): number => entries.reduce((sum, { bytes }) => sum + bytes, 0);
const refOf = ({ key }: Entry): string => key.slice(key.lastIndexOf('/') + 1);

/** Each run with what it claimed, the active ones first, then the newest. */
async function findHolders(store: Store, now: number, keepMs: number): Promise<Holder[]> {
  const holders = new Map<string, Holder>();
  for (const { result, startedAt } of await new RunLog(store).list()) {
    const since = Date.parse(startedAt);
    const { workflowId } = result;
    holders.set(workFolder(workflowId), {
      workflowId,
      since,
      active: result.status === 'running',
      files: [],
      objects: new Set(),
    });
  }
  const claims: [key: string, holder: Holder][] = [];
  for (const file of await store.backend.list('work')) {
    const folder = file.key.split('/', 2).join('/');
    // Claims without a record are those of a run that has been started, but that no worker has taken up yet.
    const waiting = { since: file.modified, active: now - file.modified < Math.max(GRACE_MS, keepMs) };
    const holder: Holder = holders.get(folder) ?? { ...waiting, files: [], objects: new Set() };
    holders.set(folder, holder);
    holder.files.push(file);
    if (/\/claims\/\w+\.json$/.test(file.key)) claims.push([file.key, holder]);
  }
  const readClaim = async ([key, holder]: [string, Holder]): Promise<void> => {
    for (const ref of (await store.readHint(key, claimSchema))?.objects ?? []) holder.objects.add(ref);
  };
  await pMap(claims, readClaim, READS_AT_ONCE);
  return [...holders.values()].sort((a, b) => Number(b.active) - Number(a.active) || b.since - a.since);
}

/** Servers' counts of days that are over. The drift that was worked out from them is kept. */
async function spentCounts(store: Store, now: number): Promise<Entry[]> {
  const dayOf = ({ key }: Entry): number => Date.parse(/\/([\d-]{10})-\d+\//.exec(key)?.[1] ?? '');
  const files = await store.backend.list('served');
  return files.filter((file) => dayOf(file) < now - SERVED_MS);
}

/** Frees the objects that no model, log, kept run or running job needs. Models and run records always stay. */
export async function collectGarbage(
  store: Store,
  { keepMs, maxBytes = Infinity, dryRun }: GcOptions,
): Promise<GcReport> {
  // A file's time can lag the clock by a tick.
  const now = Date.now() - 20;
  // Objects are listed before their holders, so whatever is stored meanwhile is no candidate.
  const objects = await store.backend.list('objects');
  const sizes = new Map(objects.map((entry) => [refOf(entry), entry.bytes]));
  const holders = await findHolders(store, now, keepMs);
  const activeSince = holders.reduce(
    (first, { active, since }) => (active ? Math.min(first, since - 1000) : first),
    now,
  );

  const needed = new Set<string>();
  let neededBytes = 0;
  const extraBytes = (refs: Iterable<string>): number =>
    [...new Set(refs)].reduce((sum, ref) => sum + (needed.has(ref) ? 0 : (sizes.get(ref) ?? 0)), 0);
  const keep = (refs: Iterable<string>): void => {
    neededBytes += extraBytes(refs);
    for (const ref of refs) needed.add(ref);
  };
  const registry = new Registry(store);
  for (const name of await registry.names()) {
    const versions = await registry.versions(name);
    // Nobody can tell what a damaged version needs, and it may yet be restored.
    if (versions.length < (await registry.numbers(name)).length) {
      store.onDamage?.(`Nothing is freed while a version of "${name}" is damaged.`);
      return { freedBytes: 0, freedFiles: 0, keptBytes: sumBytes(objects), releasedRuns: [] };
    }
    for (const version of versions) keep(Object.values(version.objects));
  }
  // After the holders, since a run has logged its rows by the time that it ends.
  const logs = await surveyLogs(store, now);
  keep(logs.needed);
  const released: Holder[] = [];
  for (const holder of holders) {
    const fits = released.length === 0 && neededBytes + extraBytes(holder.objects) <= maxBytes;
    if (holder.active || (fits && holder.since >= now - keepMs)) keep(holder.objects);
    else if (holder.files.length > 0) released.push(holder);
  }

  // A young object may go only if a released run claimed it, and nobody has stored it again since.
  const claimedAt = new Map<string, number>();
  for (const holder of released) {
    const at = lastClaimOf(holder) + 1;
    for (const ref of holder.objects) claimedAt.set(ref, Math.max(claimedAt.get(ref) ?? 0, at));
  }
  const limitOf = (entry: Entry): number =>
    Math.max(now - GRACE_MS, Math.min(activeSince, claimedAt.get(refOf(entry)) ?? 0));
  const unneeded = objects.filter((entry) => !needed.has(refOf(entry)) && entry.modified < limitOf(entry));
  const gone = new Set(unneeded.map(refOf));
  const garbage = released.flatMap(({ files }) => files);
  for (const entry of await spentCounts(store, now)) garbage.push(entry);
  const noteIfBroken = async (entry: Entry): Promise<void> => {
    const cached = await store.readHint(entry.key, cacheEntry);
    if (!cached || cached.objects.some((ref) => gone.has(ref) || !sizes.has(ref))) garbage.push(entry);
  };
  await pMap(await store.backend.list('cache'), noteIfBroken, READS_AT_ONCE);
  const remove = (entry: Entry): Promise<void> =>
    store.backend.remove(entry.key, entry.key.startsWith('objects/') ? limitOf(entry) : now);
  // A collection that is cut short must not leave a batch without its rows, nor a released object without its claim.
  if (!dryRun) for (const entries of [logs.expired, unneeded, garbage]) await pMap(entries, remove, READS_AT_ONCE);
  const freed = [...logs.expired, ...unneeded, ...garbage];
  return {
    freedBytes: sumBytes(freed),
    freedFiles: freed.length,
    keptBytes: sumBytes(objects) - sumBytes(unneeded),
    releasedRuns: released.flatMap(({ workflowId }) => workflowId ?? []),
  };
}
