import { wallClock } from '../../src/base/dates.js';
import { formatDuration } from '../../src/base/text.js';
import { aboutOf } from '../../src/config/settings.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import type { ConfigValues, RunKind } from '../../src/contracts/values.js';
import type { RunRequest } from './request.js';

/** What a tick does while the last run is still going. */
export type Overlap = 'skip' | 'buffer-one' | 'buffer-all' | 'cancel-other' | 'terminate-other' | 'allow-all';

/** What to run, and when. */
export interface ScheduleOptions {
  /** The default is `retrain`. */
  task?: RunKind;
  /** What each run is asked to do, as for `start`. */
  input: RunRequest & { recipe: string };
  /** Give either a cron line or an interval. */
  cron?: string;
  everyMs?: number;
  /** An IANA name, for `cron` and for date placeholders. The default is UTC. */
  timeZone?: string;
  /** What a tick does while the last run is still going. The default, `buffer-all`, waits its turn. */
  overlap?: Overlap;
  /** Ticks that the server missed are made up for if they are no older than this. The default is a week. */
  catchUpMs?: number;
  paused?: boolean;
}

/** A schedule as it stands. */
export interface Schedule extends Required<Omit<ScheduleOptions, 'cron' | 'everyMs' | 'input'>> {
  id: string;
  /** The argument of each run's workflow. */
  input: ScoreInput;
  /** The recipe's file, where this home keeps one for the schedule. */
  file?: string;
  cron?: string;
  everyMs?: number;
  /** The next firing times. */
  next: string[];
  /** The latest runs, with their nominal times. */
  recent: { workflowId: string; at: string }[];
  /** The ticks that were too old to catch up on or found the queue full, and those that the overlap policy dropped. */
  missed: number;
  skipped: number;
}

/** What `update` changes. */
export interface ScheduleChanges extends Partial<Omit<ScheduleOptions, 'input'>> {
  /** Its `overrides` are laid over the schedule's. */
  input?: RunRequest;
  /** Properties to remove. */
  unset?: string[];
}

/** @internal */
export const modelOf = ({ input }: Pick<Schedule, 'input'>): string => input.name ?? input.recipe;

/** @internal */
export const timing = ({ cron, everyMs }: Schedule): string =>
  cron ?? (everyMs === undefined ? 'never' : `every ${formatDuration(everyMs)}`);

/** @internal All its properties but the recipe's own. */
export function configOf({ input }: Schedule): ConfigValues {
  const sources = Object.entries(input.inherited ?? {}).filter(([key]) => aboutOf(key) === 'source');
  return { ...Object.fromEntries(sources), ...input.config, ...input.overrides };
}

const PATIENCE_MS = { least: 10_000, most: 15 * 60_000 };

/** @internal Whether a tick of this time has waited too long: until the next is due, or a quarter of an hour. */
export function isOverdue({ next }: Schedule, tick: string): boolean {
  const gap = Date.parse(next[1]) - Date.parse(next[0]) || Infinity;
  return Date.now() - Date.parse(tick) > Math.max(PATIENCE_MS.least, Math.min(PATIENCE_MS.most, gap));
}

/** @internal The command that runs the ticks since then. */
export function backfillCommand({ id, timeZone }: Schedule, from: string): string {
  const [first, last] = [new Date(from), new Date()].map((time) => wallClock(time, timeZone));
  return `"braise schedule backfill ${id} --from ${first} --to ${last}"`;
}
