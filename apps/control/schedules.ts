// What a person or a program does to schedules.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ScheduleAlreadyRunning, type ScheduleHandle } from '@temporalio/client';
import { checkTimeZone } from '../../src/base/dates.js';
import { UsageError } from '../../src/base/errors.js';
import { checkName } from '../../src/base/names.js';
import { didYouMean, formatTime, listNames } from '../../src/base/text.js';
import { aboutOf } from '../../src/config/settings.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import type { ConfigValues } from '../../src/contracts/values.js';
import { OVERLAPS } from '../../src/contracts/values.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { Control } from './control.js';
import { badCron, parseCron } from './cron.js';
import { absoluteDataset, type RunRequest } from './request.js';
import type { Definition } from './schedule-book.js';
import { configOf, modelOf, type Schedule, type ScheduleChanges, type ScheduleOptions } from './schedule.js';
import { scheduledJob } from './start.js';

/** Temporal applies a change to a schedule a moment after it has accepted it. */
const PATIENCE_MS = 3000;
const WEEK_MS = 7 * 24 * 3600_000;
const MIN_CATCH_UP_MS = 10_000;
const OPTIONS = ['task', 'input', 'cron', 'everyMs', 'timeZone', 'overlap', 'catchUpMs', 'paused'];

/** A schedule that was described may be created again, so its other fields are no slip. */
function optionWarnings(options: ScheduleChanges): string[] {
  const unknown = Object.keys(options).filter((name) => ![...OPTIONS, 'unset'].includes(name) && !('id' in options));
  const warnings = unknown.map(
    (name) => `A schedule has no option "${name}".${didYouMean(name, OPTIONS)} The options are ${listNames(OPTIONS)}.`,
  );
  const { timeZone = 'UTC', input } = options;
  if ((input?.timeZone ?? timeZone) !== timeZone)
    warnings.push(`The schedule's own timeZone, ${timeZone}, holds in place of its input's.`);
  return warnings;
}

function checkTiming({ cron, everyMs, catchUpMs, overlap }: Omit<Definition, 'input'>): void {
  if (!OVERLAPS.includes(overlap))
    throw new UsageError(`"${overlap}" is no overlap policy. Choose from ${OVERLAPS.join(', ')}.`);
  if ((cron === undefined) === (everyMs === undefined))
    throw new UsageError('Say when it runs, with either a cron line (--cron) or an interval (--every).');
  if (everyMs !== undefined && !(everyMs >= 1000)) throw new UsageError('The interval must be a second or more.');
  if (!(catchUpMs >= MIN_CATCH_UP_MS)) throw new UsageError('The catch-up window must be 10 seconds or more.');
}

function explainRefusal(error: unknown, { id }: Definition): never {
  if (error instanceof ScheduleAlreadyRunning)
    throw new UsageError(
      `There is a schedule "${id}" already. Change it with "braise schedule update", or choose another ID.`,
    );
  throw error;
}

const defined = <T extends object>(values: T): Partial<T> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;

/** The request that made the schedule, with these changes. New paths start here, and the old ones where they did. */
function changedRequest(schedule: Schedule, { input: changes = {}, unset = [] }: ScheduleChanges): RunRequest {
  const {
    inherited,
    keptCode,
    savedAt: _savedAt,
    timeZone: _timeZone,
    config: _config,
    overrides = {},
    ...input
  } = schedule.input;
  const properties = configOf(schedule);
  const unknown = unset.filter((key) => !(key in properties));
  if (unknown.length > 0)
    throw new UsageError(`The schedule sets no ${listNames(unknown)}. See "braise schedule show ${schedule.id}".`);
  const pick = (keeps: (key: string) => boolean): ConfigValues =>
    Object.fromEntries(Object.entries(properties).filter(([key]) => keeps(key) && !unset.includes(key)));
  const here = resolve(changes.directory ?? '.');
  const dataset = (id?: string): string | undefined => id && absoluteDataset(id, here);
  const hasNewConfig = changes.configFile !== undefined || changes.config !== undefined;
  const isByName = inherited !== undefined || keptCode || (input.currentCode && !schedule.file);
  const keepsFolder = !changes.recipe && !changes.directory && input.directory && existsSync(input.directory);
  return {
    ...input,
    recipe: isByName ? modelOf(schedule) : (schedule.file ?? input.recipe),
    config: pick((key) => !(key in overrides) && (!hasNewConfig || aboutOf(key) === 'source')),
    ...defined(changes),
    ...defined({
      data: dataset(changes.data),
      out: dataset(changes.out),
      scoreData: dataset(changes.scoreData),
      configFile: changes.configFile && resolve(here, changes.configFile),
    }),
    overrides: { ...pick((key) => key in overrides), ...changes.overrides },
    directory: keepsFolder ? input.directory : here,
  };
}

/** Braise's own among a namespace's Temporal Schedules. */
export class Schedules {
  /** @internal */
  constructor(
    private readonly control: Control,
    private readonly isProgram = false,
  ) {}

  private warn(messages: string[]): void {
    for (const message of messages) this.control.emit({ type: 'warning', message });
  }

  /** The first reading for which `isThere` holds, or else the last. */
  private async describeOnce(id: string, isThere: (schedule: Schedule) => boolean): Promise<Schedule> {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      const schedule = await this.describe(id);
      if (isThere(schedule) || Date.now() > deadline) return schedule;
      await sleep(25);
    }
  }

  private async watchFromNow(schedule: Schedule): Promise<Schedule> {
    await this.control.scheduleNotes.setWatch(schedule);
    return schedule;
  }

  /** The model's own file stays as it is, since a schedule may be made from another. */
  private async keepRecipeFile(id: string, { recipe }: ScoreInput, file: string | undefined): Promise<void> {
    const known = new KnownRecipes(this.control.home);
    await known.rememberSchedule(id, { recipe, file });
    await known.remember({ recipe }, known.fileOf({ recipe }) ? undefined : file);
  }

  /** Checks the job as far as can be now, and schedules it. Throws if the ID is taken. */
  async create(id: string, options: ScheduleOptions): Promise<Schedule> {
    const { task = 'retrain', cron, everyMs, overlap = 'buffer-all', catchUpMs = WEEK_MS, paused = false } = options;
    this.warn(optionWarnings(options));
    const timeZone = checkTimeZone(options.timeZone ?? 'UTC');
    const timing = { id: checkName(id), task, cron, everyMs, timeZone, overlap, catchUpMs, paused };
    checkTiming(timing);
    if (cron !== undefined) parseCron(cron);
    const { input, file, isOwn } = await scheduledJob(this.control, task, options.input, this.isProgram);
    const book = await this.control.schedules();
    const definition = { ...timing, input };
    // Its first tick may come at once, and must find its file.
    const hasNoHome = !isOwn && !this.control.host.canWork;
    if (!hasNoHome && !(await book.find(id))) await this.keepRecipeFile(id, input, file);
    await book.create(definition).catch((error: unknown) => explainRefusal(error, definition));
    const schedule = await this.describe(id);
    if (schedule.next.length > 0) return this.watchFromNow(schedule);
    await this.delete(id);
    throw badCron(cron, 'never fires');
  }

  /** Changes what is given, and keeps the rest. The job is checked again if it changes. Open runs go on as they began. */
  async update(id: string, changes: ScheduleChanges): Promise<Schedule> {
    const before = await this.describe(id);
    const { input: asked = {}, unset = [], ...options } = changes;
    this.warn(optionWarnings({ ...changes, timeZone: changes.timeZone ?? before.timeZone }));
    const hasNewTiming = changes.cron !== undefined || changes.everyMs !== undefined;
    const definition: Definition = {
      ...before,
      ...(hasNewTiming && { cron: undefined, everyMs: undefined }),
      ...defined(options),
    };
    definition.timeZone = checkTimeZone(definition.timeZone);
    checkTiming(definition);
    if (changes.cron !== undefined) parseCron(changes.cron);

    const hasNewJob = Object.keys(defined(asked)).length > 0 || unset.length > 0 || definition.task !== before.task;
    const isWorkers = !asked.recipe && !before.file && !before.input.keptCode && !before.input.inherited;
    const request = hasNewJob && changedRequest(before, changes);
    const job =
      request &&
      (await scheduledJob(this.control, definition.task, request, asked.recipe ? this.isProgram : isWorkers));
    if (job) definition.input = job.input;
    const { config = {}, overrides = {} } = definition.input;
    const shadowed = Object.keys(config).filter(
      (key) => asked.configFile && key in overrides && aboutOf(key) !== 'source',
    );
    if (shadowed.length > 0)
      this.warn([`--set has given ${listNames(shadowed)}, which wins over the file. Remove that with --unset.`]);

    const book = await this.control.schedules();
    await book.replace(definition);
    const { next, input } = await this.describeOnce(id, (now) => now.input.savedAt !== before.input.savedAt);
    if (next.length === 0) {
      await book.replace(before);
      await this.describeOnce(id, (now) => now.input.savedAt !== input.savedAt);
      throw badCron(definition.cron, 'never fires');
    }
    if (job && job.isOwn) await this.keepRecipeFile(id, job.input, asked.recipe ? job.file : (before.file ?? job.file));
    return this.watchFromNow(await this.describe(id));
  }

  /** Throws if there is none with this ID. */
  async describe(id: string): Promise<Schedule> {
    const schedule = await (await this.control.schedules()).find(id);
    if (schedule) return schedule;
    throw new UsageError(`There is no schedule "${id}". See "braise schedule list".`);
  }

  /** In the order of their IDs. */
  async list(): Promise<Schedule[]> {
    return (await this.control.schedules()).list();
  }

  private async change(id: string, act: (handle: ScheduleHandle) => Promise<void>): Promise<Schedule> {
    await this.describe(id);
    await act((await this.control.schedules()).handle(id));
    return this.describe(id);
  }

  /** Its ticks are dropped until it is resumed. */
  async pause(id: string): Promise<Schedule> {
    return this.watchFromNow(await this.change(id, (handle) => handle.pause()));
  }

  /** It goes on with its next tick. */
  async resume(id: string): Promise<Schedule> {
    return this.watchFromNow(await this.change(id, (handle) => handle.unpause()));
  }

  /** Starts a run now, or as soon as those before it have ended. `workflowId` is the run's, if it began at once. */
  async trigger(id: string): Promise<Schedule & { workflowId?: string }> {
    const { recent } = await this.describe(id);
    // A run's ID holds its time to the second, so two in one second could not be told apart.
    await sleep(Math.min(1000, Math.max(0, Date.parse(recent.at(-1)?.at ?? '1970') + 1000 - Date.now())));
    await this.change(id, (handle) => handle.trigger('BUFFER_ALL'));
    const newRun = (schedule: Schedule): string | undefined =>
      schedule.recent.findLast(({ workflowId }) => recent.every((old) => old.workflowId !== workflowId))?.workflowId;
    const schedule = await this.describeOnce(id, (now) => newRun(now) !== undefined);
    return { ...schedule, workflowId: newRun(schedule) };
  }

  /** Runs each tick from `from` to `to`, both included, one after another. */
  async backfill(id: string, from: Date, to: Date): Promise<Schedule> {
    if (!(from <= to)) throw new UsageError('A backfill cannot end before it starts. Swap --from and --to.');
    const [nextTick] = (await this.describe(id)).next;
    // A run that is dated ahead would keep every tick until then from saving its output.
    if (from > new Date() || to >= new Date(nextTick))
      throw new UsageError(
        `A backfill cannot run ticks that are still to come, such as that of ${formatTime(nextTick)}. Give a --to that is not in the future.`,
      );
    return this.change(id, (handle) => handle.backfill({ start: from, end: to, overlap: 'BUFFER_ALL' }));
  }

  /** Runs that it has started go on. */
  async delete(id: string): Promise<void> {
    await this.describe(id);
    await (await this.control.schedules()).handle(id).delete();
    await this.control.scheduleNotes.forget(id);
  }
}
