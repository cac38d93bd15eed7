import {
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type Client,
  type ScheduleDescription,
  type ScheduleHandle,
  type ScheduleOverlapPolicy,
} from '@temporalio/client';
import { checkTimeZone } from '../../src/base/dates.js';
import { UsageError, messageOf } from '../../src/base/errors.js';
import { checkName, taskQueueOf } from '../../src/base/names.js';
import { compareText, didYouMean, listNames } from '../../src/base/text.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import type { RunKind } from '../../src/contracts/values.js';
import type { Control } from './control.js';
import type { RunRequest } from './request.js';
import { statusOf } from './rpc.js';
import { WORKFLOW_TYPES } from './runs.js';
import { scheduledInput } from './start.js';

const INVALID_ARGUMENT = 3;
const WEEK_MS = 7 * 24 * 3600_000;
const MIN_CATCH_UP_MS = 10_000;
const OPTIONS = ['task', 'input', 'cron', 'everyMs', 'timeZone', 'overlap', 'catchUpMs', 'paused'];
const OVERLAPS: Overlap[] = ['buffer-all', 'buffer-one', 'skip', 'cancel-other', 'terminate-other', 'allow-all'];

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
  cron?: string;
  everyMs?: number;
  /** The next firing times. */
  next: string[];
  /** The latest runs, with their nominal times. */
  recent: { workflowId: string; at: string }[];
  /** The ticks that were too old to catch up on, and those that the overlap policy dropped. */
  missed: number;
  skipped: number;
}

/** Temporal turns a cron line into calendars, so the memo keeps it as it was typed. */
type Memo = Pick<Schedule, 'task' | 'cron' | 'everyMs'>;

function viewOf({ scheduleId, memo, spec, policies, state, info, action }: ScheduleDescription): Schedule {
  return {
    id: scheduleId,
    ...(memo?.braise as Memo),
    timeZone: spec.timezone || 'UTC',
    overlap: (policies.overlap ?? 'SKIP').toLowerCase().replace('_', '-') as Overlap,
    catchUpMs: policies.catchupWindow,
    paused: state.paused,
    next: info.nextActionTimes.slice(0, 5).map((time) => time.toISOString()),
    recent: info.recentActions.map(({ action: { workflow }, scheduledAt }) => ({
      workflowId: workflow.workflowId,
      at: scheduledAt.toISOString(),
    })),
    missed: info.numActionsMissedCatchupWindow,
    skipped: info.numActionsSkippedOverlap,
    input: action.args?.[0] as ScoreInput,
  };
}

/** A schedule that was described may be created again, so its other fields are no slip. */
function optionWarnings(options: ScheduleOptions): string[] {
  const unknown = Object.keys(options).filter((name) => !OPTIONS.includes(name) && !('id' in options));
  const warnings = unknown.map(
    (name) => `A schedule has no option "${name}".${didYouMean(name, OPTIONS)} The options are ${listNames(OPTIONS)}.`,
  );
  const { timeZone = 'UTC', input } = options;
  if ((input.timeZone ?? timeZone) !== timeZone)
    warnings.push(`The schedule's own timeZone, ${timeZone}, holds in place of its input's.`);
  return warnings;
}

function checkTiming({ cron, everyMs, catchUpMs = WEEK_MS, overlap = 'skip' }: ScheduleOptions): void {
  if (!OVERLAPS.includes(overlap))
    throw new UsageError(`"${overlap}" is no overlap policy. Choose from ${OVERLAPS.join(', ')}.`);
  if ((cron === undefined) === (everyMs === undefined))
    throw new UsageError('Say when it runs, with either a cron line (--cron) or an interval (--every).');
  if (everyMs !== undefined && !(everyMs >= 1000)) throw new UsageError('The interval must be a second or more.');
  if (!(catchUpMs >= MIN_CATCH_UP_MS)) throw new UsageError('The catch-up window must be 10 seconds or more.');
}

/** Braise's own among a namespace's Temporal Schedules. */
export class Schedules {
  /** @internal */
  constructor(
    private readonly client: Client,
    private readonly control: Control,
    private readonly isProgram = false,
  ) {}

  /** Checks the job as far as can be now, and schedules it. Throws if the ID is taken. */
  async create(id: string, options: ScheduleOptions): Promise<Schedule> {
    const { task = 'retrain', cron, everyMs, timeZone = 'UTC', overlap = 'buffer-all', catchUpMs = WEEK_MS } = options;
    const badCron = (cause: string): UsageError =>
      new UsageError(`The cron line "${cron}" ${cause}. Give minute, hour, day, month and weekday, as in "0 2 * * *".`);
    for (const message of optionWarnings(options)) this.control.emit({ type: 'warning', message });
    const zone = checkTimeZone(timeZone);
    checkTiming(options);
    const input = { ...(await scheduledInput(this.control, task, options.input, this.isProgram)), timeZone: zone };
    try {
      await this.client.schedule.create({
        scheduleId: checkName(id),
        spec: {
          timezone: input.timeZone,
          ...(everyMs ? { intervals: [{ every: everyMs }] } : { cronExpressions: [cron!] }),
        },
        policies: {
          overlap: overlap.toUpperCase().replace('-', '_') as ScheduleOverlapPolicy,
          catchupWindow: catchUpMs,
        },
        state: { paused: options.paused },
        memo: { braise: { task, cron, everyMs } satisfies Memo },
        action: {
          type: 'startWorkflow',
          workflowType: WORKFLOW_TYPES[task],
          workflowId: id,
          taskQueue: taskQueueOf(input.recipe),
          args: [input],
          staticSummary: `Scheduled ${task} of ${input.name ?? input.recipe}`,
        },
      });
    } catch (error) {
      if (error instanceof ScheduleAlreadyRunning)
        throw new UsageError(`There is a schedule "${id}" already. Delete it first, or choose another ID.`);
      if (cron === undefined || !(error instanceof TypeError || statusOf(error) === INVALID_ARGUMENT)) throw error;
      const cause = messageOf((error as Error).cause ?? error).replace(/^.*schedule spec: /i, '');
      throw badCron(`is not valid (${cause})`);
    }
    const schedule = await this.describe(id);
    if (schedule.next.length > 0) return schedule;
    await this.delete(id);
    throw badCron('never fires');
  }

  private async find(id: string): Promise<Schedule | undefined> {
    try {
      const description = await this.client.schedule.getHandle(id).describe();
      return description.memo?.braise ? viewOf(description) : undefined;
    } catch (error) {
      if (error instanceof ScheduleNotFoundError) return undefined;
      throw error;
    }
  }

  /** Throws if there is none with this ID. */
  async describe(id: string): Promise<Schedule> {
    const schedule = await this.find(id);
    if (schedule) return schedule;
    throw new UsageError(`There is no schedule "${id}". See "braise schedule list".`);
  }

  /** In the order of their IDs. */
  async list(): Promise<Schedule[]> {
    const found: (Schedule | undefined)[] = [];
    for await (const { scheduleId, memo } of this.client.schedule.list())
      if (memo?.braise) found.push(await this.find(scheduleId));
    return found.flatMap((schedule) => schedule ?? []).sort((a, b) => compareText(a.id, b.id));
  }

  private async change(id: string, act: (handle: ScheduleHandle) => Promise<void>): Promise<Schedule> {
    await this.describe(id);
    await act(this.client.schedule.getHandle(id));
    return this.describe(id);
  }

  /** Its ticks are dropped until it is resumed. */
  pause(id: string): Promise<Schedule> {
    return this.change(id, (handle) => handle.pause());
  }

  /** It goes on with its next tick. */
  resume(id: string): Promise<Schedule> {
    return this.change(id, (handle) => handle.unpause());
  }

  /** Starts a run now, or as soon as those before it have ended. */
  trigger(id: string): Promise<Schedule> {
    return this.change(id, (handle) => handle.trigger('BUFFER_ALL'));
  }

  /** Runs each tick from `from` to `to`, both included, one after another. */
  backfill(id: string, from: Date, to: Date): Promise<Schedule> {
    if (!(from <= to)) throw new UsageError('A backfill cannot end before it starts. Swap --from and --to.');
    return this.change(id, (handle) => handle.backfill({ start: from, end: to, overlap: 'BUFFER_ALL' }));
  }

  /** Runs that it has started go on. */
  async delete(id: string): Promise<void> {
    await this.describe(id);
    await this.client.schedule.getHandle(id).delete();
  }
}
