// Braise's schedules as Temporal keeps them. Whatever is read here is noted in the home.
import {
  ScheduleNotFoundError,
  type Client,
  type ScheduleDescription,
  type ScheduleHandle,
  type ScheduleOverlapPolicy,
  type ScheduleSpec,
} from '@temporalio/client';
import { ValueError, type SearchAttributePair } from '@temporalio/common';
import { UsageError } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { NAME_PATTERN, taskQueueOf } from '../../src/base/names.js';
import { compareText } from '../../src/base/text.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import type { Signer } from '../../workers/signer.js';
import { parseCron } from './cron.js';
import { withSearchKeys } from './listing.js';
import { WORKFLOW_TYPES } from './runs.js';
import type { ScheduleNotes } from './schedule-notes.js';
import { specOf } from './schedule-spec.js';
import { modelOf, type Overlap, type Schedule } from './schedule.js';

export type Definition = Pick<
  Schedule,
  'id' | 'task' | 'input' | 'cron' | 'everyMs' | 'timeZone' | 'overlap' | 'catchUpMs' | 'paused'
>;

/** Temporal turns a cron line into calendars, so a memo keeps it as it was typed. Only the action's can be changed. */
interface Memo extends Pick<Schedule, 'task' | 'cron' | 'everyMs'> {
  /** The year around which its calendars allow for changes of the clocks. */
  specYear?: number;
}

const thisYear = (): number => new Date().getUTCFullYear();

const memoOf = ({ action, memo }: ScheduleDescription): Memo => (action.memo?.schedule ?? memo?.braise) as Memo;

function timingOf({ cron = '', everyMs, timeZone }: Definition): ScheduleSpec {
  if (everyMs) return { timezone: timeZone, intervals: [{ every: everyMs }] };
  try {
    return specOf(parseCron(cron), timeZone, thisYear());
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    // An earlier release took lines that are refused now. They keep the meaning that they had.
    return { timezone: timeZone, cronExpressions: [cron] };
  }
}

export interface Inspected {
  schedule: Schedule;
  info: ScheduleDescription['info'];
  /** Its job in Temporal is not signed. `schedule` has the one that the home noted last. */
  isAltered?: boolean;
  /** Its calendars were worked out in an earlier year, or by a release that did not allow for changes of the clocks. */
  isDated?: boolean;
}

function viewOf(description: ScheduleDescription): Schedule {
  const { scheduleId, spec, policies, state, info, action, raw } = description;
  const { task, cron, everyMs } = memoOf(description);
  const { signature: _signature, ...input } = (action.args?.[0] ?? {}) as ScoreInput;
  return {
    id: scheduleId,
    task,
    cron,
    everyMs,
    timeZone: spec.timezone || 'UTC',
    overlap: (policies.overlap ?? 'SKIP').toLowerCase().replace('_', '-') as Overlap,
    catchUpMs: policies.catchupWindow,
    paused: state.paused,
    next: info.nextActionTimes.slice(0, 5).map((time) => time.toISOString()),
    recent: info.recentActions.map(({ action: { workflow }, scheduledAt }) => ({
      workflowId: workflow.workflowId,
      at: scheduledAt.toISOString(),
    })),
    missed: info.numActionsMissedCatchupWindow + Number(raw.info?.bufferDropped ?? 0),
    skipped: info.numActionsSkippedOverlap,
    input,
  };
}

function optionsOf(definition: Definition, signer?: Signer, typedSearchAttributes?: SearchAttributePair[]) {
  const { id, task, input, cron, everyMs, timeZone, overlap, catchUpMs, paused } = definition;
  const saved = { ...input, timeZone, savedAt: new Date().toISOString() };
  return {
    spec: timingOf(definition),
    policies: { overlap: overlap.toUpperCase().replace('-', '_') as ScheduleOverlapPolicy, catchupWindow: catchUpMs },
    state: { paused },
    action: {
      type: 'startWorkflow' as const,
      workflowType: WORKFLOW_TYPES[task],
      workflowId: id,
      taskQueue: taskQueueOf(input.recipe),
      args: [signer?.sign(task, saved) ?? saved],
      memo: { schedule: { task, cron, everyMs, specYear: thisYear() } satisfies Memo },
      typedSearchAttributes,
      staticSummary: `Scheduled ${task} of ${modelOf(definition)}`,
    },
  };
}

export class ScheduleBook {
  constructor(
    private readonly client: Client,
    private readonly home: Home,
    readonly notes: ScheduleNotes,
    private readonly signer?: Signer,
  ) {}

  handle(id: string): ScheduleHandle {
    return this.client.schedule.getHandle(id);
  }

  async create(definition: Definition): Promise<void> {
    const { id: scheduleId, task, input, cron, everyMs } = definition;
    const memo = { braise: { task, cron, everyMs } satisfies Memo };
    await withSearchKeys(task, input, (keys) =>
      this.client.schedule.create({ scheduleId, memo, ...optionsOf(definition, this.signer, keys) }),
    );
  }

  replace(definition: Definition): Promise<void> {
    const { id, task, input } = definition;
    return withSearchKeys(task, input, (keys) =>
      this.handle(id).update(() => optionsOf(definition, this.signer, keys)),
    );
  }

  private fileOf({ id, input }: Schedule): string | undefined {
    try {
      return new KnownRecipes(this.home).scheduleNote(id, input.recipe)?.file;
    } catch {
      // A program with its own client may have no home.
      return undefined;
    }
  }

  /** Undefined for a schedule that is not there, or is not Braise's. */
  private async describe(scheduleId: string): Promise<ScheduleDescription | undefined> {
    try {
      const description = await this.handle(scheduleId).describe();
      return description.memo?.braise ? description : undefined;
    } catch (error) {
      if (error instanceof ScheduleNotFoundError) return undefined;
      if (!(error instanceof ValueError)) throw error;
      const { namespace } = this.client.options;
      const { memo } = await this.client.workflowService.describeSchedule({ namespace, scheduleId });
      if (memo?.fields?.braise) throw error;
      return undefined;
    }
  }

  private isSigned({ task }: Schedule, { action }: ScheduleDescription): boolean {
    if (!this.signer) return true;
    return action.workflowType === WORKFLOW_TYPES[task] && this.signer.hasSigned(task, action.args?.[0]);
  }

  /** With what only Temporal's description has. */
  async inspect(id: string): Promise<Inspected | undefined> {
    const description = await this.describe(id);
    if (!description) return undefined;
    const { info } = description;
    const view = viewOf(description);
    if (!this.isSigned(view, description)) {
      // Nothing of a stranger's job may be noted, alerted to, or signed by a later update.
      const noted = this.notes.list().find((each) => each.id === id);
      const { paused, next, recent, missed, skipped } = view;
      return noted && { schedule: { ...noted, paused, next, recent, missed, skipped }, info, isAltered: true };
    }
    const schedule = { ...this.home.moves.follow(view, view.input.savedAt), file: this.fileOf(view) };
    if (NAME_PATTERN.test(id)) await this.notes.note(schedule);
    const followsClocks = schedule.cron !== undefined && schedule.timeZone !== 'UTC';
    return { schedule, info, isDated: followsClocks && (memoOf(description).specYear ?? 0) < thisYear() };
  }

  async find(id: string): Promise<Schedule | undefined> {
    return (await this.inspect(id))?.schedule;
  }

  /** Temporal's own list lags behind a little, so it is joined with the notes. */
  async ids(): Promise<string[]> {
    const ids = new Set(this.notes.list().map(({ id }) => id));
    // The client's own list would decode each memo, and another team's may have a codec.
    const { namespace } = this.client.options;
    let nextPageToken: Uint8Array | undefined;
    do {
      const page = await this.client.workflowService.listSchedules({ namespace, nextPageToken });
      for (const { scheduleId, memo } of page.schedules) if (scheduleId && memo?.fields?.braise) ids.add(scheduleId);
      nextPageToken = page.nextPageToken;
    } while (nextPageToken?.length);
    return [...ids].sort(compareText);
  }

  async list(): Promise<Schedule[]> {
    const found: Schedule[] = [];
    for (const id of await this.ids()) {
      const schedule = await this.find(id);
      if (schedule) found.push(schedule);
      else await this.notes.forget(id);
    }
    return found;
  }

  /** Earlier releases noted no recipe file for a schedule. This notes the file that such a schedule runs now. */
  async adopt({ id, input }: Schedule): Promise<void> {
    const known = new KnownRecipes(this.home);
    if (input.savedAt || known.scheduleNote(id, input.recipe)) return;
    await known.rememberSchedule(id, { recipe: input.recipe, file: known.fileOf(input), isAdopted: true });
  }
}
