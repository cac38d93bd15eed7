// Braise's schedules as Temporal keeps them. Whatever is read here is noted in the home.
import {
  ScheduleNotFoundError,
  type Client,
  type ScheduleDescription,
  type ScheduleHandle,
  type ScheduleOverlapPolicy,
} from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import type { Home } from '../../src/base/home.js';
import { NAME_PATTERN, taskQueueOf } from '../../src/base/names.js';
import { compareText } from '../../src/base/text.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import { withSearchKeys } from './listing.js';
import { WORKFLOW_TYPES } from './runs.js';
import type { ScheduleNotes } from './schedule-notes.js';
import { modelOf, type Overlap, type Schedule } from './schedule.js';

export type Definition = Pick<
  Schedule,
  'id' | 'task' | 'input' | 'cron' | 'everyMs' | 'timeZone' | 'overlap' | 'catchUpMs' | 'paused'
>;

/** Temporal turns a cron line into calendars, so a memo keeps it as it was typed. Only the action's can be changed. */
type Memo = Pick<Schedule, 'task' | 'cron' | 'everyMs'>;

function viewOf({ scheduleId, memo, spec, policies, state, info, action }: ScheduleDescription): Schedule {
  return {
    id: scheduleId,
    ...((action.memo?.schedule ?? memo?.braise) as Memo),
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

function optionsOf(definition: Definition, typedSearchAttributes?: SearchAttributePair[]) {
  const { id, task, input, cron, everyMs, timeZone, overlap, catchUpMs, paused } = definition;
  return {
    spec: { timezone: timeZone, ...(everyMs ? { intervals: [{ every: everyMs }] } : { cronExpressions: [cron!] }) },
    policies: { overlap: overlap.toUpperCase().replace('-', '_') as ScheduleOverlapPolicy, catchupWindow: catchUpMs },
    state: { paused },
    action: {
      type: 'startWorkflow' as const,
      workflowType: WORKFLOW_TYPES[task],
      workflowId: id,
      taskQueue: taskQueueOf(input.recipe),
      args: [{ ...input, timeZone, savedAt: new Date().toISOString() }],
      memo: { schedule: { task, cron, everyMs } satisfies Memo },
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
  ) {}

  handle(id: string): ScheduleHandle {
    return this.client.schedule.getHandle(id);
  }

  async create(definition: Definition): Promise<void> {
    const { id: scheduleId, task, input, cron, everyMs } = definition;
    const memo = { braise: { task, cron, everyMs } satisfies Memo };
    await withSearchKeys(task, input, (keys) =>
      this.client.schedule.create({ scheduleId, memo, ...optionsOf(definition, keys) }),
    );
  }

  replace(definition: Definition): Promise<void> {
    const { id, task, input } = definition;
    return withSearchKeys(task, input, (keys) => this.handle(id).update(() => optionsOf(definition, keys)));
  }

  private fileOf({ id, input }: Schedule): string | undefined {
    try {
      return new KnownRecipes(this.home).scheduleNote(id, input.recipe)?.file;
    } catch {
      // A program with its own client may have no home.
      return undefined;
    }
  }

  /** With what only Temporal's description has. */
  async inspect(id: string): Promise<{ schedule: Schedule; info: ScheduleDescription['info'] } | undefined> {
    const description = await this.handle(id)
      .describe()
      .catch((error: unknown) => {
        if (!(error instanceof ScheduleNotFoundError)) throw error;
      });
    if (!description?.memo?.braise) return undefined;
    const view = viewOf(description);
    const schedule = { ...this.home.moves.follow(view, view.input.savedAt), file: this.fileOf(view) };
    if (NAME_PATTERN.test(id)) await this.notes.note(schedule);
    return { schedule, info: description.info };
  }

  async find(id: string): Promise<Schedule | undefined> {
    return (await this.inspect(id))?.schedule;
  }

  /** Temporal's own list lags behind a little, so it is joined with the notes. */
  async ids(): Promise<string[]> {
    const ids = new Set(this.notes.list().map(({ id }) => id));
    for await (const { scheduleId, memo } of this.client.schedule.list()) if (memo?.braise) ids.add(scheduleId);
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

  /** A schedule from before they kept their file gets the one that it runs now. */
  async adopt({ id, input }: Schedule): Promise<void> {
    const known = new KnownRecipes(this.home);
    if (input.savedAt || known.scheduleNote(id, input.recipe)) return;
    await known.rememberSchedule(id, { recipe: input.recipe, file: known.fileOf(input), isAdopted: true });
  }
}
